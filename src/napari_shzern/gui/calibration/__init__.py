"""The sensor dock's Calibration page."""

from napari_shzern.gui.calibration.panel import CalibrationPanel

__all__ = ["CalibrationPanel"]
