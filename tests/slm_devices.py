"""A virtual bench as devices in a real pymmcore-plus core."""

import os
from contextlib import contextmanager

import numpy as np

# Read at import: it keeps pymmcore-plus from logging into the user's folders.
os.environ.setdefault("PYTEST_RUNNING", "1")

from pymmcore_plus.experimental.unicore import SimpleCameraDevice, SLMDevice, UniMMCore


class _Exposed:
    def get_exposure(self):
        return 1.0

    def set_exposure(self, _milliseconds):
        pass


class BenchSlm(_Exposed, SLMDevice):
    """Light meets a loaded image only once it is displayed."""

    def __init__(self, bench, channels=None):
        super().__init__()
        self._bench, self._channels = bench, (channels,) if channels else ()

    def shape(self):
        return (*self._bench.slm.panel.shape, *self._channels)

    def dtype(self):
        return np.uint8

    def set_image(self, pixels):
        self._loaded = pixels.copy()

    def get_image(self):
        return self._displayed

    def display_image(self):
        self._displayed = self._loaded
        self._bench.show(np.atleast_3d(self._loaded)[..., 0])


class BenchCamera(_Exposed, SimpleCameraDevice):
    """It fails after `frames` frames."""

    def __init__(self, bench, frames=np.inf):
        super().__init__()
        self._bench, self._left = bench, frames

    def sensor_shape(self):
        return self._bench.reference.shape

    def dtype(self):
        return np.uint16

    def snap(self, buffer):
        self._left -= 1
        if self._left < 0:
            raise OSError("the cable is out")
        buffer[:] = self._bench.grab()
        return {}


CONFIGURED_BENCH = None  # a configuration's devices take no arguments
CONFIGURATION = """\
Property,Core,Initialize,0
#py pyDevice,slm,slm_devices,ConfiguredSlm
#py pyDevice,camera,slm_devices,SlowCamera
Property,Core,Initialize,1
#py Property,Core,Camera,camera
"""


class ConfiguredSlm(BenchSlm):
    def __init__(self):
        super().__init__(CONFIGURED_BENCH, channels=4)


class SlowCamera(BenchCamera):
    """It holds each frame back until `hold` returns."""

    hold = staticmethod(lambda: None)

    def __init__(self):
        super().__init__(CONFIGURED_BENCH)

    def get_exposure(self):
        return 60.0

    def snap(self, buffer):
        super().snap(buffer)
        self.hold()
        return {}


@contextmanager
def core_with(**devices):
    """A core with these devices by label. Only the camera is made the current one."""
    core = UniMMCore()
    for label, device in devices.items():
        core.loadPyDevice(label, device)
        core.initializeDevice(label)
    if "camera" in devices:
        core.setCameraDevice("camera")
    try:
        yield core
    finally:
        core.unloadAllDevices()
