"""Which lenslet of the reference each spot of a frame belongs to.

Both frames are already indexed along their lattices, so what is left is one whole-pitch shift.
The beam's outline settles it where both frames show the same outline.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from napari_shzern.arrays import Floats, Ints
from napari_shzern.beam import lit_by
from napari_shzern.frames import inside_frame
from napari_shzern.geometry import Lattice, fit_affine
from napari_shzern.problems import Caution, Severity
from napari_shzern.spots import Spots

FURTHEST_JUMP = 0.3  # pitches in one frame; further, and a spot may be taken for its neighbour
_LARGEST_TURN_DEG, _USELESS_TURN_DEG = 0.75, 5.0
# Outlines are the same if a shift by one lenslet makes the mismatch this many times worse.
_CLEARLY_WORSE = 2.5
_LEAST_EVIDENCE = 1.5  # lenslets
_NEARLY_ALL = 0.93


@dataclass(frozen=True, eq=False)
class Match:
    """A frame's index plus `shift` is the reference's."""

    shift: Ints
    warnings: tuple[Caution, ...]


def match(spots: Spots, reference: Spots, drift_px: Floats | None = None) -> Match:
    """Match the origins of two lattices that are numbered along the same axes.

    `drift_px` is the mean displacement in the frame before, from which this one may go on.
    """
    turned, indices = _turn_warning(spots.lattice, reference.lattice), spots.indices
    both = np.vstack([indices, reference.indices])
    low, size = both.min(axis=0) - 3, np.ptp(both, axis=0) + 7
    lit, seen = _maps(spots, low, size)
    reference_lit, reference_seen = _maps(reference, low, size)

    padded = [fft.next_fast_len(length, real=True) for length in 2 * size - 1]
    own, own_squared, own_seen = fft.rfft2(np.array([lit, lit**2, seen])[:, ::-1, ::-1], padded)
    other = fft.rfft2(np.array([reference_lit, reference_seen, reference_lit**2]), padded)
    # The sums of their products, for every shift.
    sums = fft.irfft2([own * other[0], own_squared * other[1] + own_seen * other[2]], padded)
    overlap, squares = sums[:, : 2 * size[0] - 1, : 2 * size[1] - 1].reshape(2, -1)
    mismatch = squares - 2 * overlap
    shifts = (np.indices(2 * size - 1).reshape(2, -1) - (size[:, None] - 1)).T
    affine = fit_affine(reference.indices, reference.positions_px)
    unshifted = spots.positions_px.mean(axis=0) - indices.mean(axis=0) @ affine[:2] - affine[2]
    moves = (unshifted[:, None] - affine[:2].T @ shifts.T).T
    tilts = np.linalg.norm(moves, axis=1)

    likely = np.flatnonzero(overlap > 0.5 * overlap.max())
    best, *others = likely[np.argsort(mismatch[likely])]
    rival = min((mismatch[other] for other in others), default=np.inf)
    if rival > max(_CLEARLY_WORSE * mismatch[best], mismatch[best] + _LEAST_EVIDENCE):
        if tilts[best] < tilts.min() + 0.1 * reference.lattice.pitch_px:
            return Match(shifts[best], turned)
        severity: Severity = "warning"
        message = (
            f"The spots moved by {tilts[best] / reference.lattice.pitch_px:.1f} pitches together. "
            "The beam's outline says that this is tilt; if the beam itself moved across the "
            "lenslets, the tilt is off by whole pitches, so take a new reference."
        )
    else:
        plausible = np.flatnonzero(overlap >= _NEARLY_ALL * overlap.max())
        best = plausible[tilts[plausible].argmin()]
        if drift_px is not None:
            jumps = np.linalg.norm(moves[likely] - drift_px, axis=1)
            if jumps.min() < FURTHEST_JUMP * reference.lattice.pitch_px:
                best = likely[jumps.argmin()]
        severity = "note"
        message = (
            "The two frames share no outline, so tilt is known only up to whole pitches. The "
            "other modes hold; for tilt, take the reference through the same aperture."
        )
    return Match(shifts[best], (*turned, Caution("tilt_ambiguous", message, severity)))


def _turn_warning(lattice: Lattice, wanted: Lattice) -> tuple[Caution, ...]:
    angle = (lattice.rotation_deg - wanted.rotation_deg + 180) % 360 - 180
    message = (
        f"The frame's lattice is turned by {angle:.1f}° from the reference's, which no wavefront "
        "does; take a new reference without moving the lenslets or the camera."
    )
    if abs(angle) <= _LARGEST_TURN_DEG:
        return ()
    useless = abs(angle) > _USELESS_TURN_DEG
    return (Caution("reference_turned", message, "unreliable" if useless else "warning"),)


def _maps(spots: Spots, low: Ints, size: Ints) -> tuple[Floats, Floats]:
    """Over a grid of lattice sites: how well lit each is, and whether its spot would be in view."""
    affine = fit_affine(spots.indices, spots.positions_px)
    grid = np.moveaxis(np.indices(size.tolist()), 0, -1) + low
    places = grid @ affine[:2] + affine[2]
    seen = inside_frame(places, spots.frame_shape, 0.4 * spots.lattice.pitch_px).astype(float)
    lit: Floats = np.zeros(size)
    if spots.beam_shape == "round":  # whatever spots are lost within it
        lit = lit_by(spots.pupil, spots.lattice.positions(grid), spots.lattice.pitch_px)
    else:
        # Capped, so that the twinkling of wholly lit lenslets counts for nothing.
        lit[tuple((spots.indices - low).T)] = np.minimum(spots.lit / 0.7, 1)
    return lit * seen, seen
