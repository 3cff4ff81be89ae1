"""A frameless window that puts a pattern on a screen, pixel for pixel."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

import psygnal
from qtpy import QtCore
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import (
    QCloseEvent,
    QGuiApplication,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QScreen,
)
from qtpy.QtWidgets import QWidget

from napari_shzern.gui.common import Connections
from napari_shzern.gui.common.runner import Mailbox
from napari_shzern.problems import Caution, DeviceError
from napari_shzern.slm import GreyLevels, Panel

# Qt rounds a scaled screen's size, so the size in real pixels is known only this well.
_ROUNDING_PX = 2
_POLL_S = 0.02
_WAYS_TO_KEEP_AWAKE = {
    "win32": "set the screen to turn off “Never” in Windows' power settings",
    "darwin": "leave “caffeinate -d” running in a terminal",
}
KEEP_AWAKE = "A display that goes to sleep blanks the SLM, so {}.".format(
    _WAYS_TO_KEEP_AWAKE.get(
        sys.platform, "switch off the desktop's screen blanking, or run “xset s off -dpms”"
    )
)


@dataclass(frozen=True)
class Screen:
    """A screen by its name and its size in real pixels; its number differs between toolkits."""

    name: str
    width: int
    height: int

    @classmethod
    def of(cls, screen: QScreen) -> "Screen":
        size, ratio = screen.geometry().size(), screen.devicePixelRatio()
        return cls(screen.name(), round(size.width() * ratio), round(size.height() * ratio))

    def __str__(self) -> str:
        return f"{self.name}, {self.width} × {self.height}"

    def find(self) -> QScreen | None:
        """Qt's screen, if this one is plugged in."""
        return next((s for s in QGuiApplication.screens() if Screen.of(s) == self), None)

    def is_main(self, napari_window: QWidget) -> bool:
        """Whether the desktop's bars or napari are on it."""
        return self.find() in (QGuiApplication.primaryScreen(), napari_window.screen())

    def warnings(self, panel: Panel) -> tuple[Caution, ...]:
        """A warning if the screen is larger than the panel's video mode would be."""
        if panel.is_carried_by(Panel(self.width + _ROUNDING_PX, self.height + _ROUNDING_PX)):
            return ()
        message = (
            f"The screen has {self.width} × {self.height} pixels and the panel {panel}, so the "
            "pattern sits in its top left corner; check the panel's size."
        )
        return (Caution("screen_size", message),)


def plugged_screens() -> list[Screen]:
    """Every screen there is now."""
    return [Screen.of(screen) for screen in QGuiApplication.screens()]


def on_screens_changed(connections: Connections, slot: Callable[[], object]) -> None:
    """Call `slot` when a screen comes, goes, moves, changes its size or becomes the main one."""
    application: Any = QGuiApplication.instance()
    each = Connections()

    def changed(_what: object) -> None:
        watch()
        slot()

    def watch() -> None:
        each.close()
        for screen in QGuiApplication.screens():
            each.add(screen.geometryChanged, changed)

    watch()
    connections.on_close(each.close)
    for signal in (
        application.screenAdded,
        application.screenRemoved,
        application.primaryScreenChanged,
    ):
        connections.add(signal, changed)


class ScreenOutput:
    """The output on one screen. While that is unplugged there is no window, on any screen.

    `show` may be called from any thread, and everything else from the GUI's.
    """

    dismissed = psygnal.Signal()  # the user closed the window

    def __init__(self, screen: Screen, napari_window: QWidget) -> None:
        self.screen = screen
        self.window: _Window | None = None
        self._napari_window = napari_window
        self._main_was_asked_for = screen.is_main(napari_window)
        self._image: QImage | None = None
        self._closed = False
        self._mailbox = Mailbox()
        self._connections, self._placed = Connections(), Connections()
        on_screens_changed(self._connections, self._follow_screens)

    def show(self, grey: GreyLevels, /) -> None:
        """Swap in a whole frame, and return once it has been drawn."""
        height, width = grey.shape
        if max(width - self.screen.width, height - self.screen.height) > _ROUNDING_PX:
            raise DeviceError(
                f"A pattern of {width} × {height} pixels does not fit the screen {self.screen}; "
                "check the panel's size and the screen's resolution."
            )
        pixels = grey.tobytes()
        image = QImage(pixels, width, height, width, QImage.Format.Format_Grayscale8)
        drawn: Future[None] = Future()
        receive = partial(self._receive, image.convertToFormat(QImage.Format.Format_RGB32), drawn)
        if threading.current_thread() is threading.main_thread():
            receive()
        else:
            self._mailbox.posted.emit(receive)
        # The GUI thread may be waiting for this one to end, so do not wait for it blindly.
        while not wait([drawn], _POLL_S).done:
            if self._closed:
                raise DeviceError("The SLM's window has been closed.")
        drawn.result()

    def close(self) -> None:
        """Take the window away for good."""
        self._closed = True
        self._connections.close()
        self._drop_window()

    def _receive(self, image: QImage, drawn: "Future[None]") -> None:
        if self._closed:
            return
        self._image = image
        if self.window is None:
            self._follow_screens()
        if self.window is None:
            cause = "unplugged" if self.screen.find() is None else "now the main one"
            message = f"The screen {self.screen} is {cause}; the pattern returns when it does."
            drawn.set_exception(DeviceError(message))
        else:
            self.window.swap(image)
            drawn.set_result(None)

    def _follow_screens(self) -> None:
        # Left alone, Qt would move a window whose screen has gone to the main one.
        screen = self.screen.find()
        if self.screen.is_main(self._napari_window) and not self._main_was_asked_for:
            screen = None
        if self.window is not None and (screen is None or screen.geometry() != self.window.place):
            self._drop_window()
        if self.window is None and screen is not None and self._image is not None:
            self.window = _Window(screen, self._image, self._main_was_asked_for)
            self._placed.add(self.window.dismissed, lambda: self.dismissed.emit())

    def _drop_window(self) -> None:
        self._placed.close()
        if self.window is not None:
            window, self.window = self.window, None
            window.hide()
            window.deleteLater()


class _Window(QWidget):
    dismissed = QtCore.Signal()  # type: ignore[attr-defined]

    def __init__(self, screen: QScreen, image: QImage, covers_napari: bool) -> None:
        super().__init__()
        self.setWindowFlags(
            Qt.WindowType.Window
            | Qt.WindowType.FramelessWindowHint
            | Qt.WindowType.WindowStaysOnTopHint
            | Qt.WindowType.WindowDoesNotAcceptFocus
        )
        self.place = screen.geometry()
        self._image, self._covers_napari = image, covers_napari
        self.setWindowTitle("SLM")
        self.setCursor(Qt.CursorShape.BlankCursor)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAttribute(Qt.WidgetAttribute.WA_QuitOnClose, False)
        self.setScreen(screen)
        self.setGeometry(self.place)
        # showFullScreen would also ask for the focus.
        self.setWindowState(Qt.WindowState.WindowFullScreen)
        self.setVisible(True)

    def swap(self, image: QImage) -> None:
        self._image = image
        self.repaint()

    def paintEvent(self, _event: QPaintEvent | None) -> None:
        # With the screen's own ratio, Qt copies the pixels and does not scale them.
        self._image.setDevicePixelRatio(self.devicePixelRatioF())
        painter = QPainter(self)
        painter.fillRect(self.rect(), Qt.GlobalColor.black)
        painter.drawImage(QPoint(0, 0), self._image)
        painter.end()

    def mouseDoubleClickEvent(self, _event: QMouseEvent | None) -> None:
        if self._covers_napari:  # and with it the dock's Close button
            self.dismissed.emit()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        super().closeEvent(event)
        self.dismissed.emit()
