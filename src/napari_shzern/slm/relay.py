"""What the optics between SLM and sensor do to a wavefront's coefficients."""

import cmath
import math
from dataclasses import dataclass

from napari_shzern.problems import Caution, InputError, require_finite, require_positive
from napari_shzern.zernike import Coefficients, mode_index


@dataclass(frozen=True)
class Registration:
    """How the sensor sees what the SLM shows.

    The pattern is first mirrored left to right, if `mirrored`, then turned anticlockwise by
    `rotation_deg`, and its phase is multiplied by `sign` and `gain`. `response_gain` is how much
    too strong the SLM was found to be. Its 2π grey level has been corrected for that, so it is
    no part of `gain`.
    """

    rotation_deg: float = 0.0
    mirrored: bool = False
    sign: int = 1
    gain: float = 1.0
    response_gain: float = 1.0
    warnings: tuple[Caution, ...] = ()

    def __post_init__(self) -> None:
        require_finite("rotation", self.rotation_deg)
        require_positive("registration's gain", self.gain)
        if self.sign not in (1, -1):
            raise InputError(f"The registration's sign must be 1 or −1, not {self.sign!r}.")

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
