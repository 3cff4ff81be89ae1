"""The user's corrections to a table of lenslets."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats, Ints
from napari_shzern.lenslets import Lenslets
from napari_shzern.measurement.settings import Point
from napari_shzern.problems import Caution
from napari_shzern.spots import SpotFlag

_REACH = 0.71  # pitches, to the corner of a square lenslet


def apply_edits(lenslets: Lenslets, exclude: Sequence[Point], place: Sequence[Point]) -> Lenslets:
    """Exclude the lenslets at some points, and put spots at others."""
    if not exclude and not place:
        return lenslets
    flags, spots = lenslets.flags.copy(), lenslets.spots_px.copy()
    reach = _REACH * lenslets.lattice.pitch_px
    placed, points = _nearest(lenslets.expected_px, place, reach)
    spots[placed] = points
    flags[placed] &= ~(SpotFlag.LOST | SpotFlag.OUTLIER).value
    flags[placed] |= SpotFlag.PLACED.value
    excluded, _ = _nearest(lenslets.centres_px, exclude, reach)
    flags[excluded] |= SpotFlag.EXCLUDED.value
    warnings = lenslets.warnings
    if missed := len(exclude) + len(place) - len(excluded) - len(placed):
        message = (
            f"No lenslet of the reference is near {missed} of the excluded or placed points, so "
            "they have no effect; reset the edits, or use a reference that lights those lenslets."
        )
        warnings += (Caution("edit_ignored", message),)
    return replace(lenslets, flags=flags, spots_px=spots, warnings=warnings)


def _nearest(sites_px: Floats, points: Sequence[Point], reach_px: float) -> tuple[Ints, Floats]:
    """The nearest site to each point that has one within reach, and those points."""
    wanted = np.reshape(points, (-1, 2))
    distances, rows = KDTree(sites_px).query(wanted)
    return rows[distances <= reach_px], wanted[distances <= reach_px]
