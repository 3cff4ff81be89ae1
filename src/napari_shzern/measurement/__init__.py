"""Frames to coefficients: spots and wavefront, joined."""

from napari_shzern.measurement.chunks import FrameResult
from napari_shzern.measurement.fit import Measurement
from napari_shzern.measurement.geometry import mode_averages
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.series import measure_series
from napari_shzern.measurement.settings import Calibration, Point, Settings
from napari_shzern.measurement.single import measure
from napari_shzern.measurement.tracker import Tracker

__all__ = [
    "Calibration",
    "FrameResult",
    "Measurement",
    "Point",
    "Sensor",
    "Settings",
    "Tracker",
    "measure",
    "measure_series",
    "mode_averages",
]
