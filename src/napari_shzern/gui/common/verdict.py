"""One line that says whether to trust a result, and opens into every message."""

from collections.abc import Callable, Iterable, Sequence
from html import escape

from qtpy.QtCore import QEvent, QPoint, QRect, Qt
from qtpy.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from qtpy.QtWidgets import QAbstractButton, QTextBrowser, QWidget

from napari_shzern.plots import MESSAGE_KINDS, Message, MessageKind
from napari_shzern.problems import CancelledError, Caution, ShzernError

_MARGIN = 8
_TINT_ALPHA = 50


class Verdict(QAbstractButton):
    """It never changes size. Its `details` open over the widgets below, and so move none."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.headline = ""
        self.kind: MessageKind = "note"
        self._standing_headline: Message = ("note", "")
        self._standing: list[Message] = []
        self._passing: list[Message] = []
        self._shown: list[Message] = []
        self.details = QTextBrowser(parent)
        self.details.setObjectName("details")
        self.details.hide()
        self.setCheckable(True)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip("Whether to trust the result. Click for every message, in full.")
        self.toggled.connect(self._open)
        self._fix_height()

    @property
    def text(self) -> str:  # type: ignore[override]
        """Every message, one to a line, the newest and then the gravest first."""
        return "\n".join(text for _, text in self._shown)

    def stand(self, headline: Message, messages: Sequence[Message]) -> None:
        """Show the state of affairs, which holds until it is replaced."""
        self._standing_headline = headline
        self._standing = sorted(messages, key=_gravity)
        self._refresh()

    def display(
        self, *, error: object = None, warnings: Iterable[Caution] = (), note: str | None = None
    ) -> None:
        """Put what came of an action ahead of the rest. With no arguments, take it away."""
        self._passing = [("error", str(error))] if error else []
        self._passing += [(caution.severity, caution.message) for caution in warnings]
        self._passing.sort(key=_gravity)
        self._passing += [("note", note)] if note else []
        self._refresh()

    def fail(self, error: object) -> None:
        """Say why an action did not work."""
        self.display(error=error)

    def attempt(self, action: Callable[[], object]) -> None:
        """Call `action`, and `fail` with its error. One that was cancelled needs no word."""
        try:
            action()
        except CancelledError:
            return
        except ShzernError as error:
            self.fail(error)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        painter, tint = QPainter(self), QColor(MESSAGE_KINDS[self.kind][1])
        painter.fillRect(0, 0, 4, self.height(), tint)
        tint.setAlpha(_TINT_ALPHA)
        painter.fillRect(self.rect(), tint)
        upper = QRect(_MARGIN + 2, 2, self.width() - 2 * _MARGIN, self.height() // 2 - 2)
        more = f"{len(self._shown) or ''} {'▴' if self.isChecked() else '▾'}"
        painter.drawText(upper, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, more)
        first = self._shown[0][1] if self._shown else ""
        self._write(painter, upper.translated(0, upper.height()), first)
        font = self.font()
        font.setBold(True)
        painter.setFont(font)
        upper.setWidth(upper.width() - self.fontMetrics().horizontalAdvance(f" {more}"))
        self._write(painter, upper, self.headline)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._open(self.isChecked())

    def changeEvent(self, event: QEvent | None) -> None:
        super().changeEvent(event)
        if event is not None and event.type() == QEvent.Type.FontChange:
            self._fix_height()

    def _fix_height(self) -> None:
        self.setFixedHeight(2 * self.fontMetrics().height() + 8)

    def _write(self, painter: QPainter, box: QRect, text: str) -> None:
        short = QFontMetrics(painter.font()).elidedText(
            text, Qt.TextElideMode.ElideRight, box.width()
        )
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, short)

    def _refresh(self) -> None:
        shown = list(dict.fromkeys(self._passing + self._standing))
        kind, headline = self._standing_headline
        gravest = self._passing[0] if self._passing else self._standing_headline
        if gravest[0] == "error" and self._passing:
            kind, headline = "error", "That did not work"
        elif gravest[0] != "note" and _gravity(gravest) < _gravity(self._standing_headline):
            kind, headline = gravest[0], f"{MESSAGE_KINDS[gravest[0]][0]}: see the message"
        if (shown, kind, headline) != (self._shown, self.kind, self.headline):
            self._shown, self.kind, self.headline = shown, kind, headline
            self.setAccessibleName(headline)
            self._open(self.isChecked())

    def _open(self, opened: bool) -> None:
        self.update()
        self.details.setVisible(opened)
        parent, page = self.parentWidget(), self.details.document()
        if not opened or parent is None or page is None:
            return
        self.details.setHtml(
            "".join(
                '<p style="margin: 4px"><b style="color: {1}">{0}.</b> '.format(
                    *MESSAGE_KINDS[kind]
                )
                + f"{escape(text)}</p>"
                for kind, text in self._shown
            )
            or "There is nothing more to say."
        )
        corner = self.geometry().bottomLeft() + QPoint(0, 1)
        page.setTextWidth(self.width() - 3 * _MARGIN)
        height = min(round(page.size().height()) + 2 * _MARGIN, parent.height() - corner.y())
        self.details.setGeometry(corner.x(), corner.y(), self.width(), height)
        self.details.raise_()


def _gravity(message: Message) -> int:
    return list(MESSAGE_KINDS).index(message[0])
