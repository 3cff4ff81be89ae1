"""What the slopes hold, whichever degree is reported: each degree's share, curl, and noise.

Any smooth field of slopes splits into the gradients of the modes, degree by degree, and a rest that
is the gradient of nothing. The parts are made orthogonal over the lenslets, so they need no
well-conditioned fit, and each takes an equal share of the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.zernike import gradient_matrices, mode_count, modes

_MODES_PER_SPOT = 0.7
_DEGREES_BEYOND = 2
_SIGNIFICANCE = 5.0


def content_degree(spots: float, averaged: int) -> int:
    """The degree of the averages with which to look beyond a fit that needs `averaged`."""
    wanted = range(max(averaged, 8) + _DEGREES_BEYOND + 1)
    return max((d for d in wanted if mode_count(d) <= _MODES_PER_SPOT * spots), default=0)


@dataclass(frozen=True, eq=False)
class Content:
    """Each part's mean square slope on the unit pupil, and what noise alone would give it."""

    squares: Floats  # the gradients from tilt on, a turn of the lattice, then the curl
    noise: float
    steepness: Floats  # the mean square slope that a mode of unit RMS adds to those below it

    def beyond(self, degree: int) -> float:
        """The RMS of the wavefront above this degree, as far as it is clear of the noise."""
        above = slice(mode_count(degree) - 1, len(self.steepness))
        return math.sqrt(self._clear(self.squares[above], 1 / self.steepness[above]))

    @property
    def curl(self) -> float:
        """The RMS slope that is no gradient, as far as it is clear of the noise."""
        squares = self.squares[len(self.steepness) + 1 :]
        return math.sqrt(self._clear(squares, np.ones(len(squares))))

    def _clear(self, squares: Floats, weights: Floats) -> float:
        excess = float(squares @ weights - self.noise * weights.sum())
        chance = self.noise * math.sqrt(2 * (weights @ weights))
        return excess if excess > _SIGNIFICANCE * chance else 0.0


class ContentAnalyser:
    """For one set of lenslets, with these weights and averages of the modes up to `degree`."""

    def __init__(self, weights: Floats, averages: Floats, degree: int) -> None:
        self._weights, count = weights / weights.sum(), mode_count(degree)
        averages = averages[:, :count]
        self._weighted = np.ascontiguousarray(averages.T * self._weights)
        root = np.linalg.cholesky(self._weighted @ averages + 1e-10 * np.eye(count))
        fields = np.vstack(gradient_matrices(degree + 1))[:, 1:]
        if degree:
            turn = np.zeros((2 * count, 1))
            turn[1], turn[count + 2] = -1, 1  # (−y, x)
            fields = np.hstack([fields, turn])
        parts = np.linalg.qr(np.kron(np.eye(2), root.T) @ fields, mode="complete")[0]
        self._split = parts.T @ np.kron(np.eye(2), np.linalg.inv(root))
        self._freedom = max(2 * (1 / float(self._weights @ self._weights) - count), 1)
        self._steepness = np.array(
            [(2 if abs(m) == n else 4) * n * (n + 1.0) for n, m in modes(degree + 1)[1:]]
        )

    def analyse(self, slopes: Floats) -> Content:
        """The content of slopes (lenslets, 2)."""
        x, y = slopes.T
        squares = (self._split @ np.concatenate([self._weighted @ x, self._weighted @ y])) ** 2
        rest = float(self._weights @ (x * x + y * y) - squares.sum())
        return Content(squares, max(rest, 0) / self._freedom, self._steepness)
