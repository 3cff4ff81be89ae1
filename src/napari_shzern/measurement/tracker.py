"""`Tracker`: many frames from one sensor."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from napari_shzern.measurement.fit import Fit, Measurement
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Calibration, Point, Settings
from napari_shzern.measurement.setup import make_setup
from napari_shzern.opencl import Backend
from napari_shzern.spots import Pupil, Spots
from napari_shzern.wavefront import Method


class Tracker:
    """Measures frame after frame. It takes the options of `measure`."""

    def __init__(
        self,
        reference: ArrayLike | Spots | None = None,
        sensor: Sensor | None = None,
        *,
        method: Method = "B",
        degree: int | None = None,
        fit_degree: int | None = None,
        pupil: Pupil | None = None,
        dark: ArrayLike | None = None,
        threshold: float | None = None,
        exclude: Sequence[Point] = (),
        place: Sequence[Point] = (),
        backend: Backend = "auto",
        calibration: Calibration | None = None,
    ) -> None:
        settings = Settings(method, degree, fit_degree, pupil, exclude, place, backend)
        self._setup = make_setup(reference, sensor, settings, dark, threshold, calibration)

    def measure(self, frame: ArrayLike) -> Measurement:
        """Measure one frame, indexed (row, column)."""
        _, lenslets = self._setup.pair(frame)
        return Fit(lenslets, self._setup.sensor, self._setup.settings).measure(lenslets)
