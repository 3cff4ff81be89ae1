"""Work off the GUI thread, one job at a time, where the newest request wins."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from psygnal import Signal
from qtpy import QtCore

from napari_shzern.gui.common.connections import Connections
from napari_shzern.problems import CancelledError, ShzernError

Result = TypeVar("Result")


class _Mailbox(QtCore.QObject):
    """Calls on the GUI thread whatever is posted to it from another."""

    posted = QtCore.Signal(object)  # type: ignore[attr-defined]

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, QtCore.Qt.ConnectionType.QueuedConnection)

    def _call(self, function: Callable[[], object]) -> None:
        function()


@dataclass(eq=False)
class Job:
    """What running work sees of its runner."""

    _mailbox: _Mailbox
    _progress: Callable[..., object] | None
    _stop: threading.Event = field(default_factory=threading.Event)

    @property
    def cancelled(self) -> bool:
        """Whether the result is no longer wanted."""
        return self._stop.is_set()

    def cancel(self) -> None:
        """Ask the work to stop. Nothing more of it reaches the GUI thread."""
        self._stop.set()

    def check(self) -> None:
        """Raise CancelledError if the result is no longer wanted."""
        if self.cancelled:
            raise CancelledError("The work was cancelled.")

    def report(self, *values: Any) -> None:
        """`check`, then pass `values` to the `progress` callback on the GUI thread."""
        self.check()
        if self._progress is not None:
            self._mailbox.posted.emit(partial(self._deliver, self._progress, values))

    def _deliver(self, progress: Callable[..., object], values: tuple[Any, ...]) -> None:
        if not self.cancelled:
            progress(*values)


class Runner:
    """Runs jobs in order on a thread. A waiting job is dropped for a newer one.

    All methods and callbacks belong to the GUI thread. The next job starts only once the last
    result has been shown, so a fast camera cannot flood the event queue.
    """

    busy_changed = Signal(bool)

    def __init__(self, connections: Connections) -> None:
        self._mailbox = _Mailbox()
        self._running: tuple[Job, threading.Thread] | None = None
        self._waiting: tuple[Job, threading.Thread] | None = None
        self._closed = False
        connections.on_close(self._close)

    @property
    def busy(self) -> bool:
        """Whether a job is running or has yet to hand over its result."""
        return self._running is not None

    def submit(
        self,
        work: Callable[[Job], Result],
        done: Callable[[Result], object],
        failed: Callable[[ShzernError], object],
        *,
        progress: Callable[..., object] | None = None,
        interrupt: bool = True,
    ) -> None:
        """Run `work`, then call `done` with its result or `failed` with its ShzernError.

        The running job is cancelled, unless `interrupt` is false: in a drag or a live stream, new
        requests would otherwise keep any result from ever being shown.
        """
        if self._closed:
            return
        if interrupt:
            self.cancel()
        job = Job(self._mailbox, progress)
        thread = threading.Thread(
            target=self._work, args=(job, work, done, failed), name="shzern", daemon=True
        )
        self._waiting = job, thread
        if not self.busy:
            self._start_waiting()
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        """Drop the waiting job and cancel the running one. Neither calls back."""
        self._waiting = None
        if self._running is not None:
            self._running[0].cancel()

    def _close(self) -> None:
        self._closed = True
        self.cancel()
        if self._running is not None:
            self._running[1].join()
            self._running = None

    def _start_waiting(self) -> None:
        self._running, self._waiting = self._waiting, None
        if self._running is not None:
            self._running[1].start()

    def _work(
        self,
        job: Job,
        work: Callable[[Job], Result],
        done: Callable[[Result], object],
        failed: Callable[[ShzernError], object],
    ) -> None:
        outcome: Callable[[], object]
        try:
            outcome = partial(done, work(job))
        except ShzernError as error:
            outcome = partial(failed, error)
        except Exception as fault:
            outcome = partial(_raise, fault)
        self._mailbox.posted.emit(partial(self._finish, outcome))

    def _finish(self, outcome: Callable[[], object]) -> None:
        if self._running is None:
            return
        job, thread = self._running
        thread.join()
        try:
            if not job.cancelled:
                outcome()
        finally:
            self._start_waiting()
            if not self.busy and not self._closed:
                self.busy_changed.emit(False)


def _raise(fault: Exception) -> None:
    """A fault of ours goes to napari's error notifications, with its traceback."""
    raise fault
