"""Frame to spots, lattice, pairing and pupil."""

from napari_shzern.spots.lattice import Lattice, LatticeKind
from napari_shzern.spots.pupil import Pupil, to_row_col, to_xy
from napari_shzern.spots.tables import Estimator, Lenslets, SpotFlag, Spots, flag_names

__all__ = [
    "Estimator",
    "Lattice",
    "LatticeKind",
    "Lenslets",
    "Pupil",
    "SpotFlag",
    "Spots",
    "flag_names",
    "to_row_col",
    "to_xy",
]
