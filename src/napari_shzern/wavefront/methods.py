"""Methods A and B: Zernike coefficients from the slopes over lenslets.

Both rest on one matrix H of the modes' averages over the lenslets, with each lenslet weighted by
its lit area. Method A fits the modes' gradients to the slopes. Method B fits the modes themselves
to each slope, then applies the rule of Janssen (2014), as in Biesheuvel, Janssen, Pozzi and
Pereira, "Implementation and benchmarking of a crosstalk-free method for wavefront Zernike
coefficients reconstruction using Shack-Hartmann sensor data".
"""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from napari_shzern.arrays import Floats
from napari_shzern.problems import InputError
from napari_shzern.zernike import gradient_matrices, janssen_matrices, mode_count

Method = Literal["A", "B"]
METHODS: tuple[Method, ...] = ("A", "B")

USUAL_DEGREE = 7
_SINGULAR_CONDITION = 1e6


def least_fit_degree(method: Method, degree: int) -> int:
    """The degree to which a method must fit, in order to report `degree`."""
    return degree + (method == "B")


def fitted_modes(method: Method, fit_degree: int) -> int:
    """How many modes are fitted. Method A leaves out piston; for B it carries the tilt."""
    return mode_count(fit_degree) - (method == "A")


def default_degree(method: Method, spots: int) -> int:
    """The highest degree up to 7 that keeps the fitted modes within a third of the spots."""
    return max(
        (
            degree
            for degree in range(1, USUAL_DEGREE + 1)
            if 3 * fitted_modes(method, least_fit_degree(method, degree)) <= spots
        ),
        default=1,
    )


def averaged_degree(method: Method, fit_degree: int) -> int:
    """The highest degree whose lenslet averages the fit needs."""
    return fit_degree - (method == "A")


@dataclass(frozen=True, eq=False)
class Solution:
    """Coefficients and their standard errors from piston on, and the slopes they leave."""

    values: Floats
    errors: Floats
    residuals: Floats
    squares: Floats  # of each lenslet's residual
    left_by_fit: float  # the mean square slope
    left_by_report: float  # the same, beside the gradient of the reported modes alone


class Reconstructor:
    """The linear map from slopes to coefficients, for one set of lenslets on one pupil.

    `areas` and `averages` come from `average_zernikes`, for the lenslets in use alone. Slopes are
    (lenslets, 2), the mean ∂W/∂x and ∂W/∂y on the unit pupil; coefficients come in the unit of W.
    """

    def __init__(
        self,
        areas: Floats,
        averages: Floats,
        *,
        method: Method,
        degree: int,
        fit_degree: int | None = None,
    ) -> None:
        self.method, self.degree = method, degree
        self.fit_degree = least_fit_degree(method, degree) if fit_degree is None else fit_degree
        if self.fit_degree < least_fit_degree(method, degree):
            raise InputError(
                f"Method {method} must fit to degree {least_fit_degree(method, degree)} or more "
                f"to report degree {degree}, not to {self.fit_degree}."
            )
        self._weights = areas = areas / areas.sum()
        self._modes = np.ascontiguousarray(
            averages[:, : mode_count(averaged_degree(method, self.fit_degree))].T
        )
        gram = (self._modes * areas) @ self._modes.T
        # Each method is two small matrices that act on the slopes' projections (x first, then y):
        # one gives the coefficients, and one the fitted slopes in terms of the modes.
        if method == "A":
            self._report, self._refit = self._least_squares(gram, degree)
        else:
            self._report, self._refit = self._janssen(gram, degree)
        gradient = np.zeros((2, len(gram), mode_count(degree)))
        gradient[:, : mode_count(degree - 1)] = gradient_matrices(degree)
        unreported = self._refit - gradient.reshape(2 * len(gram), -1) @ self._report
        self._gram, self._all = gram, np.vstack([self._refit, unreported, self._report])

    def in_precision(self, dtype: DTypeLike) -> "Reconstructor":
        """A copy for slopes of this type. Single precision halves the time that a fit takes."""
        other = copy.copy(self)
        other._error_shares = self._error_shares
        other._modes, other._weights = self._modes.astype(dtype), self._weights.astype(dtype)
        return other

    def solve(self, slopes: Floats) -> Floats:
        """The coefficients, in ANSI order from piston, which is zero."""
        return np.asarray(self._report @ self._project(slopes))

    def fit(self, slopes: Floats) -> Solution:
        """The coefficients, with standard errors from the scatter of the slopes about the fit.

        Each slope's own residual stands for its noise, so dim and bright spots need no noise model.
        """
        found, count = self._all @ self._project(slopes), 2 * len(self._modes)
        fitted = found[:count].astype(self._modes.dtype).reshape(2, 1, -1)
        residuals = slopes.T - (fitted @ self._modes)[:, 0]
        squares = residuals * residuals
        squares = squares[0] + squares[1]
        left, unreported = float(self._weights @ squares), found[count : 2 * count].reshape(2, -1)
        beyond = float(np.vdot(unreported @ self._gram, unreported))
        errors = np.sqrt(self._error_shares @ squares.astype(np.float32, copy=False)).astype(float)
        return Solution(found[2 * count :], errors, residuals.T, squares, left, left + beyond)

    def _project(self, slopes: Floats) -> Floats:
        # BLAS does two products with a vector in under half the time of one with two columns.
        weighted = np.multiply(slopes.T, self._weights, order="C")[:, :, None]
        return np.asarray((self._modes @ weighted).ravel(), dtype=float)

    @cached_property
    def _error_shares(self) -> Floats:
        """(modes, lenslets): what a lenslet's squared residual adds to each variance."""
        count, weighted = len(self._modes), self._modes * self._weights
        x, y = slice(count), slice(count, None)
        gains = (self._report[:, x] @ weighted) ** 2
        gains += (self._report[:, y] @ weighted) ** 2
        # The fit bends towards each spot, and so hides this share of its noise.
        both = self._refit[x, x] + self._refit[y, y]
        leverage = np.einsum("ml,ml->l", both @ weighted, self._modes) / 2
        return np.asarray(gains / (2 * np.maximum(1 - leverage, 1e-3)), dtype=np.float32)

    def _least_squares(self, gram: Floats, degree: int) -> tuple[Floats, Floats]:
        along_x, along_y = (matrix[:, 1:] for matrix in gradient_matrices(self.fit_degree))
        gradients = np.vstack([along_x, along_y])
        fit = self._inverse(along_x.T @ gram @ along_x + along_y.T @ gram @ along_y) @ gradients.T
        piston = np.zeros((1, fit.shape[1]))
        return np.vstack([piston, fit[: mode_count(degree) - 1]]), gradients @ fit

    def _janssen(self, gram: Floats, degree: int) -> tuple[Floats, Floats]:
        inverse = self._inverse(gram)
        report = np.hstack([rule @ inverse[: rule.shape[1]] for rule in janssen_matrices(degree)])
        return report, np.kron(np.eye(2), inverse)

    def _inverse(self, normal: Floats) -> Floats:
        """The inverse of a normal matrix; sets `condition`, that of the fit's design matrix."""
        sizes = np.sqrt(np.maximum(np.diag(normal), np.finfo(float).tiny))
        scale = np.outer(sizes, sizes)
        strengths, directions = np.linalg.eigh(normal / scale)
        if not strengths[0] * _SINGULAR_CONDITION**2 > strengths[-1]:
            raise InputError(
                f"The fit is singular: {len(self._weights)} spots in this pupil cannot carry the "
                f"{fitted_modes(self.method, self.fit_degree)} modes that Method {self.method} "
                f"fits to degree {self.fit_degree}; lower the degree, or check the pupil."
            )
        self.condition = float(np.sqrt(strengths[-1] / strengths[0]))
        return np.asarray((directions / strengths) @ directions.T / scale)
