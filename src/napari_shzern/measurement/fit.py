"""From paired spots to a `Measurement`."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam import WHOLLY_LIT, filling_warning
from napari_shzern.geometry import Lattice, Pupil, to_row_col, to_xy
from napari_shzern.lenslets import Lenslets, with_ideal_pitch
from napari_shzern.measurement import degrees, trust
from napari_shzern.measurement.edits import apply_edits
from napari_shzern.measurement.lenslet_modes import mode_averages
from napari_shzern.measurement.sensor import Sensor, require_sensor
from napari_shzern.measurement.settings import Settings
from napari_shzern.measurement.verdict import in_unit, one_for_each_cause
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import SpotFlag
from napari_shzern.wavefront import (
    ContentAnalyser,
    Method,
    Refraction,
    averaged_degree,
    content_degree,
    curvature_m,
    lit_areas,
    peak_to_valley,
    refraction,
    strehl_ratio,
    tilt_mrad,
    wavefront_rms,
)
from napari_shzern.zernike import Coefficients, Unit, pupil_matrices

_FEWEST_SPOTS = 3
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
    _paired: Lenslets  # before the user's edits
    _residual_slopes: Floats  # of the lenslets in use

    @property
    def lattice(self) -> Lattice:
        """The reference's lattice."""
        return self._paired.lattice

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
        if strange := changes.keys() - _REFITTED:
            raise InputError(f"refit cannot change {', '.join(sorted(strange))}; measure again.")
        sensor = self.sensor if sensor is None else require_sensor(sensor)
        before = self.settings
        if "method" in changes and before.pupil == before.calibrated_pupils.get(before.method):
            changes.setdefault("pupil", before.calibrated_pupils.get(changes["method"]))
        paired = self._paired
        if paired.unknown and sensor.pitch_px != self.sensor.pitch_px:
            paired = with_ideal_pitch(paired, sensor.pitch_px)
        return Fit(paired, sensor, replace(self.settings, **changes)).measure(paired)

    def __repr__(self) -> str:
        codes = ", ".join(warning.code for warning in self.warnings) or "none"
        return (
            f"<Measurement by Method {self.method} to degree {self.degree} from "
            f"{self.spots_used} spots: RMS {self.rms_um:.4g} µm; warnings: {codes}>"
        )


class Fit:
    """All of a reconstruction that does not depend on where the spots have moved to.

    An automatic degree is settled by the spots that it is made with, from `least_degree`.
    """

    def __init__(
        self, paired: Lenslets, sensor: Sensor, settings: Settings, least_degree: int = 1
    ) -> None:
        self._sensor, self._settings = sensor, settings
        lenslets = apply_edits(paired, settings.exclude, settings.place)
        self.pupil = pupil = settings.pupil or lenslets.pupil
        cells = pupil.to_unit(lenslets.lattice.cells(lenslets.centres_px))
        areas = lit_areas(cells, pupil.obscuration)
        self.lit_fraction = areas * pupil.radius**2 / lenslets.lattice.cell_area_px
        self.used = (areas > 0) & (lenslets.flags & settings.left_out == 0)
        self._rows = np.flatnonzero(self.used)
        if len(self._rows) < _FEWEST_SPOTS:
            raise InputError(
                f"Only {len(self._rows)} usable spots lie in the pupil at row {pupil.row:.0f}, "
                f"column {pupil.col:.0f}, radius {pupil.radius:.0f} px; move it over the spots."
            )
        self._scale = sensor.slope_um_per_px(pupil.radius)
        self._to_slopes = to_xy(np.eye(2)) * self._scale
        self._centres = lenslets.centres_px[self._rows]
        self._placed = np.flatnonzero(lenslets.flags[self._rows] & SpotFlag.PLACED.value)
        self._placed_px = lenslets.spots_px[self._rows[self._placed]]
        self._lit_squared = self.lit_fraction[self._rows] ** 2

        deepest = averaged_degree(settings.method, degrees.highest_fitted(settings))
        looked_at = content_degree(float(self._lit_squared.sum()), deepest)
        means = mode_averages(
            lenslets, self._rows, pupil, max(deepest, looked_at), settings.backend
        )
        self.backend: str = means.backend
        self._shares = means.areas / means.areas.sum()
        self._analyser = ContentAnalyser(self._lit_squared, means.averages, looked_at)
        content = self._analyser.analyse(self._slopes(paired))
        self._reconstructor = degrees.settle(means, settings, content, sensor, least_degree)
        self.degree = self._reconstructor.degree

        errors = (
            np.zeros(3) if settings.pupil else np.divide(lenslets.pupil_errors_px, pupil.radius)
        )
        self._pupil_changes = pupil_matrices(self.degree) * errors[:, None, None]
        self._pupil_changes[:, 0] = 0  # piston
        self._warnings = (
            # Doubt about the automatic pupil is moot once the user has set one.
            *(w for w in lenslets.warnings if not (settings.pupil and w.code == "pupil_uncertain")),
            *filling_warning(self._centres, pupil, lenslets.lattice),
            *trust.geometry_warnings(self._reconstructor, len(self._rows), pupil, settings),
            *trust.outlier_warning(lenslets.flags[areas > 0], settings.keep_outliers),
            *trust.sensor_warnings(sensor),
            *trust.pitch_warning(lenslets, sensor),
            *means.warnings,
        )

    def largest_residual_px(self, result: Measurement) -> float:
        """The furthest that a spot of this fit's result is left, discounting partly lit ones."""
        x, y = result._residual_slopes.T
        return math.sqrt(((x * x + y * y) * self._lit_squared).max()) / self._scale

    def measure(self, paired: Lenslets, backend: str | None = None) -> Measurement:
        """Reconstruct from the spots of these lenslets, which must be the ones it was made for."""
        slopes = self._slopes(paired)
        solution = self._reconstructor.fit(slopes)
        of_pupil = self._pupil_changes @ solution.values
        errors = np.sqrt(solution.errors**2 + (of_pupil * of_pupil).sum(axis=0))
        coefficients = Coefficients(
            solution.values, "um", self._sensor.wavelength_nm, errors, paired.unknown
        )
        if paired.unknown:
            coefficients = coefficients.without(paired.unknown)
        residual_px = math.sqrt(self._shares @ solution.squared_residuals) / self._scale
        content = self._analyser.analyse(slopes)
        found = trust.result_warnings(
            coefficients, solution.errors, content, residual_px / paired.lattice.pitch_px
        )
        return Measurement(
            coefficients=self._sensor.to_pupil_axes(coefficients),
            method=self._settings.method,
            degree=self.degree,
            fit_degree=self._reconstructor.fit_degree,
            backend=backend or self.backend,
            sensor=self._sensor,
            pupil=self.pupil,
            settings=self._settings,
            warnings=one_for_each_cause(self._warnings + found),
            residual_px=residual_px,
            used=self.used,
            lit_fraction=self.lit_fraction,
            _paired=paired,
            _residual_slopes=solution.residuals,
        )

    def _slopes(self, paired: Lenslets) -> Floats:
        spots = (paired.spots_px - paired.bias_px).take(self._rows, axis=0)
        spots[self._placed] = self._placed_px
        return np.asarray((spots - self._centres) @ self._to_slopes)
