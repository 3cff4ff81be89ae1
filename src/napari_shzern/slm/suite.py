"""The SLMs and cameras of slmsuite, whose drivers reach most makers' hardware."""

import importlib
import importlib.util
import os
import threading
import warnings
from typing import Any, Self

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.problems import DeviceError, InputError
from napari_shzern.slm.drivers import driving
from napari_shzern.slm.panel import GreyLevels, Panel, padded

# The drivers that can be opened from plain values: each class, and its module in slmsuite.
SLMSUITE_SLMS = {
    "Hamamatsu": "hamamatsu",
    "Holoeye": "holoeye",
    "Meadowlark": "meadowlark",
    "Santec": "santec",
    "SimulatedSLM": "simulated",
}
SLMSUITE_CAMERAS = {
    "AlliedVision": "alliedvision",
    "Basler": "basler",
    "FLIR": "flir",
    "ImagingSource": "imagingsource",
    "MindVision": "mindvision",
    "ThorCam": "thorlabs",
    "Webcam": "webcam",
    "SimulatedCamera": "simulated",
}
# On Linux, importing OpenCV points these at its own Qt 5, which napari's Qt cannot use.
_QT_VARIABLES = ("QT_QPA_PLATFORM_PLUGIN_PATH", "QT_QPA_FONTDIR")


class SlmSuite:
    """An SLM of slmsuite as an output, one of its cameras as a source of frames, or both.

    Levels go to the SLM as they are, stretched to its bit depth, so slmsuite's own wavefront
    correction and gamma table play no part. A `Rig` also takes slmsuite's devices directly.

    Parameters
    ----------
    slm, camera
        Devices of `slmsuite.hardware`, already open.
    """

    def __init__(self, slm: Any = None, camera: Any = None) -> None:
        if slm is None and camera is None:
            raise InputError("Give an SLM or a camera of slmsuite, or both.")
        if not (slm is None or is_slmsuite_slm(slm)):
            raise InputError(f"{type(slm).__name__} is no SLM of slmsuite; a camera goes second.")
        if not (camera is None or is_slmsuite_camera(camera)):
            raise InputError(f"{type(camera).__name__} is no camera of slmsuite.")
        self.slm, self.camera = slm, camera
        self._lock = threading.Lock()

    @classmethod
    def open(cls, driver: str, /, **options: Any) -> Self:
        """Open an SLM or a camera by the name of its class in slmsuite.

        Parameters
        ----------
        driver
            Such as "Santec" or "Basler".
        **options
            Passed to that class.
        """
        if importlib.util.find_spec("slmsuite") is None:
            raise DeviceError("This needs slmsuite; install napari-shzern with its slmsuite extra.")
        modules = SLMSUITE_SLMS | SLMSUITE_CAMERAS
        if driver not in modules:
            raise InputError(f"There is no driver {driver!r}; choose from {', '.join(modules)}.")
        kind = "slm" if driver in SLMSUITE_SLMS else "camera"
        with driving(f"slmsuite's {driver}"):
            module = _import_keeping_qt(f"slmsuite.hardware.{kind}s.{modules[driver]}")
            return cls(**{kind: getattr(module, driver)(**options)})

    @property
    def panel(self) -> Panel:
        """The SLM's size and pitch."""
        slm = _required(self.slm, "SLM")
        height, width = slm.shape
        pitch_um = None if slm.pitch_um is None else float(np.ravel(slm.pitch_um)[0])
        return Panel(int(width), int(height), pitch_um)

    def show(self, grey: GreyLevels, /) -> None:
        """Write these levels to the SLM.

        Parameters
        ----------
        grey
            Levels as uint8, indexed (row, column).
        """
        levels = padded(grey, self.panel, "slmsuite's SLM").astype(np.int64)
        with self._lock, driving("slmsuite's SLM"):
            levels = (levels << int(self.slm.bitdepth)) >> 8
            self.slm.set_phase(levels.astype(self.slm.dtype), settle=False)

    def grab(self) -> Frame:
        """A new frame, once the camera's buffer is empty."""
        camera = _required(self.camera, "camera")
        with self._lock, driving("slmsuite's camera"):
            camera.flush()
            return np.asarray(camera.get_image())

    def close(self) -> None:
        """Let go of the devices, once they are idle."""
        with self._lock, driving("Closing slmsuite's device"):
            for device in (self.slm, self.camera):
                if device is not None:
                    device.close()


def is_slmsuite_slm(device: object) -> bool:
    """Whether this is driven as slmsuite's SLMs are."""
    return hasattr(device, "set_phase") and hasattr(device, "bitdepth")


def is_slmsuite_camera(device: object) -> bool:
    """Whether this is read as slmsuite's cameras are."""
    return hasattr(device, "get_image") and hasattr(device, "flush")


def _required(device: Any, name: str) -> Any:
    if device is None:
        raise DeviceError(f"No {name} of slmsuite was given.")
    return device


def _import_keeping_qt(module: str) -> Any:
    before = {name: os.environ[name] for name in _QT_VARIABLES if name in os.environ}
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "cupy is not installed")  # for holograms alone
            return importlib.import_module(module)
    finally:
        for name in _QT_VARIABLES:
            os.environ.pop(name, None)
        os.environ.update(before)
