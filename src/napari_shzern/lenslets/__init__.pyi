from .following import Follower
from .outliers import SMALLEST_OUTLIER
from .pairing import pair, pair_with_ideal, spot_pitch_px, with_ideal_pitch
from .table import Lenslets

__all__ = [
    "SMALLEST_OUTLIER",
    "Follower",
    "Lenslets",
    "pair",
    "pair_with_ideal",
    "spot_pitch_px",
    "with_ideal_pitch",
]
