"""What both docks are made of: background work, layers, a layout, and their teardown."""

import atexit
import inspect
from collections.abc import Callable
from typing import Any

from napari import Viewer
from napari.settings import get_settings
from qtpy.QtCore import QCoreApplication, QEvent, QPoint, QSize, Qt, QTimer
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import (
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from napari_shzern.gui.common.connections import Connections
from napari_shzern.gui.common.deferred import BeforePainting, Deferred
from napari_shzern.gui.common.forms import main_window, native
from napari_shzern.gui.common.messages import MessageArea
from napari_shzern.gui.common.owned_layers import OwnedLayers
from napari_shzern.gui.common.runner import Runner
from napari_shzern.gui.common.verdict import Verdict

WIDTH = 400
# napari sets these a point larger than its labels, for which a laptop has no room.
_STYLE = """
QPushButton, QComboBox, QCheckBox, QToolButton {{ font-size: {font_size}pt; }}
QComboBox {{ padding: 3px 4px; }}
QAbstractSpinBox {{ min-width: 56px; padding: 1px 2px; }}
QPushButton {{ padding: 3px 6px; }}
QToolButton#step {{ background: transparent; border: none; font-weight: bold; padding: 2px 0; }}
QLabel#heading {{ font-weight: bold; }}
QTabWidget#pages::pane {{ border: none; }}
QGroupBox {{ border: none; margin: 0; padding: 0; }}
QTextBrowser#details {{ border: 1px solid gray; }}
"""
_LAYOUT_SETTLES_MS = 30


class BaseDock(QWidget):
    """A dock that closes `connections` when it is removed, or when napari closes or quits.

    napari sends a docked widget no close event: it takes the widget's parent away.
    """

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__()
        # napari may pass a proxy, which wraps each layer anew and so defeats `is`.
        self.viewer: Viewer = inspect.unwrap(napari_viewer)
        self.connections = Connections()
        self.layers = OwnedLayers(self.viewer, self.connections)
        self._background: list[Runner | Deferred | BeforePainting] = []
        self._canvases: list[Any] = []
        self._layer_lists: list[Any] = []
        self.setMinimumWidth(WIDTH)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setStyleSheet(_STYLE.format(font_size=get_settings().appearance.font_size))
        self.connections.add(self.viewer.layers.events.removing, self._enter_canvas)

        self.defer(self._join_twin)()

        close = self.connections.close
        self.destroyed.connect(lambda: close())
        application: Any = QCoreApplication.instance()
        self.connections.add(application.aboutToQuit, close)
        # A script may end with no event loop to quit.
        atexit.register(close)
        self.connections.on_close(lambda: atexit.unregister(close))

    @property
    def busy(self) -> bool:
        """Whether any work from `runner` or `defer` is still to be done."""
        return any(work.busy for work in self._background)

    def runner(self) -> Runner:
        """A new runner that stops with the dock."""
        self._background.append(runner := Runner(self.connections))
        return runner

    def defer(self, function: Callable[[], object]) -> Callable[[], None]:
        """A way to have `function` called once Qt is idle, unless the dock closes first."""
        self._background.append(deferred := Deferred(self.connections, function))
        return deferred.request

    def before_painting(self, function: Callable[[], object]) -> Callable[[], None]:
        """As `defer`, but ahead of the next repaint."""
        self._background.append(posted := BeforePainting(self.connections, function))
        return posted.request

    def lay_out_layer_list(self) -> None:
        """Have napari's layer list catch up now. On its timer, it would take a paint more."""
        for view in self._layer_lists:
            view.indexAt(QPoint())  # which first does the layout that is due

    def event(self, event: QEvent | None) -> bool:
        if event is not None and event.type() == QEvent.Type.ParentChange and not self.parent():
            self.connections.close()
            self._enter_canvas()
            self.layers.clear()
            self.deleteLater()
        return super().event(event)

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        widgets = main_window(self).findChildren(QWidget)
        self._canvases = [each for each in widgets if each.inherits("QOpenGLWidget")][:1]
        self._layer_lists = [each for each in widgets if each.inherits("QtLayerList")]

    def _join_twin(self) -> None:
        """Become a tab beside our other dock. napari stacks them, which leaves room for neither."""
        window, own = self.window(), self.parent()
        if not isinstance(window, QMainWindow) or not isinstance(own, QDockWidget):
            return
        for twin in window.findChildren(BaseDock):
            other = twin.parent()
            if (
                isinstance(other, QDockWidget)
                and other is not own
                and other.isVisible()
                and not other.isFloating()
                and window.dockWidgetArea(other) == window.dockWidgetArea(own)
                and other not in window.tabifiedDockWidgets(own)
            ):
                window.tabifyDockWidget(other, own)
                own.raise_()

    def _enter_canvas(self, _event: Any = None) -> None:
        """Make the canvas's OpenGL context the current one.

        On removing a layer, napari 0.9 sends its pending OpenGL commands to whichever context is
        current. If that is Qt's own, a later redraw can crash the process.
        """
        for canvas in self._canvases:
            canvas.makeCurrent()

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, 600)


class PagedDock(BaseDock):
    """A verdict above pages that take all the height there is, and never scroll."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.messages = Verdict(self)
        self.pages = QTabWidget()
        self.pages.setObjectName("pages")
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(2, 5, 2, 2)
        self._column.setSpacing(3)
        self._column.addWidget(self.messages)
        self._column.addWidget(self.pages, 1)

    def add(self, widget: Any) -> None:
        """Put a Qt or magicgui widget below the pages."""
        self._column.addWidget(native(widget))


class Dock(BaseDock):
    """A scrolling column above a message area."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.messages = MessageArea()
        self._content = content = QWidget()
        self._column = QVBoxLayout(content)
        self._column.setContentsMargins(4, 0, 4, 0)
        self._column.setSpacing(2)
        self._column.addStretch()
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidget(content)
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 2)
        layout.setSpacing(2)
        layout.addWidget(self.scroll_area, 1)
        layout.addWidget(self.messages)

    def add(self, widget: Any, stretch: int = 0) -> None:
        """Append a Qt or magicgui widget to the column."""
        self._column.insertWidget(self._column.count() - 1, native(widget), stretch)

    def reveal(self, widget: QWidget) -> None:
        """Scroll as far as needed to show a widget, or else its top, once it has been laid out."""

        def scroll() -> None:
            # A new size climbs one parent for each turn of the event loop, and a turn can be slow.
            holder: QWidget | None = widget
            while holder is not None:
                QCoreApplication.sendPostedEvents(holder, QEvent.Type.LayoutRequest)
                holder = holder.parentWidget()
            top = widget.mapTo(self._content, QPoint()).y()
            for y in (top + widget.height(), top):
                self.scroll_area.ensureVisible(0, y, 0, 0)

        timer = QTimer(self)  # as a child, it goes when the dock does
        timer.timeout.connect(scroll)
        timer.timeout.connect(timer.deleteLater)
        timer.start(_LAYOUT_SETTLES_MS)
