"""An SLM's output and a sensor's camera, joined so that a pattern can be measured."""

import inspect
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.frames import as_frame
from napari_shzern.measurement import Calibration, Centroids, Measurement, Sensor, measure
from napari_shzern.problems import DeviceError, InputError, require_finite
from napari_shzern.slm.drivers import driving
from napari_shzern.slm.panel import GreyLevels
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.suite import SlmSuite, is_slmsuite_camera, is_slmsuite_slm
from napari_shzern.spots import Spots, find_spots
from napari_shzern.zernike import Coefficients

FROZEN = "The camera gave the very same frame twice; check that it is running."

_POLL_S = 0.05
_LONGEST_REPEAT_S = 1.5
_OPTIONS = {
    name
    for name, parameter in inspect.signature(measure).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}


class Output(Protocol):
    """Wherever patterns go."""

    def show(self, grey: GreyLevels, /) -> None:
        """Return once these levels have been sent, or raise any exception."""


class FrameSource(Protocol):
    """Wherever the sensor's frames come from."""

    def grab(self) -> Frame:
        """The next frame, or any exception. Calibration finds out if it lags behind the call."""


class OutputError(DeviceError):
    """A pattern could not be shown."""


class CameraError(DeviceError):
    """No new frame could be had."""


@dataclass(frozen=True, eq=False)
class Rig:
    """The two ends of the loop.

    Attributes
    ----------
    output, camera
        Objects with `show(grey)` and with `grab()`, or devices of slmsuite.
    sensor
        The lenslets and pixels of that camera.
    reference
        What flat means: a plane wave that has not passed the optics to be corrected. One taken
        through those optics would hide their aberration. With none, flat means an ideal lattice,
        which leaves tilt unknown, and defocus too unless the sensor's pitch is given.
    settle_s
        The least wait after a new pattern, in seconds. A longer one is used if the calibration
        measured that.
    options
        Those of `measure`.
    """

    output: Output
    camera: FrameSource
    sensor: Sensor
    reference: Frame | Spots | Centroids | None = None
    settle_s: float = 0.2
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if is_slmsuite_slm(self.output):
            object.__setattr__(self, "output", SlmSuite(self.output))
        if is_slmsuite_camera(self.camera):
            object.__setattr__(self, "camera", SlmSuite(camera=self.camera))
        if not hasattr(self.output, "show") or not hasattr(self.camera, "grab"):
            raise InputError("A rig needs an output with show(grey), then a camera with grab().")
        if not isinstance(self.sensor, Sensor):
            raise InputError(f"A rig needs a Sensor, not {type(self.sensor).__name__}.")
        if strange := set(self.options) - _OPTIONS:
            raise InputError(f"`measure` has no option {', '.join(sorted(strange))}.")
        if require_finite("settling time", self.settle_s) < 0:
            raise InputError("The settling time cannot be negative.")

    def measure(
        self, frame: Frame, reference: Frame | Spots | Centroids | None, **options: Any
    ) -> Measurement:
        """Measure with this rig's options, by Method A unless they say otherwise.

        The result is on the frame's axes, so a registration outlives a change of orientation.

        Parameters
        ----------
        frame, reference
            As for `measure`.
        **options
            They take the place of the rig's own.
        """
        options = {"method": "A", **self.options, **options}
        return measure(frame, reference, self.sensor.unoriented, **options)

    def spots(self, frame: Frame) -> Spots:
        """The spots of a frame that will serve as a reference many times.

        Parameters
        ----------
        frame
            Indexed (row, column).
        """
        return find_spots(frame, dark=self.dark_for(frame), threshold=self.options.get("threshold"))

    def dark_for(self, frame: Frame) -> Frame | None:
        """The dark frame, or where the camera reads a region, as much of it as fits this frame.

        Parameters
        ----------
        frame
            Indexed (row, column).
        """
        dark, origin = self.options.get("dark"), self.options.get("origin_px")
        if dark is None or origin is None or np.shape(dark) == np.shape(frame):
            return dark
        height, width = np.shape(frame)
        cut = np.asarray(dark)[origin[0] :, origin[1] :][:height, :width]
        return cut if cut.shape == (height, width) else None


@dataclass(frozen=True)
class Status:
    """News from a running loop: what it is doing, and while flattening, each RMS so far."""

    text: str
    rms_rad: tuple[float, ...] = ()


# Called at least once for each frame, and may raise CancelledError to stop the run.
Progress = Callable[[Status], None]


class Run:
    """One use of a rig, which takes frames of patterns until it is cancelled."""

    def __init__(self, rig: Rig, progress: Progress | None) -> None:
        self.rig = rig
        self.lag_frames, self.settle_s = 0, 0.0
        self._progress = progress
        self._status = Status("Starting")
        self._last: tuple[GreyLevels, Frame] | None = None

    def report(self, status: Status) -> None:
        """Tell the caller, who may stop the run here."""
        self._status = status
        if self._progress is not None:
            self._progress(status)

    @cached_property
    def reference(self) -> Spots | Centroids | None:
        """The spots that mean flat."""
        reference, saved = self.rig.reference, self.rig.options.get("calibration")
        if reference is None and isinstance(saved, Calibration):
            return saved.reference
        if isinstance(reference, Spots | Centroids | None):
            return reference
        return self.rig.spots(reference)

    def begin(self, slm: Slm) -> Slm:
        """Take on the SLM's timing. It takes the sensor's wavelength if it has none."""
        if not isinstance(slm, Slm) or not isinstance(self.rig, Rig):
            raise InputError("Give the Slm first, and then the Rig.")
        wavelength_nm = slm.wavelength_nm or self.rig.sensor.wavelength_nm
        if wavelength_nm is None:
            raise InputError("Closing the loop needs the wavelength, of the SLM or the sensor.")
        if slm.traits is not None:
            self.lag_frames, self.settle_s = slm.traits.lag_frames, slm.traits.settle_s
        return replace(slm, wavelength_nm=wavelength_nm)

    def show(self, grey: GreyLevels) -> None:
        """Send a pattern, and do not wait for it to settle."""
        with driving("The SLM", OutputError):
            self.rig.output.show(grey)

    @contextmanager
    def restoring(self, slm: Slm) -> Iterator[None]:
        """Should the block fail or be stopped, show this SLM's flat again."""
        try:
            yield
        except BaseException:
            with suppress(OutputError):
                self.show(slm.pattern().grey)
            raise

    def frame_of(self, slm: Slm, coefficients: Coefficients | None = None) -> Frame:
        """A frame of the SLM's flat, with these modes added."""
        return self.frame(slm.pattern(coefficients).grey)

    def frame(self, grey: GreyLevels) -> Frame:
        """Show these levels, let the SLM settle, and take the first frame that shows them."""
        self.show(grey)
        self.wait(max(self.rig.settle_s, self.settle_s))
        for _ in range(self.lag_frames):
            self.grab()
        frame = self.grab()
        last = self._last
        repeated = last and np.array_equal(frame, last[1]) and not np.array_equal(grey, last[0])
        if repeated and np.ptp(frame):  # darkness may repeat
            # The first frame to differ was already being exposed.
            frame = self._next_after(self._next_after(frame))
        self._last = grey, frame
        return frame

    def _next_after(self, frame: Frame) -> Frame:
        """Poll a slow camera that hands out its last frame again."""
        end = time.monotonic() + max(_LONGEST_REPEAT_S, self.settle_s)
        while np.array_equal(new := self.grab(), frame):
            if time.monotonic() > end:
                raise CameraError(FROZEN)
            self.wait(_POLL_S)
        return new

    def grab(self) -> Frame:
        """The camera's next frame, whatever it shows."""
        self.report(self._status)
        try:
            with driving("The camera", CameraError):
                # A copy, as cameras reuse their buffers.
                return as_frame(self.rig.camera.grab(), "camera's frame").copy()
        except CameraError:
            self.report(self._status)  # a camera may have been let go because of a stop
            raise

    def wait(self, seconds: float) -> None:
        """Let time pass, during which the caller may stop the run."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, _POLL_S))
            self.report(self._status)
