"""Which window the centroids are taken in.

A wide window takes in the spot's wings, and so gives the true mean slope over the lenslet; but it
also takes in noise and stray light. Centroids are therefore found in a ladder of windows, and the
window is widened from one that just holds the spot for as long as that moves the spots little.
"""

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.problems import InputError, require_finite
from napari_shzern.spots.table import Estimator

_RADII = (0.09, 0.125, 0.18, 0.25, 0.35, 0.5)  # pitches
_SMALLEST_RADIUS_PX = 3.0  # a smaller window pulls the centroid towards a pixel
_WIDTHS_IN_RADIUS = 1.2
# The wings of a clean spot move it by a few ten-thousandths of a pitch from rung to rung.
_HARMLESS_MOVE = 0.001


def require_threshold(threshold: float | None) -> None:
    """Raise unless this is None or a fraction of a spot's peak."""
    if threshold is not None and not 0 <= require_finite("threshold", threshold) < 1:
        raise InputError(
            f"The threshold is a fraction of each spot's peak, from 0 to below 1, not {threshold}."
        )


def ladder(pitch_px: float, width_px: float, threshold: float | None) -> tuple[Estimator, ...]:
    """The estimators that suit spots of this width, narrowest first."""
    widest = Estimator(_RADII[-1] * pitch_px, None if threshold is None else float(threshold))
    if threshold is not None:
        return (widest,)
    return holding(tuple(Estimator(radius * pitch_px) for radius in _RADII), width_px)


def holding(estimators: tuple[Estimator, ...], width_px: float) -> tuple[Estimator, ...]:
    """Those whose window holds a spot of this width; the widest if none does."""
    least = max(_SMALLEST_RADIUS_PX, _WIDTHS_IN_RADIUS * width_px)
    return tuple(e for e in estimators if e.radius_px >= least) or estimators[-1:]


def choose_rung(displacements_px: Floats, pitch_px: float, before: int | None = None) -> int:
    """The estimator to use, from the displacements (estimators, spots, 2) that each gives.

    The one used `before` is kept unless it is clearly wrong, so that a series has no steps.
    """
    moves = np.median(np.linalg.norm(np.diff(displacements_px, axis=0), axis=2), axis=1)
    wary, usual, bold = (
        int(np.append(moves > factor * _HARMLESS_MOVE * pitch_px, True).argmax())
        for factor in (0.5, 1, 2)
    )
    return before if before is not None and wary <= before <= bold else usual
