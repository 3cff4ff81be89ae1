from .centroids import Centroids
from .chunks import FrameResult
from .lenslet_modes import mode_averages
from .result import Measurement
from .sensor import Sensor
from .series import measure_series
from .settings import Calibration, Point, Settings
from .single import measure
from .slopes import Slopes, measure_slopes
from .tracker import Tracker
from .verdict import names_an_amount
from .zonal import left_out_map, zonal_map

__all__ = [
    "Calibration",
    "Centroids",
    "FrameResult",
    "Measurement",
    "Point",
    "Sensor",
    "Settings",
    "Slopes",
    "Tracker",
    "left_out_map",
    "measure",
    "measure_series",
    "measure_slopes",
    "mode_averages",
    "names_an_amount",
    "zonal_map",
]
