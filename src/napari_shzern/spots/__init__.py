"""Frame to spots, lattice, pairing and pupil."""

from napari_shzern.spots.detection import Detection, detect, find_spots, snap_to_light
from napari_shzern.spots.estimators import require_threshold
from napari_shzern.spots.following import Follower
from napari_shzern.spots.frame import as_frame, require_same_size
from napari_shzern.spots.lattice import Lattice, LatticeKind
from napari_shzern.spots.outliers import SMALLEST_OUTLIER
from napari_shzern.spots.pairing import pair, pair_with_ideal, spot_pitch_px, with_ideal_pitch
from napari_shzern.spots.pupil import Pupil, to_row_col, to_xy
from napari_shzern.spots.quality import WHOLLY_LIT, filling_warning
from napari_shzern.spots.tables import LEFT_OUT, Estimator, Lenslets, SpotFlag, Spots, flag_names

__all__ = [
    "LEFT_OUT",
    "SMALLEST_OUTLIER",
    "WHOLLY_LIT",
    "Detection",
    "Estimator",
    "Follower",
    "Lattice",
    "LatticeKind",
    "Lenslets",
    "Pupil",
    "SpotFlag",
    "Spots",
    "as_frame",
    "detect",
    "filling_warning",
    "find_spots",
    "flag_names",
    "pair",
    "pair_with_ideal",
    "require_same_size",
    "require_threshold",
    "snap_to_light",
    "spot_pitch_px",
    "to_row_col",
    "to_xy",
    "with_ideal_pitch",
]
