"""One list of everything that a dock has hooked into, and one way to undo it all."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any


class Connections:
    """Callbacks on objects that outlive a dock: the viewer, its layers, a model."""

    def __init__(self) -> None:
        self._undo: list[Callable[[], object]] = []

    def add(self, signal: Any, slot: Callable[..., object]) -> None:
        """Connect a napari event, a psygnal signal or a Qt signal."""

        def disconnect() -> None:
            # PySide raises these once Qt has deleted either end, and so disconnected it already.
            with suppress(RuntimeError, SystemError):
                signal.disconnect(slot)

        signal.connect(slot)
        self.on_close(disconnect)

    def follow(self, show: Callable[[], object], *signals: Any) -> None:
        """Call `show` now, and at each of these signals."""
        for signal in signals:
            self.add(signal, show)
        show()

    def add_to_list(self, callbacks: list[Any], callback: Callable[..., object]) -> None:
        """Join one of napari's lists of mouse callbacks."""
        callbacks.append(callback)
        self.on_close(lambda: callbacks.remove(callback))

    def on_close(self, undo: Callable[[], object]) -> None:
        """Have `close` call `undo`."""
        self._undo.append(undo)

    def after_close(self, tidy: Callable[[], object]) -> None:
        """Have `close` call `tidy` last of all, when no widget hears of it any more."""
        self._undo.insert(0, tidy)

    def close(self) -> None:
        """Undo everything, newest first. The list can then be filled again."""
        while self._undo:
            self._undo.pop()()
