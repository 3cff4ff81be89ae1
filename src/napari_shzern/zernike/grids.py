"""A sum of Zernike modes on a grid, as two small matrix products.

The sum is a polynomial in x and y, so its values on a few Chebyshev nodes fix it everywhere.
The cost hardly depends on the number of modes, and no image is made for any of them.
"""

import numpy as np
from numpy.polynomial import chebyshev

from napari_shzern.arrays import Floats
from napari_shzern.zernike.coefficients import Coefficients


def interpolate_grid(coefficients: Coefficients, x: Floats, y: Floats) -> Floats:
    """The wavefront as (len(y), len(x)), for axes that lie within ±1.

    Modes grow as 2.4^n towards the corners of the square, and so does the rounding error.
    """
    degree = coefficients.degree
    nodes = chebyshev.chebpts1(degree + 1)
    from_nodes = np.linalg.inv(chebyshev.chebvander(nodes, degree))
    down, across = (chebyshev.chebvander(axis, degree) @ from_nodes for axis in (y, x))
    return np.asarray(down @ coefficients.evaluate(nodes, nodes[:, None]) @ across.T)
