from .following import Followed, Follower
from .outliers import SMALLEST_OUTLIER
from .pairing import pair, pair_with_ideal, spot_pitch_px, with_ideal_pitch
from .region import in_region
from .table import Lenslets
from .tabulation import Paired

__all__ = [
    "SMALLEST_OUTLIER",
    "Followed",
    "Follower",
    "Lenslets",
    "Paired",
    "in_region",
    "pair",
    "pair_with_ideal",
    "spot_pitch_px",
    "with_ideal_pitch",
]
