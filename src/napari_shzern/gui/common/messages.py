"""Errors, warnings and notes, shown in place and always as plain text."""

from collections.abc import Iterable

from qtpy.QtCore import Qt
from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from napari_shzern.gui.common.forms import plain_label
from napari_shzern.plots import MESSAGE_KINDS, Message
from napari_shzern.problems import SEVERITIES, Caution

_MAX_HEIGHT = 120


class MessageArea(QScrollArea):
    """A stack of messages that takes no room when empty, and scrolls when long."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: list[Message] = []
        self._labels: list[QLabel] = []
        self._content = content = QWidget()
        self._stack = QVBoxLayout(content)
        self._stack.setContentsMargins(4, 0, 4, 0)
        self._stack.setSpacing(2)
        self.setWidget(content)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.hide()

    @property
    def text(self) -> str:
        """Everything shown, one message to a line."""
        return "\n".join(text for _, text in self._shown)

    def display(
        self, *, error: object = None, warnings: Iterable[Caution] = (), note: str | None = None
    ) -> None:
        """Replace what is shown. With no arguments, clear it."""
        messages: list[Message] = [("error", str(error))] if error else []
        if note:
            messages.append(("note", note))
        # The gravest must not be the ones scrolled out of sight.
        for caution in sorted(warnings, key=lambda each: -SEVERITIES.index(each.severity)):
            messages.append((caution.severity, caution.message))
        messages = list(dict.fromkeys(messages))
        if messages == self._shown:
            return
        if messages[:1] != self._shown[:1]:
            self.ensureVisible(0, 0)
        self._shown = messages
        while len(self._labels) < len(messages):
            self._labels.append(plain_label())
            self._stack.addWidget(self._labels[-1])
        for place, (label, (kind, text)) in enumerate(zip(self._labels, messages, strict=False)):
            # Numbered where some may be scrolled out of sight.
            label.setText(f"{place + 1}/{len(messages)}  {text}" if len(messages) > 2 else text)
            tint = MESSAGE_KINDS[kind][1]
            label.setStyleSheet(
                f"QLabel {{ background: #2d{tint[1:]}; padding: 3px 4px;"  # the alpha comes first
                f" border-left: 3px solid {tint}; }}"
            )
        for index, label in enumerate(self._labels):
            label.setVisible(index < len(messages))
        self.setVisible(bool(messages))
        self._fit_height()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self._fit_height()

    def _fit_height(self) -> None:
        """Sized here, as a scroll bar that came when needed would narrow the text, and so stay."""
        frame, policy = 2 * self.frameWidth(), Qt.ScrollBarPolicy
        width = self.width() - frame
        needed = self._stack.heightForWidth(width) + frame + 2
        scrolls = needed > _MAX_HEIGHT
        if scrolls and (bar := self.verticalScrollBar()) is not None:
            width -= bar.sizeHint().width()
        self._content.setFixedSize(max(width, 0), max(self._stack.heightForWidth(width), 0))
        self.setVerticalScrollBarPolicy(
            policy.ScrollBarAlwaysOn if scrolls else policy.ScrollBarAlwaysOff
        )
        self.setFixedHeight(min(max(needed, 0), _MAX_HEIGHT))
