"""From paired spots to a `Measurement`."""

import math
from functools import cache, cached_property

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.beam import filling_warning
from napari_shzern.geometry import to_xy
from napari_shzern.lenslets import Followed, Lenslets
from napari_shzern.measurement import degrees, trust
from napari_shzern.measurement.edits import apply_edits
from napari_shzern.measurement.lenslet_modes import mode_averages
from napari_shzern.measurement.result import Measurement
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Settings
from napari_shzern.measurement.verdict import one_for_each_cause
from napari_shzern.problems import InputError
from napari_shzern.spots import SpotFlag
from napari_shzern.threads import one_blas_thread
from napari_shzern.wavefront import (
    ContentAnalyser,
    Reconstructor,
    averaged_degree,
    content_degree,
    lit_areas,
)
from napari_shzern.zernike import Coefficients, pupil_matrices

_FEWEST_SPOTS = 3
# Below this, single precision loses nothing that the noise has left.
_SINGLE_CONDITION = 30.0


class Fit:
    """All of a reconstruction that does not depend on where the spots have moved to.

    An automatic degree is settled by the spots that it is made with, from `least_degree`.
    """

    @one_blas_thread
    def __init__(
        self, paired: Lenslets, sensor: Sensor, settings: Settings, least_degree: int = 1
    ) -> None:
        self._paired, self._sensor, self._settings = paired, sensor, settings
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
        self._placed = lenslets.flags[self._rows] & SpotFlag.PLACED.value > 0
        self._slopes = to_xy(lenslets.slopes_px[self._rows]) * self._scale
        self._lit_squared = self.lit_fraction[self._rows] ** 2
        self._discounts = self._lit_squared.astype(np.float32)

        deepest = averaged_degree(settings.method, degrees.highest_fitted(settings))
        looked_at = content_degree(float(self._lit_squared.sum()), deepest)
        means = mode_averages(
            lenslets, self._rows, pupil, max(deepest, looked_at), settings.backend
        )
        self.backend: str = means.backend
        self._averages, self._looked_at = means.averages, looked_at
        content = cache(lambda: self._analyser.analyse(self._slopes))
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
            *filling_warning(lenslets.centres_px[self._rows], pupil, lenslets.lattice),
            *trust.geometry_warnings(self._reconstructor, len(self._rows), pupil, settings),
            *trust.outlier_warning(lenslets.flags[areas > 0], settings.keep_outliers),
            *trust.sensor_warnings(sensor),
            *trust.pitch_warning(lenslets, sensor),
            *means.warnings,
        )

    @one_blas_thread
    def measure(self) -> Measurement:
        """Reconstruct from the spots that it was made with."""
        return self._result(self._reconstructor, self._slopes, self._paired, self.backend)

    def follow(self, followed: Followed, backend: str) -> Measurement:
        """Reconstruct from the same spots in a later frame."""
        reconstructor, first, spots, gains = self._for_following
        slopes = followed.slope_changes_px[::-1].take(spots, axis=1) * gains
        slopes += first
        return self._result(reconstructor, slopes.T, followed, backend)

    @cached_property
    def _analyser(self) -> ContentAnalyser:
        return ContentAnalyser(self._lit_squared, self._averages, self._looked_at)

    @cached_property
    def _for_following(self) -> tuple[Reconstructor, Floats, Ints, Floats]:
        """The slopes as all x, then all y; their spots; and the slope for a pixel of each."""
        quick = self._reconstructor.condition < _SINGLE_CONDITION
        dtype = np.float32 if quick else float
        gains = np.outer(to_xy((1, 1)) * self._scale, ~self._placed).astype(dtype)
        spots = np.cumsum(np.isfinite(self._paired.spots_px[:, 0]))[self._rows] - 1
        first = np.array(self._slopes.T, dtype, order="C")
        return self._reconstructor.in_precision(dtype), first, spots, gains

    def _result(
        self, reconstructor: Reconstructor, slopes: Floats, spots: Lenslets | Followed, backend: str
    ) -> Measurement:
        paired, solution = self._paired, reconstructor.fit(slopes)
        of_pupil = (self._pupil_changes @ solution.values) ** 2
        errors = np.sqrt(solution.errors**2 + of_pupil[0] + of_pupil[1] + of_pupil[2])
        coefficients = Coefficients(
            solution.values, "um", self._sensor.wavelength_nm, errors, paired.unknown
        )
        if paired.unknown:
            coefficients = coefficients.without(paired.unknown)
        residual_px = math.sqrt(solution.left_by_fit) / self._scale
        # Where the reported wavefront leaves next to nothing, there is no more to look for.
        plain = solution.left_by_report < trust.harmless_slope(coefficients) ** 2
        content = None if plain else self._analyser.analyse(slopes.astype(float))
        found = trust.result_warnings(
            coefficients, solution.errors, content, residual_px / paired.lattice.pitch_px
        )
        squares = solution.squares * self._discounts
        return Measurement(
            coefficients=self._sensor.to_pupil_axes(coefficients),
            method=self._settings.method,
            degree=self.degree,
            fit_degree=self._reconstructor.fit_degree,
            backend=backend,
            sensor=self._sensor,
            pupil=self.pupil,
            settings=self._settings,
            warnings=one_for_each_cause(self._warnings + found),
            residual_px=residual_px,
            used=self.used,
            lit_fraction=self.lit_fraction,
            _spots=spots,
            _residual_slopes=solution.residuals,
            _largest_residual_px=math.sqrt(squares[squares.argmax()]) / self._scale,
        )
