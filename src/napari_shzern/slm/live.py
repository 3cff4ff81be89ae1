"""A camera that runs by itself, and whose frames arrive on another thread."""

import threading

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.problems import DeviceError


class LiveFeed:
    """Frames are pushed in as they come, and `grab` waits for one that is new enough."""

    def __init__(self, timeout_s: float = 5.0) -> None:
        self._timeout_s = timeout_s
        self._changed = threading.Condition()
        self._wanted = 0
        self._frame: Frame | None = None
        self._ended: str | None = None

    def push(self, frame: Frame) -> None:
        """Hand over the camera's latest frame. It is copied only if it is being waited for."""
        with self._changed:
            if self._wanted == 1:
                self._frame = np.array(frame)
            self._wanted = max(self._wanted - 1, 0)
            self._changed.notify_all()

    def end(self, reason: str) -> None:
        """No more frames will come: `grab` fails at once, with this sentence."""
        with self._changed:
            self._ended = reason
            self._changed.notify_all()

    def grab(self) -> Frame:
        """The second frame from now, as the first was already being exposed."""
        with self._changed:
            self._wanted, self._frame = 2, None
            while self._frame is None:
                if self._ended is not None:
                    raise DeviceError(self._ended)
                if not self._changed.wait(self._timeout_s):
                    raise DeviceError(
                        f"No new frame came for {self._timeout_s:g} s; "
                        "check that the camera is running."
                    )
            return self._frame
