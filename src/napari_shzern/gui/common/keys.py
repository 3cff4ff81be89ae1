"""Keys that work wherever the focus is in napari's window, but never take a key from a text."""

from collections.abc import Callable, Mapping
from typing import Any

from qtpy.QtCore import QEvent, QObject
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import (
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QPlainTextEdit,
    QTextEdit,
    QWidget,
)

from napari_shzern.gui.common.connections import Connections
from napari_shzern.gui.common.forms import main_window

# Whether the key has anything to do just now, and what it does.
Binding = tuple[Callable[[], object], Callable[[], object]]


class Keys(QObject):
    """Watches the focused widget, while `dock` can be seen. A key with nothing to do is napari's.

    napari's own key bindings come after its menus' shortcuts, and are not heard in a number field.
    """

    def __init__(
        self, dock: QWidget, connections: Connections, bindings: Mapping[str, Binding]
    ) -> None:
        super().__init__()
        self._dock = dock
        self._bindings = {QKeySequence(keys).toString(): each for keys, each in bindings.items()}
        application: Any = QApplication.instance()
        connections.add(application.focusChanged, self._follow_focus)
        connections.on_close(self._bindings.clear)
        self._follow_focus(None, application.focusWidget())

    def _follow_focus(self, old: Any, new: Any) -> None:
        if old is not None:
            old.removeEventFilter(self)
        if new is not None:
            new.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            return False
        held = event.modifiers()
        keys = QKeySequence(event.key() | int(getattr(held, "value", held)))
        applies, act = self._bindings.get(keys.toString(), (bool, bool))
        if not applies() or not self._is_ours(watched, letter=len(keys.toString()) == 1):
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            act()
        return True

    def _is_ours(self, focus: QWidget, *, letter: bool) -> bool:
        dock = self._dock
        windows = dock.window(), main_window(dock)
        if dock.visibleRegion().isEmpty() or focus.window() not in windows:
            return False
        if isinstance(focus, QAbstractSpinBox):
            typing: Any = focus.findChild(QLineEdit)
            return dock.isAncestorOf(focus) and not letter and not typing.isModified()
        if isinstance(focus, QTextEdit | QPlainTextEdit | QLineEdit):
            return focus.isReadOnly()
        # In these, a letter starts an entry; but napari's list of layers takes none.
        takes_letters = isinstance(focus, QAbstractItemView) and dock.isAncestorOf(focus)
        takes_letters |= isinstance(focus, QComboBox) and focus.isEditable()
        return not (letter and takes_letters)
