"""An aperture's coordinates on the panel, and a surface carried from one aperture to another."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.slm.panel import Panel
from napari_shzern.zernike import Coefficients, zernike_basis

# A beam that loses no more than this share of its radius to the panel's edge is still a disc.
_CLIPPED_RIM = 0.15


def axes_of(aperture: Pupil, window: tuple[slice, slice]) -> tuple[Floats, Floats]:
    """x of each column and y of each row of a window of the panel, on the unit aperture."""
    rows, cols = (np.arange(part.start, part.stop, dtype=float) for part in window)
    x = aperture.to_unit(np.column_stack([np.zeros_like(cols), cols]))[:, 0]
    y = aperture.to_unit(np.column_stack([rows, np.zeros_like(rows)]))[:, 1]
    return x, y


def moved(coefficients: Coefficients, source: Pupil, target: Pupil) -> Coefficients:
    """The same surface over the panel, as modes of the disc `target` instead of `source`."""
    if (source.row, source.col, source.radius) == (target.row, target.col, target.radius):
        return coefficients
    degree = coefficients.degree
    radii = np.sqrt((chebyshev.chebpts1(degree // 2 + 1) + 1) / 2)
    angles = np.linspace(0, 2 * np.pi, 2 * degree + 1, endpoint=False)
    points = np.outer(radii, np.exp(1j * angles)).ravel()
    on_source = source.to_unit(target.to_pixels(np.column_stack([points.real, points.imag])))
    basis = zernike_basis(degree, points.real, points.imag)
    values = np.linalg.lstsq(basis, coefficients.evaluate(*on_source.T))[0]
    return Coefficients(values, coefficients.unit, coefficients.wavelength_nm)


def apart_px(first: Pupil, second: Pupil) -> float:
    """The distance between two centres."""
    return math.hypot(first.row - second.row, first.col - second.col)


def overhang_px(disc: Pupil, other: Pupil) -> float:
    """How far `disc` reaches past `other`; negative if it lies within."""
    return apart_px(disc, other) + disc.radius - other.radius


def shared_disc(first: Pupil, second: Pupil) -> Pupil | None:
    """The largest disc within both, or None if they do not meet. It has no hole."""
    for inner, outer in ((first, second), (second, first)):
        if overhang_px(inner, outer) <= 0:
            return Pupil(inner.row, inner.col, inner.radius)
    apart = apart_px(first, second)
    if (radius := (first.radius + second.radius - apart) / 2) < 1:
        return None
    share = (first.radius - radius) / apart
    row, col = (a + share * (b - a) for a, b in ((first.row, second.row), (first.col, second.col)))
    return Pupil(row, col, radius)


def within_panel(beam: Pupil, panel: Panel) -> Pupil:
    """The aperture for a beam: its own disc, or if the panel cuts that short, the largest in both.

    It is rounded to what the dock shows, so that it can be typed again.
    """
    centre, last = np.array([beam.row, beam.col]), np.array(panel.shape) - 1.0
    radius = beam.radius
    if min(*centre, *(last - centre)) < (1 - _CLIPPED_RIM) * radius:
        for radius in np.arange(min(beam.radius, min(panel.shape) / 2), 1, -0.5):
            nearest = np.clip(centre, radius - 0.5, last - radius + 0.5)
            if math.dist(nearest, centre) + radius <= beam.radius:
                centre = nearest
                break
    return rounded(Pupil(centre[0], centre[1], radius))


def rounded(disc: Pupil) -> Pupil:
    """To a tenth of a pixel, and a hundredth of the radius for the hole."""
    row, col, radius = (round(length, 1) for length in (disc.row, disc.col, max(disc.radius, 1)))
    return Pupil(row, col, radius, min(round(disc.obscuration, 2), 0.95))
