"""Keeping BLAS to one thread while the package computes.

Its matrices are small, so more threads gain nothing. With every core busy, as beside an
acquisition, threads that wait for each other make a fit tens of times slower.
"""

import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any


class _OneBlasThread(ContextDecorator):
    """The limit belongs to the process, so the last thread to leave restores it."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._before: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._before = [(each, each.get_num_threads()) for each in _libraries()]
                for library, count in self._before:
                    if count > 1:
                        library.set_num_threads(1)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                for library, count in self._before:
                    if count > 1:
                        library.set_num_threads(count)


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401, as SciPy brings a BLAS of its own
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


one_blas_thread = _OneBlasThread()
