"""A call put off until Qt is idle, and made once however often it was asked for."""

import time
from collections.abc import Callable

from qtpy.QtCore import QTimer

from napari_shzern.gui.common.connections import Connections
from napari_shzern.gui.common.runner import Mailbox

_LONGEST_REST_S = 0.15


class Deferred:
    """napari's layer list must not be changed from inside its own events; this waits them out.

    A slow call rests as long as it took, so that redrawing leaves time for the mouse.
    """

    def __init__(self, connections: Connections, function: Callable[[], object]) -> None:
        self._function = function
        self._rested_at = 0.0
        self._timer = QTimer()
        self._timer.setSingleShot(True)
        connections.add(self._timer.timeout, self._call)
        connections.on_close(self._timer.stop)

    @property
    def busy(self) -> bool:
        """Whether the call is yet to be made."""
        return self._timer.isActive()

    def request(self) -> None:
        """Make the call soon."""
        if not self.busy:
            self._timer.start(round(1000 * max(self._rested_at - time.monotonic(), 0)))

    def _call(self) -> None:
        start = time.monotonic()
        self._function()
        end = time.monotonic()
        self._rested_at = end + min(end - start, _LONGEST_REST_S)


class BeforePainting:
    """As `Deferred`, but ahead of the repaint that the same change has asked for.

    Qt delivers posted calls before it paints, and timers after.
    """

    def __init__(self, connections: Connections, function: Callable[[], object]) -> None:
        self.busy = False
        self._function: Callable[[], object] | None = function
        self._mailbox = Mailbox()
        connections.on_close(self._close)

    def request(self) -> None:
        """Make the call soon."""
        if not self.busy and self._function is not None:
            self.busy = True
            self._mailbox.posted.emit(self._call)

    def _call(self) -> None:
        self.busy = False
        if self._function is not None:
            self._function()

    def _close(self) -> None:
        self.busy, self._function = False, None
