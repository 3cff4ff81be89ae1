from .centroids import find_centroids
from .detection import Detection, detect, find_spots, snap_to_light
from .estimators import choose_rung, require_threshold
from .indexing import FEWEST_SPOTS, Located
from .quality import (
    clipped_pixels,
    dim_spots,
    missing_warning,
    saturation_warning,
    scatter_px,
    signal_warnings,
    spots_holding,
)
from .shape import Profile
from .survey import survey_light
from .table import LEFT_OUT, Estimator, SpotFlag, Spots, flag_names
from .windows import Windows

__all__ = [
    "FEWEST_SPOTS",
    "LEFT_OUT",
    "Detection",
    "Estimator",
    "Located",
    "Profile",
    "SpotFlag",
    "Spots",
    "Windows",
    "choose_rung",
    "clipped_pixels",
    "detect",
    "dim_spots",
    "find_centroids",
    "find_spots",
    "flag_names",
    "missing_warning",
    "require_threshold",
    "saturation_warning",
    "scatter_px",
    "signal_warnings",
    "snap_to_light",
    "spots_holding",
    "survey_light",
]
