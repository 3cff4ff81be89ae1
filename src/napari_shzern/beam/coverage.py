"""How well a pupil and the beam agree."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from napari_shzern.arrays import Floats
from napari_shzern.beam.cells import lit_by
from napari_shzern.beam.outline import BeamShape
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.problems import Caution

_FILLED_SHARE = 0.9  # of the pupil; a few dead lenslets are normal
_SLIVERS = 0.3  # twice the width, in pitches, of the rim that gives no spots
WHOLLY_LIT = 0.9
_DOUBTFUL_PUPIL = 0.007
_WIDEST_GAP = 1.6  # pitches to the nearest spot; a few dead lenslets side by side leave less


def filling_warning(centres_px: Floats, pupil: Pupil, lattice: Lattice) -> tuple[Caution, ...]:
    """A warning if the lenslets at these centres leave much of the pupil bare."""
    radius = pupil.radius / lattice.pitch_px
    distances = np.hypot(*(centres_px - (pupil.row, pupil.col)).T) / lattice.pitch_px
    lit = lit_by(pupil, centres_px, lattice.pitch_px)
    area = math.pi * pupil.radius**2 * (1 - pupil.obscuration**2)
    filled = float(lit.sum()) * lattice.cell_area_px / area
    # A gap at the rim matters however small its area, since the modes are steepest there.
    angles = np.linspace(0, math.tau, 120, endpoint=False)
    rim = pupil.to_pixels(np.column_stack([np.cos(angles), np.sin(angles)]))
    outer = centres_px[distances > radius - _WIDEST_GAP]
    gap = cdist(rim, outer).min(axis=1, initial=np.inf).max() / lattice.pitch_px
    if filled >= _FILLED_SHARE - _SLIVERS / radius and gap <= _WIDEST_GAP:
        return ()
    message = (
        f"Spots cover only {filled:.0%} of the pupil, so the rest is extrapolated; "
        "clear the beam, or set a pupil that fits the lit lenslets."
    )
    return (Caution("partial_pupil", message),)


def pupil_warning(shape: BeamShape, error: float) -> tuple[Caution, ...]:
    """A warning if the automatic pupil is a guess. `error` is a fraction of its radius."""
    if shape == "round" and error <= _DOUBTFUL_PUPIL:
        return ()
    inside = "so the pupil is the largest disc inside it"
    cause = {
        "round": f"The beam's edge is ragged or unclear, so the pupil is good only to {error:.1%}",
        "oval": f"The beam is oval rather than round, {inside}",
        "angular": f"The beam is square or otherwise not round, {inside}",
        "unbounded": f"The beam fills the chip and shows no round edge, {inside}",
        "fading": "The beam fades away with no clear edge, so the pupil only covers its spots",
    }[shape]
    message = f"{cause}; set the pupil that you mean, since the coefficients scale with it."
    return (Caution("pupil_uncertain", message),)
