"""The smooth wavefront behind a set of displacements, whatever the beam's shape.

It serves as evidence only, and needs no pupil. Lengths are in pitches, along rows and columns.
"""

from functools import cache, cached_property

import numpy as np
from numpy.typing import DTypeLike

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import circle_around
from napari_shzern.zernike import gradient_matrices, mode_count, zernike_basis

_HIGHEST_DEGREE = 9
_MODES_PER_SPOT = 0.6


@cache
def _differentiation(degree: int, rows: int, cols: int) -> Floats:
    """From the modes but piston to those of their derivative."""
    matrix = np.eye(mode_count(degree))[:, 1:]
    for done, axis in enumerate([0] * rows + [1] * cols):
        matrix = gradient_matrices(degree - done)[axis] @ matrix if done < degree else matrix[:0]
    return np.pad(matrix, ((0, mode_count(degree) - len(matrix)), (0, 0)))


class SmoothFit:
    """The gradient of a polynomial, fitted with these weights to displacements at these places."""

    def __init__(self, places: Floats, weights: Floats) -> None:
        middle, radius = circle_around(places[weights > 0.01 * weights.max()])
        self._reach = radius + 0.3
        room = _MODES_PER_SPOT * weights.sum() ** 2 / (weights**2).sum()
        self.degree = max(
            d for d in range(1, _HIGHEST_DEGREE + 1) if mode_count(d) <= room or d < 3
        )
        unit = (places - middle) / self._reach
        unit /= np.maximum(np.hypot(*unit.T), 1)[:, None]
        self._basis = zernike_basis(self.degree, *unit.T)
        self._design = self.derivatives(np.eye(2, dtype=int), np.s_[:])
        self.weigh(weights)

    def weigh(self, weights: Floats) -> None:
        """Use other weights from now on."""
        self.weights, design = weights, self._design.reshape(2 * len(weights), -1)
        self._paired_weights = np.repeat(weights, 2)
        roots = np.sqrt(self._paired_weights)[:, None]
        weighted = design * roots
        normal = weighted.T @ weighted
        # A light damping keeps the fit defined where the beam fills little of its circle.
        self._covariance = np.linalg.inv(normal + np.diag(1e-7 * np.diag(normal) + 1e-12))
        weighted *= roots
        self.solver = (weighted @ self._covariance).T  # from the displacements, flattened

    def derivatives(self, orders: Ints, modes: slice, dtype: DTypeLike = float) -> Floats:
        """(places, orders, modes): the modes after piston, differentiated along each axis."""
        matrices = [_differentiation(self.degree, *order)[:, modes] for order in orders.tolist()]
        matrix = np.stack(matrices, axis=1) / self._reach ** orders.sum(axis=1, keepdims=True)
        lower = slice(np.flatnonzero(matrix.any(axis=(1, 2))).max(initial=0) + 1)
        return np.tensordot(self._basis[:, lower].astype(dtype), matrix[lower].astype(dtype), 1)

    def solve(self, displacements: Floats) -> Floats:
        """The modes (..., modes) of displacements (..., places, 2)."""
        return np.asarray(displacements.reshape(*displacements.shape[:-2], -1) @ self.solver.T)

    def residuals(self, displacements: Floats) -> Floats:
        """What the fit leaves of displacements (..., places, 2)."""
        fitted = self.solve(displacements) @ self._design.reshape(2 * len(self.weights), -1).T
        return np.asarray(displacements - fitted.reshape(displacements.shape))

    def dot(self, first: Floats, second: Floats) -> Floats:
        """The weighted sum of the product of two sets of displacements."""
        products = first * second
        return np.asarray(products.reshape(*products.shape[:-2], -1) @ self._paired_weights)

    def variance(self, residuals: Floats) -> Floats:
        """That of one displacement of weight 1, along one axis, by these residuals."""
        freedom = 2 * int(np.count_nonzero(self.weights > 0.01)) - len(self.solver)
        return np.asarray(self.dot(residuals, residuals) / max(freedom, 1))

    def mean_square(self, modes: Floats) -> Floats:
        """That of the wavefronts with these modes (..., modes), over the beam."""
        return np.asarray(((modes @ self._spread) * modes).sum(axis=-1))

    @property
    def noise_gain(self) -> float:
        """The mean square of the wavefront that noise of variance 1 gives."""
        return float((self._spread * self._covariance).sum())

    @property
    def leverage(self) -> Floats:
        """The share of each spot's own error that the fit takes up."""
        own = np.einsum("dm,md->d", self._design.reshape(self.solver.T.shape), self.solver)
        return np.asarray((own[::2] + own[1::2]) / 2)

    @cached_property
    def _spread(self) -> Floats:
        shares = self.weights / self.weights.sum()
        values = self._basis[:, 1:] - shares @ self._basis[:, 1:]
        return np.asarray((values.T * shares) @ values)
