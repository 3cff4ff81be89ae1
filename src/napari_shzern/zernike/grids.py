"""A sum of Zernike modes on a grid, as two small matrix products.

The sum is a polynomial in x and y, so its values on a few Chebyshev nodes fix it everywhere.
The cost hardly depends on the number of modes, and no image is made for any of them.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from napari_shzern.arrays import Floats
from napari_shzern.zernike.coefficients import Coefficients
from napari_shzern.zernike.polynomials import zernike_basis


def interpolate_grid(coefficients: Coefficients, x: Floats, y: Floats) -> Floats:
    """The wavefront as (len(y), len(x)), for axes that lie within ±1.

    Modes grow as 2.4^n towards the corners of the square, and so does the rounding error.
    """
    degree = coefficients.degree
    basis, from_nodes = _at_nodes(degree)
    down, across = (chebyshev.chebvander(axis, degree) @ from_nodes for axis in (y, x))
    return np.asarray(down @ (basis @ coefficients.values) @ across.T)


@lru_cache(maxsize=8)
def _at_nodes(degree: int) -> tuple[Floats, Floats]:
    """Every mode on the nodes, and the matrix from values there to Chebyshev coefficients."""
    nodes = chebyshev.chebpts1(degree + 1)
    basis = np.ascontiguousarray(zernike_basis(degree, nodes, nodes[:, None]))
    return basis, np.linalg.inv(chebyshev.chebvander(nodes, degree))
