"""A slider and a number for each Zernike mode in use."""

from collections.abc import Callable, Mapping
from functools import partial

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtWidgets import QHBoxLayout, QLabel, QSlider, QVBoxLayout, QWidget

from napari_shzern.gui.common import number_field, set_quietly
from napari_shzern.zernike import Mode, mode_index, mode_name, modes

# These are always there; others appear once they are used.
_EVERYDAY: tuple[Mode, ...] = (*modes(2)[1:], (3, -1), (3, 1), (4, 0))
_SLIDER_RAD = 5.0
_TICKS_PER_RAD = 100
_NAME_WIDTH, _NUMBER_WIDTH = 175, 72


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None:
            event.ignore()  # the dock scrolls


class ModeRow(QWidget):
    """One mode. The number may go past the slider's ends."""

    def __init__(self, mode: Mode, changed: Callable[[float], object]) -> None:
        super().__init__()
        described = f"({mode[0]}, {mode[1]}) {mode_name(*mode)}"
        name = QLabel(described)
        name.setFixedWidth(_NAME_WIDTH)
        name.setWordWrap(True)
        self.slider = _Slider(Qt.Orientation.Horizontal)
        reach = round(_SLIDER_RAD * _TICKS_PER_RAD)
        self.slider.setRange(-reach, reach)
        self.slider.setToolTip(described)
        self.number = number_field("", "rad", f"{described}, RMS", low=-1e4, high=1e4)
        self.number.native.setFixedWidth(_NUMBER_WIDTH)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(name)
        layout.addWidget(self.slider, 1)
        layout.addWidget(self.number.native)
        self.slider.valueChanged.connect(lambda ticks: changed(ticks / _TICKS_PER_RAD))
        self.number.changed.connect(lambda value: changed(value))

    def display(self, value: float) -> None:
        """Show a value without sending it back."""
        set_quietly(self.number, value)
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(max(-_SLIDER_RAD, min(value, _SLIDER_RAD)) * _TICKS_PER_RAD))


class Editor(QWidget):
    """Rows in ANSI order, for the everyday modes and those that `display` is given."""

    def __init__(self, changed: Callable[[Mode, float], object]) -> None:
        super().__init__()
        self.rows: dict[Mode, ModeRow] = {}
        self._changed = changed
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(1)

    def display(self, values: Mapping[Mode, float]) -> None:
        """Show these radians."""
        wanted = sorted({*_EVERYDAY, *values}, key=lambda mode: mode_index(*mode))
        for mode in self.rows.keys() - set(wanted):
            unused = self.rows.pop(mode)
            self._column.removeWidget(unused)
            unused.deleteLater()
        for place, mode in enumerate(wanted):
            if mode not in self.rows:
                self.rows[mode] = ModeRow(mode, partial(self._changed, mode))
                self._column.insertWidget(place, self.rows[mode])
            self.rows[mode].display(values.get(mode, 0.0))
