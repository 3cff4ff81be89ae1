from .chunks import FrameResult
from .fit import Measurement
from .lenslet_modes import mode_averages
from .sensor import Sensor
from .series import measure_series
from .settings import Calibration, Point, Settings
from .single import measure
from .tracker import Tracker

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
