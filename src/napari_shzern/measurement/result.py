"""`Measurement`: a wavefront, and all that is known of it."""

import math
from dataclasses import dataclass, fields, replace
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

_REFITTED = {field.name for field in fields(Settings)} - {"calibrated_pupils"}


@dataclass(frozen=True, eq=False, repr=False)
class Measurement:
    """A wavefront, and how far to trust it. Read `warnings` before the numbers.

    Attributes
    ----------
    coefficients
        In µm, with their standard errors, on the axes that the sensor's orientation gives.
    warnings
        Each a `Caution`.
    method, degree, fit_degree, backend, sensor
        As used.
    pupil
        As used, in the frame's pixels.
    settings
        The options as they were given, which `refit` starts from.
    residual_px
        The RMS spot displacement that the fit leaves.
    used, lit_fraction
        For each row of `lenslets`: whether it was fitted, and the part of it within the pupil.
    """

    coefficients: Coefficients
    method: Method
    degree: int
    fit_degree: int
    backend: str
    sensor: Sensor
    pupil: Pupil
    settings: Settings
    warnings: tuple[Caution, ...]
    residual_px: float
    used: Mask
    lit_fraction: Floats
    _spots: Lenslets | Followed  # before the user's edits
    _residual_slopes: Floats  # of the lenslets in use
    _largest_residual_px: float  # discounting the partly lit ones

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
        """In the microscope's own pupil, as are the tilt, the curvature and the refraction."""
        return 2e-3 * self.pupil.radius * self.sensor.pixel_size_um / self.sensor.magnification

    @property
    def tilt_mrad(self) -> tuple[float, float]:
        """The wavefront's tilt along x and along y; NaN with no reference."""
        return tilt_mrad(self.coefficients, self.pupil_diameter_mm / 2)

    @property
    def curvature_m(self) -> float:
        """The radius of curvature: positive if diverging, infinite if flat, NaN if unknown."""
        return curvature_m(self.coefficients, self.pupil_diameter_mm / 2)

    @property
    def refraction(self) -> Refraction:
        """`sphere_d` and `cylinder_d` in dioptres, and `axis_deg`."""
        return refraction(self.coefficients, self.pupil_diameter_mm / 2)

    @cached_property
    def strehl(self) -> float:
        """The Strehl ratio without tilt; NaN with no wavelength, or too wide a PSF to compute."""
        try:
            return strehl_ratio(self.coefficients, self.pupil.obscuration)
        except InputError:
            return math.nan

    def warnings_in(self, unit: Unit) -> tuple[Caution, ...]:
        """`warnings`, with the amounts that they name in another unit.

        Parameters
        ----------
        unit
            "um", "nm", "rad" or "waves".
        """
        return tuple(in_unit(each, unit, self.sensor.wavelength_nm) for each in self.warnings)

    def refit(self, *, sensor: Sensor | None = None, **changes: Any) -> "Measurement":
        """Fit the same spots again. What is not given stays as it was.

        Parameters
        ----------
        sensor
            Another `Sensor`.
        **changes
            Any of `method`, `degree`, `fit_degree`, `pupil`, `exclude`, `place`, `backend` and
            `keep_outliers`, as for `measure`.

        Returns
        -------
        Measurement
            A new one, in µm.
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
