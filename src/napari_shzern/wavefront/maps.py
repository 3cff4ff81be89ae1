"""A wavefront over its pupil: as a picture, and as RMS and peak-to-valley."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.problems import InputError, require_finite, require_obscuration
from napari_shzern.zernike import (
    Coefficients,
    interpolate_grid,
    jacobi_series,
    mode_index,
    require_coefficients,
    rms_scale,
)

# Past this, interpolation loses digits that a map or a PSF would show.
_MAX_INTERPOLATED_DEGREE = 16


@dataclass(frozen=True, eq=False)
class WavefrontMap:
    """Samples indexed (row, column) like the frame, in the coefficients' unit; NaN where dark.

    Sample [i, j] lies at the frame's `origin_px` + (i, j)·`step_px`.
    """

    values: Floats
    origin_px: tuple[float, float]
    step_px: float


def wavefront_map(coefficients: Coefficients, pupil: Pupil, *, max_size: int = 512) -> WavefrontMap:
    """A wavefront as a picture over the frame.

    Parameters
    ----------
    coefficients
        On the frame's axes, such as a result's `frame_coefficients`.
    pupil
        In the frame's pixels.
    max_size
        The most samples across. A wider pupil is sampled on every k-th pixel.

    Returns
    -------
    WavefrontMap
        `values` in the coefficients' unit, indexed (row, column), and NaN outside the pupil. Sample
        [i, j] lies at the frame's `origin_px` + (i, j)·`step_px`.
    """
    require_coefficients(coefficients)
    if not isinstance(pupil, Pupil):
        raise InputError(f"The pupil must be a Pupil(row, col, radius), not {pupil!r}.")
    if require_finite("map's size", max_size) < 2:
        raise InputError(f"A map needs at least 2 samples across, not {max_size}.")
    step = math.floor(2 * pupil.radius / max_size) + 1
    rows, cols = (
        step * np.arange(np.ceil(first), max(np.floor(last), np.ceil(first)) + 1)
        for first, last in np.add.outer((pupil.row, pupil.col), (-pupil.radius, pupil.radius))
        / step
    )
    x, y = unit_axes(pupil, rows, cols)
    values = sample_grid(coefficients, x, y)
    radius2 = np.add.outer(y * y, x * x)
    values[(radius2 > 1) | (radius2 < pupil.obscuration**2)] = np.nan
    return WavefrontMap(values, (float(rows[0]), float(cols[0])), float(step))


def unit_axes(pupil: Pupil, rows: Floats, cols: Floats) -> tuple[Floats, Floats]:
    """The x of each of these columns and the y of each of these rows, on the unit pupil."""
    x = pupil.to_unit(np.column_stack([np.zeros_like(cols), cols]))[:, 0]
    return x, pupil.to_unit(np.column_stack([rows, np.zeros_like(rows)]))[:, 1]


def sample_grid(coefficients: Coefficients, x: Floats, y: Floats) -> Floats:
    """The wavefront at every pair of these coordinates of the unit pupil, as (len(y), len(x))."""
    if coefficients.degree > _MAX_INTERPOLATED_DEGREE:
        return coefficients.evaluate(x, y[:, None])
    return interpolate_grid(coefficients, x, y)


def wavefront_rms(coefficients: Coefficients, obscuration: float = 0.0) -> float:
    """The RMS about the mean over the disc or annulus, exactly, in the coefficients' unit."""
    hole = require_obscuration(obscuration) ** 2
    if not hole:
        return coefficients.rms
    places, weights = legendre.leggauss(coefficients.degree // 2 + 1)
    cosines, sines = _harmonics(coefficients, np.sqrt(hole + (1 - hole) * (places + 1) / 2))
    cosines[0] -= cosines[0] @ weights / 2
    variances = cosines[0] ** 2 + (cosines[1:] ** 2 + sines[1:] ** 2).sum(axis=0) / 2
    return math.sqrt(variances @ weights / 2)


def peak_to_valley(coefficients: Coefficients, obscuration: float = 0.0) -> float:
    """The highest less the lowest value over the disc or annulus, to 0.2 %."""
    inner = require_obscuration(obscuration)
    fineness = max(coefficients.degree, 4)
    # The radii crowd towards the rim, as the modes' ripples do.
    radii = np.cos(np.linspace(0, math.acos(inner), 24 * fineness))
    phases = np.outer(
        np.arange(coefficients.degree + 1), np.linspace(0, math.tau, 64 * fineness, endpoint=False)
    )
    harmonics = np.concatenate(_harmonics(coefficients, radii))
    return float(np.ptp(harmonics.T @ np.concatenate([np.cos(phases), np.sin(phases)])))


def _harmonics(coefficients: Coefficients, radii: Floats) -> tuple[Floats, Floats]:
    """The amplitudes of cos mθ and of sin mθ on these circles, each as (m, radii)."""
    degree, values = coefficients.degree, coefficients.values
    cosines, sines = np.zeros((2, degree + 1, len(radii)))
    t = 2 * radii**2 - 1
    for order in range(degree + 1):
        for n, radial in jacobi_series(order, degree, t):
            cosines[order] += rms_scale(n, order) * values[mode_index(n, order)] * radial
            sines[order] += rms_scale(n, order) * values[mode_index(n, -order)] * radial
    powers = radii ** np.arange(degree + 1)[:, None]
    return cosines * powers, sines * powers
