"""The figures that optics is usually specified in, as text."""

import math

from napari_shzern.wavefront import curvature_m, refraction, tilt_mrad
from napari_shzern.zernike import Coefficients


def optical_figures(coefficients: Coefficients, diameter_mm: float) -> dict[str, str]:
    """The diameter, tilt, curvature and refraction of a wavefront, by their labels."""
    radius_mm = diameter_mm / 2
    tilt, lens = tilt_mrad(coefficients, radius_mm), refraction(coefficients, radius_mm)
    return {
        "Pupil diameter": f"{diameter_mm:.4g} mm",
        "Tilt x, y": _known("{:z.3g}, {:z.3g} mrad", *tilt),
        "Radius of curvature": length_text(1000 * curvature_m(coefficients, radius_mm)),
        "Sphere": _known("{:+z.3g} D", lens.sphere_d),
        "Cylinder, axis": _known("{:+z.3g} D at {:.0f}°", lens.cylinder_d, lens.axis_deg),
    }


def length_text(length_mm: float) -> str:
    """A radius of curvature in mm, m or km."""
    if math.isnan(length_mm):
        return "unknown"
    for size, unit in ((1, "mm"), (1e3, "m"), (1e6, "km")):
        if abs(length_mm) < 999.5 * size:
            return f"{length_mm / size:.3g} {unit}"
    return "flat"


def _known(form: str, *values: float) -> str:
    return "unknown" if any(map(math.isnan, values)) else form.format(*values)
