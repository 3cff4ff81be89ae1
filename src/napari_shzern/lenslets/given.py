"""The table of lenslets, where another sensor has already paired the spots."""

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import share_of_neighbours
from napari_shzern.lenslets.outliers import find_outliers
from napari_shzern.lenslets.smooth import SmoothFit
from napari_shzern.lenslets.table import Lenslets
from napari_shzern.problems import InputError
from napari_shzern.spots import SpotFlag, Spots

_OFF_LATTICE = 0.25  # pitches


def from_displacements(
    spots: Spots, centres_px: Floats, displacements_px: Floats, flux: Floats | None
) -> Lenslets:
    """`spots` holds the lattice and the pupil of these centres. Nothing is corrected."""
    lattice, pitch = spots.lattice, spots.lattice.pitch_px
    indices = np.rint(lattice.indices_at(centres_px)).astype(int)
    off = np.linalg.norm(centres_px - lattice.positions(indices), axis=1) > _OFF_LATTICE * pitch
    if off.any():
        raise InputError(
            f"{np.count_nonzero(off)} of the {len(off)} lenslets lie off the {lattice.kind} "
            "lattice of the others; give the lenslets' own positions, not those of their spots."
        )
    flux = np.ones(len(indices)) if flux is None else flux
    lit = share_of_neighbours(indices, lattice.kind, flux)
    smooth = SmoothFit(centres_px / pitch, lit**3)
    outliers = find_outliers(indices, displacements_px / pitch, lit, lattice, smooth)
    return Lenslets(
        frame_shape=spots.frame_shape,
        lattice=lattice,
        pupil=spots.pupil,
        estimator=spots.estimators[0],
        indices=indices,
        centres_px=centres_px,
        spots_px=centres_px + displacements_px,
        expected_px=centres_px + displacements_px,
        pulls_px=np.zeros_like(centres_px),
        flux=flux,
        flags=SpotFlag.OUTLIER.value * outliers,
        rejected_px=np.zeros((0, 2)),
        warnings=tuple(w for w in spots.warnings if w.code != "partial_pupil"),
        pupil_errors_px=spots.pupil_errors_px,
    )
