"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack

_LOG_INTERVAL_S = 5.0


class FrameProgress:
    """Counts frames. `total` may grow as files turn out to be stacks; one frame shows nothing."""

    def __init__(self, total: int) -> None:
        self.total = total
        self._count = 0
        self._logged_at = time.monotonic()
        self._bar = ExitStack()
        self._show: Callable[[], None] | None = None

    def advance(self) -> None:
        """Count one more frame, measured or not."""
        self._count += 1
        if self._count < self.total:
            self._show = self._show or (self._start_bar() if sys.stderr.isatty() else self._log)
            self._show()

    def close(self) -> None:
        """Take the bar away."""
        self._bar.close()

    def _log(self) -> None:
        if time.monotonic() - self._logged_at >= _LOG_INTERVAL_S:
            self._logged_at = time.monotonic()
            print(f"{self._count} of {self.total} frames", file=sys.stderr)

    def _start_bar(self) -> Callable[[], None]:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            "frames",
            TimeRemainingColumn(),
            console=Console(stderr=True, soft_wrap=True, markup=False, emoji=False),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),  # results that are piped must stay on stdout
        )
        task = self._bar.enter_context(bar).add_task("", total=self.total)
        return lambda: bar.update(task, completed=self._count, total=self.total)
