"""Frames to coefficients: spots and wavefront, joined."""

from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Calibration, Point, Settings

__all__ = ["Calibration", "Point", "Sensor", "Settings"]
