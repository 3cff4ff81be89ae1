"""The parts of a dock that fold away."""

from typing import Any

from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy, QToolButton, QVBoxLayout, QWidget
from superqt import QElidingLabel

from napari_shzern.gui.common.forms import native, row


class Column(QWidget):
    """Qt or magicgui widgets, one above the other."""

    def __init__(self, margins: tuple[int, int, int, int] = (0, 2, 0, 0)) -> None:
        super().__init__()
        self._kept: list[Any] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(*margins)
        self._column.setSpacing(3)

    def add(self, widget: Any, stretch: int = 0) -> None:
        """Append a widget."""
        self._kept.append(widget)
        self._column.addWidget(native(widget), stretch)


class Step(QWidget):
    """A titled part of a dock that folds away. `summary` stands beside the title."""

    unfolded = Signal()

    def __init__(self, title: str, *widgets: Any, folded: bool = False) -> None:
        super().__init__()
        self.header = QToolButton()
        self.header.setObjectName("step")
        self.header.setToolTip("Fold or unfold this part")
        self.header.clicked.connect(self._toggle)
        self.summary = QElidingLabel()
        self.summary.setTextFormat(Qt.TextFormat.PlainText)
        self.summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.summary.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.title_row = row(self.header, self.summary)
        self._title = title
        self._body = Column(margins=(4, 0, 0, 3))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(self.title_row)
        layout.addWidget(self._body, 1)
        for widget in widgets:
            self.add(widget)
        self.fold(folded)

    @property
    def folded(self) -> bool:
        """Whether only the title shows."""
        return self._body.isHidden()

    def fold(self, folded: bool = True) -> None:
        """Hide or show the step's widgets."""
        self._body.setVisible(not folded)
        self.retitle(self._title)

    def retitle(self, title: str) -> None:
        """Change the title."""
        self._title = title
        self.header.setText(f"{'▸' if self.folded else '▾'} {title}")

    def add(self, widget: Any, stretch: int = 0) -> None:
        """Append a Qt or magicgui widget."""
        self._body.add(widget, stretch)

    def _toggle(self) -> None:
        self.fold(not self.folded)
        if not self.folded:
            self.unfolded.emit()
