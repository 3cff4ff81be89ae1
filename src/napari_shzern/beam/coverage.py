"""How well a pupil and the beam agree."""

import math

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.problems import Caution

_FILLED_SHARE = 0.87  # of the pupil; a few dead lenslets and the slivers on the rim are normal
WHOLLY_LIT = 0.9
_WIDEST_GAP = 1.6  # pitches to the nearest spot; a few dead lenslets side by side leave less


def filling_warning(
    centres_px: Floats, lit: Floats, pupil: Pupil, lattice: Lattice
) -> tuple[Caution, ...]:
    """A warning if the lenslets at these centres, so much lit, leave much of the pupil bare."""
    area = math.pi * pupil.radius**2 * (1 - pupil.obscuration**2)
    filled = float(lit.sum()) * lattice.cell_area_px / area
    # A gap at the rim matters however small its area, since the modes are steepest there.
    angles = np.linspace(0, math.tau, 120, endpoint=False)
    rim = pupil.to_pixels(np.column_stack([np.cos(angles), np.sin(angles)]))
    gap = KDTree(centres_px, balanced_tree=False).query(rim)[0].max() / lattice.pitch_px
    if filled >= _FILLED_SHARE and gap <= _WIDEST_GAP:
        return ()
    message = (
        f"Spots cover only {filled:.0%} of the pupil, so the rest is extrapolated; "
        "clear the beam, or set a pupil that fits the lit lenslets."
    )
    return (Caution("partial_pupil", message),)


def edge_warning(has_edge: bool) -> tuple[Caution, ...]:
    """A warning if the automatic pupil does not follow an edge of the beam."""
    message = (
        "The beam shows no clear round edge, so the pupil was only put where there are spots; "
        "set the pupil that you mean, since the coefficients scale with it."
    )
    return () if has_edge else (Caution("pupil_uncertain", message),)
