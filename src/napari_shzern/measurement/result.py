"""`Measurement`: a wavefront, and all that is known of it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam import WHOLLY_LIT
from napari_shzern.geometry import Lattice, Pupil, to_row_col
from napari_shzern.lenslets import Followed, Lenslets, with_ideal_pitch
from napari_shzern.measurement.edits import apply_edits
from napari_shzern.measurement.sensor import Sensor, require_sensor
from napari_shzern.measurement.settings import Settings
from napari_shzern.measurement.verdict import in_unit
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import SpotFlag
from napari_shzern.wavefront import (
    Method,
    Refraction,
    curvature_m,
    peak_to_valley,
    refraction,
    strehl_ratio,
    tilt_mrad,
    wavefront_rms,
)
from napari_shzern.zernike import Coefficients, Unit

_REFITTED = {
    "method",
    "degree",
    "fit_degree",
    "pupil",
    "exclude",
    "place",
    "backend",
    "keep_outliers",
}


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """A wavefront, and how far to trust it. Read `warnings` before the numbers."""

    coefficients: Coefficients  # in µm, on the axes that the sensor's orientation gives
    method: Method
    degree: int
    fit_degree: int
    backend: str
    sensor: Sensor
    pupil: Pupil
    settings: Settings
    warnings: tuple[Caution, ...]
    residual_px: float  # the RMS spot displacement that the fit leaves
    used: Mask  # for each row of `lenslets`
    lit_fraction: Floats
    _spots: Lenslets | Followed  # before the user's edits
    _residual_slopes: Floats  # of the lenslets in use

    @property
    def lattice(self) -> Lattice:
        """The reference's lattice."""
        return self._spots.lattice

    @cached_property
    def _paired(self) -> Lenslets:
        return self._spots.tabulate() if isinstance(self._spots, Followed) else self._spots

    @property
    def spots_used(self) -> int:
        """How many spots went into the fit."""
        return len(self._residual_slopes)

    @property
    def outliers_dropped(self) -> int:
        """How many spots in the pupil were left out because no wavefront explains them."""
        outliers = self.lenslets.flags & SpotFlag.OUTLIER.value > 0
        return int(np.count_nonzero(outliers & (self.lit_fraction > 0) & ~self.used))

    @cached_property
    def lenslets(self) -> Lenslets:
        """Every lenslet's reference position, spot, flux and flags."""
        edited = apply_edits(self._paired, self.settings.exclude, self.settings.place)
        on_edge = (self.lit_fraction < WHOLLY_LIT) * SpotFlag.EDGE.value
        return replace(edited, flags=edited.flags | on_edge)

    @cached_property
    def residuals_px(self) -> Floats:
        """Each spot's (row, column) displacement that the fit leaves; NaN where it is not used."""
        residuals = np.full((len(self.used), 2), np.nan)
        scale = self.sensor.slope_um_per_px(self.pupil.radius)
        residuals[self.used] = to_row_col(self._residual_slopes) / scale
        return residuals

    @cached_property
    def rms_um(self) -> float:
        """The wavefront's RMS about its mean, over the pupil."""
        return wavefront_rms(self.coefficients, self.pupil.obscuration)

    @cached_property
    def pv_um(self) -> float:
        """The wavefront's peak-to-valley over the pupil."""
        return peak_to_valley(self.coefficients, self.pupil.obscuration)

    @property
    def frame_coefficients(self) -> Coefficients:
        """The coefficients on the frame's axes, whatever the sensor's orientation."""
        return self.sensor.to_frame_axes(self.coefficients)

    @property
    def pupil_diameter_mm(self) -> float:
        """In the microscope's pupil, as are the three figures below."""
        return 2e-3 * self.pupil.radius * self.sensor.pixel_size_um / self.sensor.magnification

    @property
    def tilt_mrad(self) -> tuple[float, float]:
        """The wavefront's tilt along x and along y; NaN with no reference."""
        return tilt_mrad(self.coefficients, self.pupil_diameter_mm / 2)

    @property
    def curvature_m(self) -> float:
        """Its radius: positive for a diverging beam, infinite for a flat one, NaN if unknown."""
        return curvature_m(self.coefficients, self.pupil_diameter_mm / 2)

    @property
    def refraction(self) -> Refraction:
        """Sphere, cylinder and axis."""
        return refraction(self.coefficients, self.pupil_diameter_mm / 2)

    @cached_property
    def strehl(self) -> float:
        """The Strehl ratio without tilt; NaN with no wavelength, or too wide a PSF to compute."""
        try:
            return strehl_ratio(self.coefficients, self.pupil.obscuration)
        except InputError:
            return math.nan

    def warnings_in(self, unit: Unit) -> tuple[Caution, ...]:
        """`warnings`, with the amounts that they name in "um", "nm", "rad" or "waves"."""
        return tuple(in_unit(each, unit, self.sensor.wavelength_nm) for each in self.warnings)

    def refit(self, *, sensor: Sensor | None = None, **changes: Any) -> "Measurement":
        """Fit the same spots again, with another sensor or other options of `measure`.

        `method`, `degree`, `fit_degree`, `pupil`, `exclude`, `place`, `backend` and `keep_outliers`
        may change.
        """
        from napari_shzern.measurement.fit import Fit  # which makes this class

        if strange := changes.keys() - _REFITTED:
            raise InputError(f"refit cannot change {', '.join(sorted(strange))}; measure again.")
        sensor = self.sensor if sensor is None else require_sensor(sensor)
        before = self.settings
        if "method" in changes and before.pupil == before.calibrated_pupils.get(before.method):
            changes.setdefault("pupil", before.calibrated_pupils.get(changes["method"]))
        paired = self._paired
        if paired.unknown and sensor.pitch_px != self.sensor.pitch_px:
            paired = with_ideal_pitch(paired, sensor.pitch_px)
        return Fit(paired, sensor, replace(self.settings, **changes)).measure()

    def __repr__(self) -> str:
        codes = ", ".join(warning.code for warning in self.warnings) or "none"
        return (
            f"<Measurement by Method {self.method} to degree {self.degree} from "
            f"{self.spots_used} spots: RMS {self.rms_um:.4g} µm; warnings: {codes}>"
        )
