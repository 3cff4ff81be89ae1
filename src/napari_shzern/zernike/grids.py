"""A sum of Zernike modes on a grid, as two small matrix products.

The sum is a polynomial in x and y, so its values on a few Chebyshev nodes fix it everywhere.
The cost hardly depends on the number of modes, and no image is made for any of them.
"""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from napari_shzern.arrays import Floats
from napari_shzern.zernike.coefficients import Coefficients
from napari_shzern.zernike.polynomials import zernike_basis

_HIGHEST_KEPT = 10  # the modes' values on the nodes take memory as the degree's fourth power


def interpolate_grid(coefficients: Coefficients, x: Floats, y: Floats) -> Floats:
    """The wavefront as (len(y), len(x)), for axes that lie within ±1.

    Modes grow as 2.4^n towards the corners of the square, and so does the rounding error.
    """
    degree = coefficients.degree
    nodes, from_nodes = _nodes(degree)
    if degree <= _HIGHEST_KEPT:
        at_nodes: Floats = _basis_at_nodes(degree) @ coefficients.values
    else:
        at_nodes = coefficients.evaluate(nodes, nodes[:, None])
    down, across = (chebyshev.chebvander(axis, degree) @ from_nodes for axis in (y, x))
    return np.asarray(down @ at_nodes @ across.T)


@cache
def _nodes(degree: int) -> tuple[Floats, Floats]:
    """The nodes, and the matrix from values there to Chebyshev coefficients."""
    nodes = chebyshev.chebpts1(degree + 1)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, degree))


@cache
def _basis_at_nodes(degree: int) -> Floats:
    nodes = _nodes(degree)[0]
    return np.ascontiguousarray(zernike_basis(degree, nodes, nodes[:, None]))
