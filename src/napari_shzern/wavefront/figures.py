"""A wavefront in the terms of an optician: tilt, curvature and refraction."""

import math
from dataclasses import dataclass

from napari_shzern.problems import require_positive
from napari_shzern.zernike import Coefficients

_STANDARD_ERRORS = 3.0  # within which a defocus is not told from none
_ROUNDING_UM = 1e-9


@dataclass(frozen=True)
class Refraction:
    """The lens that would flatten the wavefront, in dioptres, with a negative cylinder.

    The axis runs from 0 to 180°, anticlockwise from x. What is unknown is NaN.
    """

    sphere_d: float
    cylinder_d: float
    axis_deg: float


def tilt_mrad(coefficients: Coefficients, radius_mm: float) -> tuple[float, float]:
    """The angle of the best plane, along x and along y, over a pupil of this radius."""
    scale = 2 / require_positive("pupil's radius", radius_mm)
    return scale * _um(coefficients, 1, 1), scale * _um(coefficients, 1, -1)


def curvature_m(coefficients: Coefficients, radius_mm: float) -> float:
    """The radius of the sphere that has this defocus; positive for a diverging beam.

    It is infinite if the defocus is within three standard errors of zero, and NaN if unknown.
    """
    defocus = _um(coefficients, 2, 0)
    if math.isnan(defocus):
        return math.nan
    error = coefficients.to("um").error(2, 0)
    if abs(defocus) <= (0 if math.isnan(error) else _STANDARD_ERRORS * error) + _ROUNDING_UM:
        return math.inf
    # The sag r²/2R at the rim is 2√3 times the coefficient.
    return require_positive("pupil's radius", radius_mm) ** 2 / (4 * math.sqrt(3) * defocus)


def refraction(coefficients: Coefficients, radius_mm: float) -> Refraction:
    """Sphere, cylinder and axis from the three modes of degree 2, by way of power vectors."""
    area = require_positive("pupil's radius", radius_mm) ** 2
    mean = -4 * math.sqrt(3) * _um(coefficients, 2, 0) / area
    straight, oblique = (-2 * math.sqrt(6) * _um(coefficients, 2, m) / area for m in (2, -2))
    cylinder = -2 * math.hypot(straight, oblique)
    axis = math.degrees(math.atan2(oblique, straight)) / 2 % 180
    return Refraction(mean - cylinder / 2, cylinder, axis)


def _um(coefficients: Coefficients, n: int, m: int) -> float:
    return coefficients.to("um")[n, m] if n <= coefficients.degree else math.nan
