from .detection import Detection, detect, find_spots, snap_to_light
from .estimators import Estimator, require_threshold
from .from_points import spots_at
from .indexing import FEWEST_SPOTS
from .quality import doubling_warning, light_warnings, pupil_warnings
from .table import LEFT_OUT, PupilErrors, SpotFlag, Spots, flag_names
from .windows import Windows

__all__ = [
    "FEWEST_SPOTS",
    "LEFT_OUT",
    "Detection",
    "Estimator",
    "PupilErrors",
    "SpotFlag",
    "Spots",
    "Windows",
    "detect",
    "doubling_warning",
    "find_spots",
    "flag_names",
    "light_warnings",
    "pupil_warnings",
    "require_threshold",
    "snap_to_light",
    "spots_at",
]
