"""Makes a spin box take a number the way people type it."""

from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QKeyEvent, QValidator

_ENTER_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)


class NumberTyping(QValidator):
    """Left to itself, Qt reads "7,4" as 74, ignores digits typed beside a word such as "auto",
    and puts the old value back into a field that was emptied.
    """

    def __init__(self, box: Any) -> None:
        super().__init__(box)
        box.lineEdit().setValidator(self)
        box.installEventFilter(self)

    def validate(self, text: str | None, position: int) -> Any:
        box: Any = self.parent()
        text, point = text or "", box.locale().decimalPoint()
        if text == box.specialValueText():
            return QValidator.State.Acceptable, text, position
        number = text.removesuffix(box.suffix()).replace(",", point).replace(".", point)
        return box.validate(number + box.suffix(), position)

    def eventFilter(self, box: Any, event: QEvent | None) -> bool:
        if event is None or event.type() not in (QEvent.Type.KeyPress, QEvent.Type.FocusOut):
            return False
        if blank := box.specialValueText():
            if not isinstance(event, QKeyEvent) or event.key() in _ENTER_KEYS:
                if not box.cleanText():
                    box.setValue(box.minimum())
            elif box.text() == blank:
                box.selectAll()
        return False
