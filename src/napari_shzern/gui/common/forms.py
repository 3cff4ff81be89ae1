"""Compact magicgui fields, each with a tooltip, and the rows that hold them."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, PushButton, Widget
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QSizePolicy,
    QWidget,
)

from napari_shzern.gui.common.fixed_label import FixedLabel
from napari_shzern.gui.common.typing_numbers import NumberTyping


def native(widget: Any) -> QWidget:
    """The Qt widget of a magicgui widget, or the Qt widget itself."""
    found: QWidget = widget.native if isinstance(widget, Widget) else widget
    return found


def main_window(widget: QWidget) -> QWidget:
    """napari's window, even for a widget in a dock that floats in one of its own."""
    while (parent := widget.parentWidget()) is not None:
        widget = parent
    return widget


def plain_label(text: str = "", tooltip: str = "") -> QLabel:
    """A wrapping label that never reads its text as markup, so it can show a file's name."""
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setToolTip(tooltip)
    label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    label.setWordWrap(True)
    return label


def heading(text: str, *beside: Any) -> QWidget:
    """The title of a part of a page, with other widgets on its line."""
    title = QLabel(text)
    title.setObjectName("heading")
    title.setIndent(0)
    title.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
    return row(title, *beside or [FixedLabel()])


def number_field(
    label: str,
    unit: str,
    tooltip: str,
    *,
    low: float = 0.0,
    high: float = 1e6,
    decimals: int = 2,
    value: float | None = None,
    blank: str = "",
) -> FloatSpinBox:
    """A number with its unit. At `low` it reads `blank`, if given, such as "unknown"."""
    field = FloatSpinBox(label=label, tooltip=tooltip, min=low, max=high, step=10.0**-decimals)
    field.native.setDecimals(decimals)
    field.native.setStepType(QAbstractSpinBox.StepType.AdaptiveDecimalStepType)
    field.native.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
    field.native.setStyleSheet(
        "QAbstractSpinBox::up-button, QAbstractSpinBox::down-button { width: 0; image: none; }"
    )
    field.value = max(low, 0.0) if value is None else value
    _finish_spin_box(field.native, unit, blank)
    return field


def integer_field(
    label: str,
    unit: str,
    tooltip: str,
    *,
    low: int = 0,
    high: int = 100_000,
    value: int | None = None,
    blank: str = "",
) -> FloatSpinBox:
    """A whole number; otherwise as `number_field`."""
    start = max(low, 0) if value is None else value
    field = _WholeNumberBox(value=start, label=label, tooltip=tooltip, min=low, max=high, step=1)
    field.native.setDecimals(0)
    field.native.setStyleSheet("QAbstractSpinBox { min-width: 70px; }")  # with its − and +
    _finish_spin_box(field.native, unit, blank)
    return field


def choice_field(
    label: str,
    tooltip: str,
    choices: Iterable[tuple[str, Any]] | Callable[[Any], Iterable[tuple[str, Any]]],
) -> ComboBox:
    """A drop-down list of (text, value), which long texts do not widen.

    Choices that change must come from a function, since magicgui may reset them at any time.
    """
    field = ComboBox(
        label=label, tooltip=tooltip, choices=choices if callable(choices) else list(choices)
    )
    field.native.setSizeAdjustPolicy(
        QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    )
    field.native.setMinimumContentsLength(2)
    field.native.setMinimumWidth(60)
    field.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    _WheelGuard(field.native)
    return field


def check_field(text: str, tooltip: str, value: bool = False) -> CheckBox:
    """A tick box."""
    return CheckBox(value=value, text=text, tooltip=tooltip)


def button(text: str, tooltip: str, pressed: Callable[[], object]) -> PushButton:
    """A button that calls `pressed` with no arguments."""
    made = PushButton(text=text, tooltip=tooltip)
    made.changed.connect(lambda _: pressed())
    return made


def pop_up(menu: QMenu, below: PushButton) -> None:
    """Open a menu under its button."""
    menu.popup(below.native.mapToGlobal(below.native.rect().bottomLeft()))


def set_quietly(field: Any, value: object) -> None:
    """Show a model's value in a magicgui field without sending it back as a change."""
    if field.value != value:
        with field.changed.blocked():
            field.value = value


def offer(field: ComboBox, choices: Iterable[tuple[str, Any]]) -> None:
    """Change a drop-down list's (text, value) pairs, without sending a change."""
    listed = list(choices)
    box = field.native
    if listed != [(box.itemText(place), box.itemData(place)) for place in range(box.count())]:
        with field.changed.blocked():
            field.choices = lambda _: listed


def accept_units(field: FloatSpinBox, units: Callable[[], Mapping[str, float]]) -> None:
    """Let a number be typed in other units, each given with its size in the field's own."""
    field.native.findChild(NumberTyping).further_units = units


def row(*widgets: Any) -> QWidget:
    """Widgets side by side, each field after its label."""
    holder = _Holder(widgets)
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        if caption := _caption(widget):
            layout.addWidget(caption)
        # A `FixedLabel` asks for no width, and gets what the others can spare.
        layout.addWidget(native(widget), isinstance(widget, FixedLabel))
    return holder


def grid(*rows: Iterable[Any]) -> QWidget:
    """Rows of widgets whose labels and fields line up. A row's last widget fills the row."""
    cells = [list(widgets) for widgets in rows]
    holder = _Holder(cells)
    layout = QGridLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(4)
    layout.setVerticalSpacing(3)
    columns = 2 * max(map(len, cells))
    for line, widgets in enumerate(cells):
        for place, widget in enumerate(widgets):
            start = 2 * place
            end = columns if widget is widgets[-1] else start + 2
            if caption := _caption(widget):
                layout.addWidget(caption, line, start)
                start += 1
                layout.setColumnStretch(start, 1)
            layout.addWidget(native(widget), line, start, 1, end - start)
    return holder


class _WholeNumberBox(FloatSpinBox):
    """magicgui's own SpinBox can show neither a unit nor a word such as "auto"."""

    def get_value(self) -> int:
        return round(super().get_value())

    def _on_value_change(self, value: float | None = None) -> None:
        super()._on_value_change(self.get_value())


class _Holder(QWidget):
    """Keeps magicgui widgets alive, which Qt's ownership of their native halves does not."""

    def __init__(self, kept: object) -> None:
        super().__init__()
        self._kept = kept


class _WheelGuard(QObject):
    """Lets the wheel scroll the dock, where it would change whichever value passed under it."""

    def __init__(self, field: Any) -> None:
        super().__init__(field)
        field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        field.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event is None or event.type() != QEvent.Type.Wheel:
            return False
        # Even with the focus: the pointer still rests on a field that was just typed in.
        event.ignore()
        return True


def _finish_spin_box(box: Any, unit: str, blank: str) -> None:
    box.setSuffix(f" {unit}" if unit else "")
    # The unit must be in sight before a value is typed.
    box.setSpecialValueText(f"{blank} ({unit})" if blank and unit.isalpha() else blank)
    box.setKeyboardTracking(False)
    box.setMinimumWidth(60)  # Qt would keep room for the largest value
    box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    _WheelGuard(box)
    NumberTyping(box)


def _caption(widget: Any) -> QLabel | None:
    if not isinstance(widget, Widget) or isinstance(widget, CheckBox | PushButton):
        return None
    if not widget.label:
        return None
    caption = QLabel(widget.label)
    caption.setIndent(0)
    caption.setToolTip(widget.tooltip)
    caption.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
    return caption
