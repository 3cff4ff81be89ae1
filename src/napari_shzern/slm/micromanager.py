"""An SLM and a camera through Micro-Manager's core, by pymmcore-plus."""

import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.problems import DeviceError
from napari_shzern.slm.drivers import driving
from napari_shzern.slm.panel import GreyLevels, Panel, padded

if TYPE_CHECKING:
    from pymmcore_plus import CMMCorePlus


class MicroManager:
    """The current SLM and camera of a core: both an output and a source of frames.

    Parameters
    ----------
    core
        A `CMMCorePlus`. By default that of napari-micromanager's window, which may change when a
        configuration is loaded; where no such window is open, pymmcore-plus's shared core.
    """

    def __init__(self, core: "CMMCorePlus | None" = None) -> None:
        self._given = core
        self._window: Any = None
        self._lock = threading.Lock()
        _ = self._core

    @property
    def panel(self) -> Panel:
        """The size of the SLM."""
        with driving("Micro-Manager's SLM"):
            label = self._slm_label()
            return Panel(self._core.getSLMWidth(label), self._core.getSLMHeight(label))

    def show(self, grey: GreyLevels, /) -> None:
        """Load these levels into the SLM, padded to its video mode, and display them.

        Parameters
        ----------
        grey
            Levels as uint8, indexed (row, column).
        """
        grey = padded(grey, self.panel, "Micro-Manager's SLM")
        with driving("Micro-Manager's SLM"):
            label = self._slm_label()
            if (channels := self._core.getSLMNumberOfComponents(label)) > 1:
                # A compiled device is given red, green and blue, whatever it makes of them.
                in_python = getattr(self._core, "isPyDevice", lambda _: False)(label)
                opaque = [np.full_like(grey, 255)] * (channels - 3 if in_python else 0)
                grey = np.dstack([grey] * 3 + opaque)
            elif self._core.getSLMBytesPerPixel(label) > 1:
                raise DeviceError(
                    "Micro-Manager's SLM takes more than 8 bits, which is not handled."
                )
            self._core.setSLMImage(label, np.ascontiguousarray(grey))
            self._core.displaySLMImage(label)
            self._core.waitForDevice(label)

    def grab(self) -> Frame:
        """Snap one frame."""
        with self._lock, driving("Micro-Manager's camera"):
            if not self._core.getCameraDevice():
                raise DeviceError("Micro-Manager has no camera; load a configuration with one.")
            if self._core.isSequenceRunning():
                raise DeviceError(
                    "Micro-Manager's camera is live; stop it, or take frames from its layer."
                )
            frame = np.asarray(self._core.snap())
        # The brightest channel keeps the counts, so that saturation still shows.
        return frame if frame.ndim == 2 else np.asarray(frame[..., :3].max(axis=-1))

    @property
    def _core(self) -> "CMMCorePlus":
        if self._given is not None:
            return self._given
        # Finding the window walks Qt's widgets, which only their own thread may do.
        if threading.current_thread() is threading.main_thread():
            self._window = _plugin_window()
        return _shared_core() if self._window is None else self._window.core

    def _slm_label(self) -> str:
        from pymmcore_plus import DeviceType

        # Many configurations load an SLM without making it the core's current one.
        current = self._core.getSLMDevice()
        labels = (current,) if current else self._core.getLoadedDevicesOfType(DeviceType.SLM)
        if not labels:
            raise DeviceError("Micro-Manager has no SLM; load a configuration with one.")
        if len(labels) > 1:
            raise DeviceError("Micro-Manager has several SLMs; choose one as its Core-SLM.")
        return str(labels[0])


def _plugin_window() -> Any:
    # Until that plugin has been imported, it has no window.
    if (plugin := sys.modules.get("napari_micromanager")) is not None:
        with suppress(RuntimeError, AttributeError):
            return plugin.get_main_window()
    return None


def _shared_core() -> "CMMCorePlus":
    try:
        from pymmcore_plus import CMMCorePlus
    except ImportError as error:
        raise DeviceError(
            "Micro-Manager needs pymmcore-plus; install napari-shzern with its micromanager extra."
        ) from error
    return CMMCorePlus.instance()
