"""Work off the GUI thread, one job at a time, where the newest request wins."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from psygnal import Signal
from qtpy import QtCore

from napari_shzern.gui.common.connections import Connections
from napari_shzern.problems import CancelledError, ShzernError

Result = TypeVar("Result")


class Mailbox(QtCore.QObject):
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

    _mailbox: Mailbox
    _progress: Callable[..., object] | None
    _stop: threading.Event = field(default_factory=threading.Event)
    hand_over: Callable[[], object] | None = None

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
        self._mailbox = Mailbox()
        self._running: tuple[Job, threading.Thread] | None = None
        self._waiting: tuple[Job, threading.Thread] | None = None
        self._closed = False
        self._last_took_s = 0.0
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
        patience_s: float = 0.0,
    ) -> None:
        """Run `work`, then call `done` with its result or `failed` with its ShzernError.

        The running job is cancelled, unless `interrupt` is false: in a drag or a live stream, new
        requests would otherwise keep any result from ever being shown.

        If the last job took under `patience_s`, this waits up to that long, and calls back before
        it returns. The window is then painted once, with both a change and what came of it.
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
            if self._last_took_s < patience_s:
                thread.join(patience_s)
                if not thread.is_alive():
                    self._finish(job)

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
        start = time.monotonic()
        try:
            job.hand_over = partial(done, work(job))
        except ShzernError as error:
            job.hand_over = partial(failed, error)
        except Exception as fault:
            job.hand_over = partial(_raise, fault)
        self._last_took_s = time.monotonic() - start
        self._mailbox.posted.emit(partial(self._finish, job))

    def _finish(self, job: Job) -> None:
        if self._running is None or self._running[0] is not job or job.hand_over is None:
            return
        self._running[1].join()
        outcome, job.hand_over = job.hand_over, None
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
