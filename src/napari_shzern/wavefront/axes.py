"""The same wavefront on other axes."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.zernike import Coefficients, mode_count, mode_index, modes, require_coefficients


def on_axes(coefficients: Coefficients, rotation_deg: float, mirrored: bool) -> Coefficients:
    """The coefficients on axes whose x points `rotation_deg` anticlockwise from the present x.

    The new y lies 90° anticlockwise from the new x, or clockwise if `mirrored`.
    """
    require_coefficients(coefficients)
    if not rotation_deg and not mirrored:
        return coefficients
    turn, errors = _turn(coefficients.degree, rotation_deg, mirrored), coefficients.errors
    return replace(
        coefficients,
        values=turn @ coefficients.values,
        errors=None if errors is None else np.sqrt(turn**2 @ errors**2),
    )


@lru_cache(maxsize=16)
def _turn(degree: int, rotation_deg: float, mirrored: bool) -> Floats:
    turn = np.zeros((mode_count(degree),) * 2)
    for index, (n, m) in enumerate(modes(degree)):
        angle = m * math.radians(rotation_deg)
        sign = -1 if mirrored and m < 0 else 1
        turn[index, mode_index(n, -m)] = sign * math.sin(angle)
        turn[index, index] = sign * math.cos(angle)
    return turn
