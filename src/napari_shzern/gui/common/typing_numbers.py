"""Makes a spin box take a number the way people type it."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QKeyEvent, QValidator
from qtpy.QtWidgets import QToolTip

_ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_WITH_UNIT = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+))(\s*[^\d\s.,].*|\s+)")
_METRES = {"nm": 1e-9, "µm": 1e-6, "μm": 1e-6, "um": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0}


def lengths_in(metres: float) -> dict[str, float]:
    """Each unit of length, as a multiple of one that is so many metres long."""
    return {unit: size / metres for unit, size in _METRES.items()}


class NumberTyping(QValidator):
    """Left to itself, Qt reads "7,4" as 74 and "2 mm" as 2 of any unit, ignores digits typed
    beside a word such as "auto", and puts the old value back into a field that was emptied.
    """

    def __init__(self, box: Any) -> None:
        super().__init__(box)
        self.further_units: Callable[[], Mapping[str, float]] = dict
        box.lineEdit().setValidator(self)
        box.installEventFilter(self)

    def validate(self, text: str | None, position: int) -> Any:
        box: Any = self.parent()
        text, point = text or "", box.locale().decimalPoint()
        if text == box.specialValueText():
            return QValidator.State.Acceptable, text, position
        number = text.removesuffix(box.suffix())
        if _WITH_UNIT.fullmatch(number):
            return QValidator.State.Intermediate, text, position
        number = number.replace(",", point).replace(".", point)
        state, *rest = box.validate(number + box.suffix(), position)
        # In another unit, a number may need more decimals or digits than the field holds.
        if state == QValidator.State.Invalid and _WITH_UNIT.fullmatch(f"{number} "):
            return QValidator.State.Intermediate, text, position
        return state, *rest

    def eventFilter(self, box: Any, event: QEvent | None) -> bool:
        if event is None or event.type() not in (QEvent.Type.KeyPress, QEvent.Type.FocusOut):
            return False
        blank = box.specialValueText()
        if isinstance(event, QKeyEvent) and event.key() not in _ENTER_KEYS:
            if blank and box.text() == blank:
                box.selectAll()
        elif blank and not box.cleanText():
            box.setValue(box.minimum())
        elif box.text() != blank and not box.lineEdit().hasAcceptableInput():
            self._convert(box)
        return False

    def _convert(self, box: Any) -> None:
        typed = _WITH_UNIT.fullmatch(box.text().removesuffix(box.suffix()) + " ")
        if typed is None:
            return
        own, unit = box.suffix().strip(), typed[2].strip()
        sizes = {"": 1.0, own: 1.0, **self.further_units()}
        sizes |= lengths_in(_METRES[own]) if own in _METRES else {}
        value = float(typed[1].replace(",", ".")) * sizes.get(unit, math.nan)
        if box.minimum() <= value <= box.maximum():
            box.setValue(value)
            return
        why = f"Type a value from {box.minimum():g} to {box.maximum():g} {own}"
        if unit not in sizes:
            why = f"This field cannot take that unit; type {own or 'a plain number'}"
        box.setValue(box.value())
        QToolTip.showText(box.mapToGlobal(box.rect().bottomLeft()), f"{why.strip()}.", box)
