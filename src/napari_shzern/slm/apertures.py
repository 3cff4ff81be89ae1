"""An aperture's coordinates on the panel, and a surface carried from one aperture to another."""

import numpy as np
from numpy.polynomial import chebyshev

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.zernike import Coefficients, zernike_basis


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
