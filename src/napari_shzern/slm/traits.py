"""What a calibration learns of an SLM and its camera, besides how the one sees the other."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.problems import Caution, InputError, require_finite, require_whole
from napari_shzern.slm.panel import GreyLevels

_LONGEST_LAG_FRAMES = 100
_LONGEST_SETTLING_S = 60.0
SAME_WAVELENGTH = 0.01


@dataclass(frozen=True, eq=False)
class Traits:
    """An SLM and its camera as they were measured.

    Attributes
    ----------
    lag_frames
        Old frames that the camera hands out before one of the present pattern.
    settle_s
        The wait, in seconds, that a new pattern needs.
    aperture
        Where the calibration put the aperture, or None if it kept the user's.
    curve
        Rows of (grey level, phase in radians), or None if the response could not be measured.
    unmodulated
        The share of the light that the SLM does not modulate.
    scar_px
        The width of panel, along each wrap of the phase, whose light is lost to its spot.
    iris
        Whether an iris blocks all but the ramp's first order; None if there was no ramp.
    wavelength_nm, lookup
        The light's wavelength and the lookup table with which all this was measured.
    """

    lag_frames: int = 0
    settle_s: float = 0.0
    aperture: Pupil | None = None
    curve: Floats | None = None
    unmodulated: float = 0.0
    scar_px: float = 0.0
    iris: bool | None = None
    wavelength_nm: float | None = None
    lookup: GreyLevels | None = None

    def __post_init__(self) -> None:
        require_whole("camera's lag", self.lag_frames, 0, _LONGEST_LAG_FRAMES)
        for name, value, limit in (
            ("settling time", self.settle_s, _LONGEST_SETTLING_S),
            ("unmodulated share", self.unmodulated, 1),
            ("scars' width", self.scar_px, 1e4),
        ):
            if not 0 <= require_finite(name, value) <= limit:
                raise InputError(f"The {name} must be from 0 to {limit:g}, not {value:g}.")
        if self.curve is not None and (np.shape(self.curve)[1:] != (2,) or len(self.curve) < 2):
            raise InputError("A measured response has two or more rows of grey level and phase.")

    def changes(self, wavelength_nm: float | None, lookup: GreyLevels | None) -> list[Caution]:
        """Why the measured response does not hold with this light and this lookup table."""
        found, then = [], self.wavelength_nm
        if then and wavelength_nm and abs(wavelength_nm / then - 1) > SAME_WAVELENGTH:
            message = f"The SLM was calibrated at {then:g} nm; calibrate again at this wavelength."
            found.append(Caution("wavelength_changed", message))
        tables = [None if each is None else list(each) for each in (lookup, self.lookup)]
        if self.curve is not None and tables[0] != tables[1]:
            message = "The lookup table has changed since the calibration; calibrate again."
            found.append(Caution("lookup_changed", message))
        return found
