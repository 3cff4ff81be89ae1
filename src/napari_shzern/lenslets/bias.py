"""Two ways in which a spot's displacement is not the mean slope over its lenslet.

The pull. Unless the chip is exactly where the lenslet's rays meet, a spot lies off by a fraction of
the distance from the lenslet's middle to the centre of its light. Akondi and Dubra describe it.

The wings. The centre of all a spot's light follows the mean slope, but its peak follows the plane
that best fits the wavefront over the lenslet. A window leaves out the far wings, and lies between.

Lengths are in pitches, along rows and columns.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.beam import Light, Profile, cell_points, lit_points
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.lenslets.smooth import SmoothFit
from napari_shzern.spots import Estimator, SpotFlag, Spots

BENT_MODES = slice(2, 35)  # tilt has no wings, and past degree 7 there is mostly noise
_FEWEST_FOR_PROFILE = 20
_FURTHEST_PULL = 0.1
# The terms of the wavefront's Taylor series in which the two slopes differ.
_ORDERS = np.array([(2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)])


@dataclass(frozen=True, eq=False)
class Lighting:
    """How the light lies within each lenslet.

    `rim` lists those that the beam's edge cuts, and `shares` their light at each of `points`.
    `pulls` is the way to the centre of the light that the beam's profile alone would give.
    """

    points: Floats
    rim: Ints
    shares: Floats
    pulls: Floats

    @cached_property
    def centres(self) -> Floats:
        """From each lenslet's middle to the centre of its light."""
        centres = self.pulls.copy()
        centres[self.rim] = self._weights(1.0) @ self.points
        return centres

    @cached_property
    def peak_less_mean(self) -> Floats:
        """(lenslets, 2, terms): the slope of the best plane less the mean slope, term by term."""
        even = np.full((1, len(self.points)), 1 / len(self.points))
        terms = np.repeat(_differences(self.points, even, even), len(self.pulls), axis=0)
        # The peak weighs the light by its amplitude, and so feels a fifth of the profile's pull.
        terms[:, 0, :2] -= 0.8 * self.pulls
        terms[:, 1, 1:3] -= 0.8 * self.pulls
        terms[self.rim] = _differences(self.points, self._weights(1.0), self._weights(0.5))
        return terms

    @property
    def levers(self) -> Floats:
        """(2, lenslets, 2): what a pull of 1 does to the centre of a spot, and more to its peak.

        A chip off focus is the same as defocus in each lenslet.
        """
        return np.array([self.centres, self.peak_less_mean[..., 0] + self.peak_less_mean[..., 2]])

    def _weights(self, power: float) -> Floats:
        """The light at the points of the rim's lenslets, with the profile raised to a power."""
        growth = self.pulls[self.rim] @ self.points.T / self.points.var()
        weights = self.shares * np.exp(power * growth)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def find_lighting(
    spots: Spots, rows: Ints, sites_px: Floats, pupil: Pupil, lattice: Lattice
) -> Lighting:
    """That of some of these spots, whose lenslets and beam lie at `sites_px` and `pupil`."""
    unit, pitch = Lattice(lattice.kind, 1.0), lattice.pitch_px
    turn = np.linalg.solve(unit.basis_px, lattice.basis_px) / pitch
    points = cell_points(lattice.kind) @ turn
    beam = Pupil(0, 0, pupil.radius / pitch, pupil.obscuration)
    sites = (sites_px - (pupil.row, pupil.col)) / pitch
    distances = np.hypot(*sites.T)
    edges = [beam.radius] + [beam.radius * beam.obscuration] * (beam.obscuration > 0)
    cut = (np.abs(distances[:, None] - edges) < 0.8).any(axis=1)
    rim = np.flatnonzero(cut & (spots.beam_shape == "round"))
    shares = np.maximum(lit_points(sites[rim, None] + points, beam), 1e-9)

    light = Light(lattice.kind, spots.indices, spots.flux, np.ones(len(spots), dtype=bool))
    plain = (spots.flags & (SpotFlag.EDGE | SpotFlag.SATURATED).value == 0) & (spots.lit > 0.3)
    pulls = np.zeros_like(sites)
    if np.count_nonzero(plain) >= _FEWEST_FOR_PROFILE:
        # The centre of the light lies σ²·∇ln I away, with σ² a lenslet's variance along an axis.
        growth = Profile(light, plain).growth(light.sites[rows]) @ turn
        pulls = np.clip(points.var() * growth, -_FURTHEST_PULL, _FURTHEST_PULL)
    return Lighting(points, rim, shares, pulls)


def wing_share(estimator: Estimator, width_px: float) -> float:
    """How far a window is from the mean slope (0) to the peak's (1), for a diffraction spot.

    The form follows Fresnel propagation through square lenslets.
    """
    if not width_px or estimator.threshold is not None:
        return 0.0
    return float((1 + (estimator.core_px / (2 * width_px)) ** 4) ** -0.25)


def pixel_locking_px(estimator: Estimator, width_px: float) -> float:
    """About how far a spot this sharp is drawn to the middle of a pixel, which nothing corrects."""
    return 0.1 * exp(-(width_px**2)) / estimator.core_px**2


def wings_of_modes(lighting: Lighting, smooth: SmoothFit) -> Floats:
    """(lenslets, 2, modes): the slope of the best plane less the mean slope, for each bent mode."""
    derivatives = smooth.derivatives(_ORDERS, BENT_MODES, np.float32)
    return np.asarray(lighting.peak_less_mean.astype(np.float32) @ derivatives, float)


def _differences(points: Floats, weights: Floats, amplitudes: Floats) -> Floats:
    """(lenslets, 2, terms): that difference for each term of the Taylor series.

    The terms are taken about the lenslet's middle, and then moved to the centre of its light.
    """
    every = np.vstack([np.eye(2, dtype=int), _ORDERS])
    values = _taylor_terms(points, every)
    weighted = (points.T - (amplitudes @ points)[:, :, None]) * amplitudes[:, None]
    sums = np.tensordot(weighted, values, 1)
    planes = np.linalg.inv(sums[..., :2] + 1e-4 * np.eye(2)) @ sums
    means = np.tensordot(weights, _taylor_terms(points, every - every[:2, None]), 1)
    moves = _taylor_terms(-weights @ points, _ORDERS - every[:, None])
    return np.asarray((planes - means) @ moves)


def _taylor_terms(points: Floats, orders: Ints) -> Floats:
    """(points, ...): rⁱ·cʲ / (i!·j!) for the orders (..., 2), and zero for a negative one."""
    x = points.T
    rows, cols = np.stack([np.ones_like(x), x, x * x / 2, x * x * x / 6, np.zeros_like(x)], axis=2)
    i, j = np.moveaxis(np.maximum(orders, -1), -1, 0)
    return np.asarray(rows[:, i] * cols[:, j])
