"""The sensor dock's "Calibrate" step."""

from napari_shzern.gui.calibration.panel import CalibrationPanel

__all__ = ["CalibrationPanel"]
