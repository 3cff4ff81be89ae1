"""A camera that runs by itself, and whose frames arrive on another thread."""

import threading

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.problems import DeviceError

# One frame may be finished but not yet passed on, and the next one already being exposed.
_FRAMES_UNTIL_FRESH = 3


class LiveFeed:
    """Frames are pushed in as they come, and `grab` waits for one that is new enough.

    A frame that is pushed again, as napari-micromanager does on a timer, does not count.
    """

    def __init__(self, timeout_s: float = 5.0) -> None:
        self._timeout_s = timeout_s
        self._changed = threading.Condition()
        self._count = 0
        self._frame: Frame | None = None
        self._ended: str | None = None

    def push(self, frame: Frame) -> None:
        """Hand over the camera's latest frame."""
        if self._frame is not None and np.array_equal(frame, self._frame, equal_nan=True):
            return
        with self._changed:
            self._frame, self._count = np.array(frame), self._count + 1
            self._changed.notify_all()

    def end(self, reason: str) -> None:
        """No more frames will come: `grab` fails at once, with this sentence."""
        with self._changed:
            self._ended = reason
            self._changed.notify_all()

    def grab(self) -> Frame:
        """A frame whose exposure began after this call."""
        with self._changed:
            # With no frame to compare it with, the first may itself be a repeat.
            wanted = max(self._count, 1) + _FRAMES_UNTIL_FRESH
            while self._count < wanted:
                if self._ended is not None:
                    raise DeviceError(self._ended)
                if not self._changed.wait(self._timeout_s):
                    raise DeviceError(
                        f"No new frame came for {self._timeout_s:g} s; "
                        "check that the camera is running."
                    )
            assert self._frame is not None
            return self._frame
