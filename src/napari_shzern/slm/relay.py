"""What the optics between SLM and sensor do to a wavefront's coefficients."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.problems import Caution, InputError, require_finite, require_positive
from napari_shzern.zernike import Coefficients, mode_index


@dataclass(frozen=True)
class Registration:
    """How the sensor sees what the SLM shows.

    The pattern is first mirrored left to right, if `mirrored`, then turned anticlockwise by
    `rotation_deg`, and its phase is multiplied by `sign` and `gain`. `response_gain` is how much
    too strong the SLM was found to be. Its 2π grey level has been corrected for that, so it is
    no part of `gain`. `beam` is where the beam lies on the panel, and `pupil` is the same disc on
    the sensor. Without them, the aperture is taken to be what the sensor sees.
    """

    rotation_deg: float = 0.0
    mirrored: bool = False
    sign: int = 1
    gain: float = 1.0
    response_gain: float = 1.0
    warnings: tuple[Caution, ...] = ()
    beam: Pupil | None = None
    pupil: Pupil | None = None

    def __post_init__(self) -> None:
        require_finite("rotation", self.rotation_deg)
        require_positive("registration's gain", self.gain)
        if self.sign not in (1, -1):
            raise InputError(f"The registration's sign must be 1 or −1, not {self.sign!r}.")
        if (self.beam is None) != (self.pupil is None):
            raise InputError("A registration has both its beam and its pupil, or neither.")

    @property
    def failed(self) -> bool:
        """Whether it fitted its probes badly, as one in an older saved setup may have."""
        return any(caution.code == "poor_registration" for caution in self.warnings)

    def to_panel(self, points_px: ArrayLike) -> Floats:
        """Where (row, column) points of the sensor lie on the panel."""
        assert self.beam is not None
        assert self.pupil is not None
        return self.beam.to_pixels(self.pupil.to_unit(points_px) @ self._turn)

    def disc_on_panel(self, disc: Pupil) -> Pupil:
        """Where a disc of the sensor lies on the panel."""
        assert self.beam is not None
        assert self.pupil is not None
        row, col = self.to_panel((disc.row, disc.col))
        return Pupil(row, col, disc.radius * self.beam.radius / self.pupil.radius, disc.obscuration)

    def disc_on_sensor(self, disc: Pupil) -> Pupil:
        """The inverse of `disc_on_panel`."""
        assert self.beam is not None
        assert self.pupil is not None
        row, col = self.pupil.to_pixels(self._turn @ self.beam.to_unit((disc.row, disc.col)))
        return Pupil(row, col, disc.radius * self.pupil.radius / self.beam.radius, disc.obscuration)

    @property
    def _turn(self) -> Floats:
        """From the panel's (x, y) to the sensor's."""
        cos, sin = (f(math.radians(self.rotation_deg)) for f in (math.cos, math.sin))
        flip = -1 if self.mirrored else 1
        return np.array([[flip * cos, -sin], [flip * sin, cos]])

    def to_sensor(self, shown: Coefficients) -> Coefficients:
        """What the sensor measures when the SLM shows this."""
        seen = _turned(_mirrored(shown) if self.mirrored else shown, self.rotation_deg)
        return seen * (self.sign * self.gain)

    def to_slm(self, seen: Coefficients) -> Coefficients:
        """What the SLM must show for the sensor to measure this."""
        shown = _turned(seen, -self.rotation_deg)
        return (_mirrored(shown) if self.mirrored else shown) * (self.sign / self.gain)


def _mirrored(coefficients: Coefficients) -> Coefficients:
    """x → −x takes θ to π − θ, which negates the odd cosines and the even sines."""
    values = coefficients.values.copy()
    for n, m in coefficients.modes:
        if (m % 2 == 1) == (m >= 0):
            values[mode_index(n, m)] *= -1
    return Coefficients(values, coefficients.unit, coefficients.wavelength_nm)


def _turned(coefficients: Coefficients, angle_deg: float) -> Coefficients:
    values = coefficients.values.copy()
    for n, m in coefficients.modes:
        if m > 0:
            pair = [mode_index(n, m), mode_index(n, -m)]
            turned = complex(*values[pair]) * cmath.exp(1j * m * math.radians(angle_deg))
            values[pair] = turned.real, turned.imag
    return Coefficients(values, coefficients.unit, coefficients.wavelength_nm)
