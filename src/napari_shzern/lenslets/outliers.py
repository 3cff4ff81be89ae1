"""Spots whose displacement no wavefront explains.

The test uses neither the pupil nor the degree, so the same spots are used whichever is chosen.
A spot must disagree both with its neighbours and with a smooth fit to all spots: the first alone
would reject the steep rim of a high mode, and the second alone a real local bump.
"""

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import Lattice, LocalFit
from napari_shzern.zernike import mode_count, zernike_basis

SMALLEST_OUTLIER = 0.015  # pitches
_MEDIANS = 5.0  # about six standard deviations
_ROUNDS = 6
_SMOOTH_DEGREE = 8
_FEWEST_SPOTS = 12


def find_outliers(indices: Ints, displacements_px: Floats, lit: Floats, lattice: Lattice) -> Mask:
    """Which spots are outliers; `lit` is about each lenslet's lit fraction, from 0 to 1."""
    outliers = np.zeros(len(indices), dtype=bool)
    if len(indices) < _FEWEST_SPOTS:
        return outliers
    for _ in range(_ROUNDS):
        trust = np.where(outliers, 0, lit)
        around = LocalFit(indices, indices, lattice.kind, degree=2, pitches=2.3, trust=trust)
        local = np.linalg.norm(displacements_px - around.predict(displacements_px), axis=1)
        excess = _excess(local * lit / around.noise_gain, outliers, lattice)
        if excess.max() <= 1:
            break
        smooth = _smooth_departures(lattice.positions(indices), displacements_px, trust)
        excess[_excess(smooth * lit, outliers, lattice) <= 1] = 0
        # An outlier spoils its neighbours' predictions, so only the worst nearby goes each round.
        worst = (excess > 1) & (excess >= (excess[around.rows] * (around.rows >= 0)).max(axis=1))
        if not worst.any():
            break
        outliers |= worst
    return outliers


def _excess(departures: Floats, outliers: Mask, lattice: Lattice) -> Floats:
    """Each departure over the limit; zero for those already rejected."""
    limit = max(
        _MEDIANS * float(np.median(departures[~outliers])), SMALLEST_OUTLIER * lattice.pitch_px
    )
    return np.where(outliers, 0, departures / limit)


def _smooth_departures(centres_px: Floats, displacements_px: Floats, trust: Floats) -> Floats:
    """Residuals from one polynomial through all spots, corrected for each spot's pull on it."""
    offsets = centres_px - centres_px.mean(axis=0)
    degree = max(d for d in range(_SMOOTH_DEGREE + 1) if 3 * mode_count(d) <= len(trust))
    terms = zernike_basis(degree, *(offsets / np.linalg.norm(offsets, axis=1).max()).T)
    weighted = terms.T * trust
    solver = np.linalg.pinv(weighted @ terms, hermitian=True) @ weighted
    leverage = np.einsum("sm,ms->s", terms, solver)
    residuals = np.linalg.norm(displacements_px - terms @ (solver @ displacements_px), axis=1)
    return np.asarray(residuals / np.sqrt(np.maximum(1 - leverage, 1e-3)))
