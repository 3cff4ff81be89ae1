"""The whole of a beam behind an iris.

An iris cuts off the steepest light of an aberrated beam, which is mostly at its rim. So the beam
looks smaller than it is until its aberration has been taken out.
"""

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.problems import InputError
from napari_shzern.slm.apertures import apart_px
from napari_shzern.slm.locating import View, locate
from napari_shzern.slm.probing import Prober
from napari_shzern.slm.rig import Status
from napari_shzern.zernike import TILT

_ROUNDS = 2
_SAME_BEAM = 0.005  # of the radius
_FURTHEST = 1.2  # radii; the modes run wild far outside their disc
_LEAST_LIGHT = 0.97  # of what passed before; the laser may drift


def uncover_beam(prober: Prober, view: View, wavelength_nm: float) -> tuple[Prober, View]:
    """The prober and its view with the beam straightened, if that shows another outline."""
    for _ in range(_ROUNDS):
        prober.run.report(Status("Looking for light that the iris cuts off"))
        try:
            other = prober.carrying(_straightening_rad(prober, view, wavelength_nm))
        except InputError:  # too few spots are left
            break
        before, after = prober.plain.pupil, other.plain.pupil
        change = apart_px(before, after) + abs(before.radius - after.radius)
        if change < _SAME_BEAM * before.radius or other.light < _LEAST_LIGHT * prober.light:
            break
        prober, view = other, locate(other)
    return prober, view


def _straightening_rad(prober: Prober, view: View, wavelength_nm: float) -> Floats:
    """The phase over the panel that undoes the plain frame's aberration."""
    plain = prober.plain
    # The iris was centred on the light as it is, so the tilt stays.
    seen = plain.refit(degree=None).coefficients.to("rad", wavelength_nm).without(TILT)
    across, up = prober.x - view.offset_px[0], prober.y - view.offset_px[1]
    x, y = (a * across + b * up for a, b in np.linalg.inv(view.matrix) / plain.pupil.radius)
    shrink = np.maximum(np.hypot(x, y) / _FURTHEST, 1)
    return -view.sign * seen.evaluate(x / shrink, y / shrink)
