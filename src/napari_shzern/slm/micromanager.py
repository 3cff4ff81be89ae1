"""An SLM and a camera through Micro-Manager's core, by pymmcore-plus."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.problems import DeviceError
from napari_shzern.slm.panel import GreyLevels, Panel, require_grey

if TYPE_CHECKING:
    from pymmcore_plus import CMMCorePlus


class MicroManager:
    """The current SLM and camera of a core: both an output and a source of frames.

    With no `core` it takes the shared one, which napari-micromanager also uses.
    """

    def __init__(self, core: "CMMCorePlus | None" = None) -> None:
        self._core = _shared_core() if core is None else core

    @property
    def panel(self) -> Panel:
        """The size of the SLM."""
        with _driving("SLM"):
            label = self._slm_label()
            return Panel(self._core.getSLMWidth(label), self._core.getSLMHeight(label))

    def show(self, grey: GreyLevels, /) -> None:
        """Load these levels into the SLM, and display them."""
        require_grey(grey)
        panel = self.panel
        if grey.shape != panel.shape:
            raise DeviceError(
                f"Micro-Manager's SLM has {panel} pixels, but the pattern has "
                f"{Panel(*grey.shape[::-1])}; set the panel's size to match."
            )
        with _driving("SLM"):
            label = self._slm_label()
            if self._core.getSLMNumberOfComponents(label) > 1:
                grey = np.dstack([grey] * 3)
            elif self._core.getSLMBytesPerPixel(label) > 1:
                raise DeviceError(
                    "Micro-Manager's SLM takes more than 8 bits, which is not handled."
                )
            self._core.setSLMImage(label, np.ascontiguousarray(grey))
            self._core.displaySLMImage(label)
            self._core.waitForDevice(label)

    def grab(self) -> Frame:
        """Snap one frame."""
        with _driving("camera"):
            if not self._core.getCameraDevice():
                raise DeviceError("Micro-Manager has no camera; load a configuration with one.")
            if self._core.isSequenceRunning():
                raise DeviceError(
                    "Micro-Manager's camera is live; stop it, or take frames from its layer."
                )
            frame = np.asarray(self._core.snap())
        # The brightest channel keeps the counts, so that saturation still shows.
        return frame if frame.ndim == 2 else np.asarray(frame[..., :3].max(axis=-1))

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


def _shared_core() -> "CMMCorePlus":
    try:
        from pymmcore_plus import CMMCorePlus
    except ImportError as error:
        raise DeviceError(
            "Micro-Manager needs pymmcore-plus; install napari-shzern with its micromanager extra."
        ) from error
    return CMMCorePlus.instance()


@contextmanager
def _driving(device: str) -> Iterator[None]:
    try:
        yield
    except DeviceError:
        raise
    except Exception as error:  # a driver may raise anything
        raise DeviceError(f"Micro-Manager's {device} failed: {str(error).rstrip('.')}.") from error
