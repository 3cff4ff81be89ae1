"""Text that can change without moving, or repainting, anything else."""

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import QLabel, QSizePolicy, QWidget


class FixedLabel(QWidget):
    """Always `lines` high, and as wide as there is room. Only with `rich` is text read as HTML.

    A QLabel in a layout would have its whole page laid out and painted again at each new text.
    """

    def __init__(self, lines: int = 1, tooltip: str = "", *, rich: bool = False) -> None:
        super().__init__()
        self._lines = lines
        self.label = label = QLabel(self)
        label.setTextFormat(Qt.TextFormat.RichText if rich else Qt.TextFormat.PlainText)
        label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        label.setAlignment(
            Qt.AlignmentFlag.AlignTop if lines > 1 else Qt.AlignmentFlag.AlignVCenter
        )
        label.setWordWrap(lines > 1)
        label.setIndent(0)
        self.setToolTip(tooltip)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def text(self) -> str:
        """What it shows."""
        return self.label.text()

    def setText(self, text: str) -> None:
        """Show another text."""
        if text != self.label.text():
            self.label.setText(text)
            # Left until it is painted, its layout would ask for the window to be painted again.
            self.label.heightForWidth(self.width())

    def sizeHint(self) -> QSize:
        return QSize(10, self._lines * (self.label.fontMetrics().lineSpacing() + 1) + 1)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self.label.resize(self.size())
