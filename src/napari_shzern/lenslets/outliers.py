"""Spots whose displacement no wavefront explains.

The test uses neither the pupil nor the degree, so the same spots are used whichever is chosen.
A spot is a suspect if it disagrees both with its neighbours and with a smooth fit to all spots.
But so do the spots over a pushed actuator. A wavefront's slopes add up to zero round any loop,
however sharp it is, so a suspect is an outlier only if the loops through it say the same.
"""

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import Lattice, LocalFit, rows_around
from napari_shzern.lenslets.smooth import SmoothFit
from napari_shzern.ranks import median

SMALLEST_OUTLIER = 0.015  # pitches
_MEDIANS = 5.0  # about six standard deviations
_ROUNDS = 6
_FEWEST_SPOTS = 12
_STANDS_OUT = 0.6
_CURL_EXPLAINS = 0.75  # of an outlier's departure
# The smallest loops, as steps from one of their corners.
_LOOPS = {
    "square": np.array([[(0, 0), (1, 0), (1, 1), (0, 1)]]),
    "hexagonal": np.array([[(0, 0), (1, 0), (0, 1)], [(0, 0), (0, 1), (-1, 1)]]),
}


def find_outliers(
    indices: Ints, displacements: Floats, lit: Floats, lattice: Lattice, smooth: SmoothFit
) -> Mask:
    """Which of these displacements, in pitches, are outliers; `lit` is each one's lit fraction."""
    outliers = np.zeros(len(indices), dtype=bool)
    if len(indices) < _FEWEST_SPOTS:
        return outliers
    rough = np.linalg.norm(smooth.residuals(displacements), axis=1) * lit
    rough /= np.sqrt(np.maximum(1 - smooth.leverage, 1e-3))
    suspects = rough > _limit(rough, lit)
    for _ in range(_ROUNDS if suspects.any() else 0):
        trust = np.where(outliers, 0, lit)
        around = LocalFit(indices, indices, lattice.kind, degree=2, pitches=2.3, trust=trust)
        departures = displacements - around.predict(displacements)
        sizes = np.linalg.norm(departures, axis=1) * lit / around.noise_gain
        blamed = _errors_by_curl(indices, displacements, departures, trust, lattice)
        guilty = (blamed * departures).sum(axis=1) > _CURL_EXPLAINS * (departures**2).sum(axis=1)
        excess = sizes * (suspects & guilty & ~outliers & (sizes > _limit(sizes, trust)))
        # An outlier spoils its neighbours' predictions, so only the worst nearby goes each round.
        worst = (excess > 0) & (excess >= (excess[around.rows] * (around.rows >= 0)).max(axis=1))
        # Beside a sharp bump the loops themselves are inexact.
        beside = ((sizes * ~outliers)[around.rows] * (around.rows >= 0)).max(axis=1)
        worst &= sizes > _STANDS_OUT * beside
        if not worst.any():
            break
        outliers |= worst
    return outliers


def _limit(departures: Floats, trust: Floats) -> float:
    typical = median(departures[trust >= 0.3 * trust.max()])
    return max(_MEDIANS * typical, SMALLEST_OUTLIER)


def _errors_by_curl(
    indices: Ints, displacements: Floats, departures: Floats, trust: Floats, lattice: Lattice
) -> Floats:
    """The error of each spot that would best close its loops; its departure, where it has none."""
    normal = np.tile(0.02 * np.eye(2), (len(indices), 1, 1))
    pushes = 0.02 * departures
    for loop in _LOOPS[lattice.kind]:
        corners = rows_around(indices, indices, loop)
        corners = corners[(corners >= 0).all(axis=1)]
        weights = trust[corners].min(axis=1) ** 2
        places = loop @ lattice.basis_px / lattice.pitch_px
        along = (np.roll(places, -1, axis=0) - np.roll(places, 1, axis=0)) / 2
        circulation = np.einsum("lka,ka->l", displacements[corners], along)
        circulation -= median(circulation) if len(corners) else 0  # a turned lattice
        for rows, way in zip(corners.T, along, strict=True):
            normal[rows] += weights[:, None, None] * np.outer(way, way)
            pushes[rows] += (weights * circulation)[:, None] * way
    return np.asarray(np.linalg.solve(normal, pushes[..., None])[..., 0])
