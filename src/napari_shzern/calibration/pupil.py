"""The pupil that best reproduces known aberrations, after Biesheuvel et al."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.calibration import search
from napari_shzern.calibration.frames import inherited_warnings, require_one_for_each
from napari_shzern.calibration.objective import PupilObjective, moved, pooled, rms_error_um
from napari_shzern.calibration.pupil_checks import check_pupil_fit, known_rms_um
from napari_shzern.calibration.sensitivity import pupil_sensitivity
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution, InputError
from napari_shzern.wavefront import Method
from napari_shzern.zernike import Coefficients, unit_factor

FITTED_ERROR_NOTE = (
    "The pupil was fitted to make this error small, so it is no independent figure of accuracy. "
    "For that, measure another known aberration."
)
STALE_PUPIL_NOTE = "If the pupil was optimised with the old scale, optimise it again."

# A minimum that leaves more of the known RMS than this may not be the lowest.
_SUSPECT_SHARE = 0.05
# The stopping rules are absolute, in radians. With no wavelength, they apply at the paper's.
_PAPER_WAVELENGTH_NM = 632.8
# A movement is held still if this much of it, over the radius, is lost in a coefficient's noise.
_NOTICEABLE_MOVE = 0.02


@dataclass(frozen=True)
class PupilProgress:
    """The best pupil so far. `fraction` is an estimate, as a search has no set length."""

    method: Method
    stage: str
    fraction: float
    pupil: Pupil
    error_um: float


@dataclass(frozen=True, eq=False)
class PupilFit:
    """One method's optimal pupil, and the frames as measured with it.

    The errors are the RMS of measured less known, over the pupil and the frames. The error after
    was minimised, so it is no independent figure of accuracy.
    """

    method: Method
    pupil: Pupil
    start: Pupil
    error_before_um: float
    error_after_um: float
    frame_errors_um: tuple[float, ...]
    measurements: tuple[Measurement, ...]
    known: tuple[Coefficients, ...]  # in µm
    evaluations: int
    used_fallback: bool
    warnings: tuple[Caution, ...]

    @property
    def usable(self) -> bool:
        """False if the frames do not show the known aberrations, or cannot be trusted."""
        return all(each.severity != "unreliable" for each in self.warnings)


def optimise_pupil(
    measurements: Sequence[Measurement],
    known: Sequence[Coefficients],
    *,
    method: Method | None = None,
    progress: Callable[[PupilProgress], None] | None = None,
) -> PupilFit:
    """Find the centre and radius at which the frames best match their known aberrations.

    L-BFGS-B runs first. If it fails or leaves a large error, a grid search and a simplex follow.
    The obscuration stays as it is, and so does whatever the aberrations cannot pin down.

    Parameters
    ----------
    measurements
        One for each frame. The first gives the starting pupil and the degree.
    known
        The aberration in each frame, relative to the reference, in any unit.
    method
        "A" or "B"; by default the first measurement's.
    progress
        Called after every trial pupil. Raise `CancelledError` in it to stop.

    Returns
    -------
    PupilFit
        The `pupil` in pixels, `error_before_um` and `error_after_um` as RMS, `warnings`, and
        whether it is `usable`.
    """
    require_one_for_each(measurements, known, "known aberration")
    if not all(isinstance(aberration, Coefficients) for aberration in known):
        raise InputError("Give each known aberration as Coefficients, which hold their unit.")
    start = measurements[0].pupil
    first = measurements[0].refit(method=method or measurements[0].method, pupil=start)
    wavelength_nm = first.sensor.wavelength_nm
    known_um = tuple(each.to("um", each.wavelength_nm or wavelength_nm) for each in known)
    if not known_rms_um(known_um, first):
        raise InputError(
            "The known aberrations hold no mode that these frames can measure; "
            "give at least one frame with a strong aberration."
        )

    def measured_with(pupil: Pupil) -> tuple[tuple[Measurement, ...], tuple[float, ...]]:
        results = tuple(
            result.refit(
                pupil=pupil, method=first.method, degree=first.degree, fit_degree=first.fit_degree
            )
            for result in measurements
        )
        return results, tuple(
            rms_error_um(result.coefficients, aberration, pupil.obscuration)
            for result, aberration in zip(results, known_um, strict=True)
        )

    before, errors_before = measured_with(start)
    on_frame = [first.sensor.to_frame_axes(each) for each in known_um]
    sensitivity = pupil_sensitivity(on_frame, first.degree, first.coefficients.unknown)
    free = _free_directions(sensitivity, before)
    trials = _Trials(PupilObjective(before, known_um), first, free, progress)
    used_fallback = trials.minimise(_SUSPECT_SHARE * known_rms_um(known_um, first))
    after, errors_after = measured_with(trials.best)
    cautions = check_pupil_fit(after, known_um, sensitivity, free)
    return PupilFit(
        method=first.method,
        pupil=trials.best,
        start=start,
        error_before_um=pooled(errors_before),
        error_after_um=pooled(errors_after),
        frame_errors_um=errors_after,
        measurements=after,
        known=known_um,
        evaluations=trials.count,
        used_fallback=used_fallback,
        warnings=(*trials.warnings(), *cautions, *inherited_warnings(after)),
    )


def _free_directions(sensitivity: Floats, measurements: Sequence[Measurement]) -> Floats:
    """Orthonormal columns of (row, column, radius) movements that show above the noise."""
    errors = [m.coefficients.error(*mode) for m in measurements for mode in m.coefficients.modes]
    noise_um = float(np.median(np.nan_to_num(errors)))
    strengths, directions = np.linalg.eigh(sensitivity.T @ sensitivity)
    seen = strengths > max((noise_um / _NOTICEABLE_MOVE) ** 2, 1e-12 * strengths.max())
    return np.eye(3) if seen.all() else directions[:, seen]


class _Trials:
    """Tries pupils for the searches, keeps the best and reports it."""

    def __init__(
        self,
        objective: PupilObjective,
        first: Measurement,
        free: Floats,
        progress: Callable[[PupilProgress], None] | None,
    ) -> None:
        self._objective, self._first, self._free, self._progress = objective, first, free, progress
        wavelength_nm = first.sensor.wavelength_nm or _PAPER_WAVELENGTH_NM
        self._rad_per_um = unit_factor("um", "rad", wavelength_nm)
        self._stage = "L-BFGS-B"
        self.best, self.count = first.pupil, 0
        self._at_limit = False
        self._least_um = objective(first.pupil)
        # Finite, so that a line search can back away from a pupil that allows no fit.
        self._ceiling_um = 100 * self._least_um

    def minimise(self, suspect_um: float) -> bool:
        """Search, and say whether the fallback was needed."""
        size = self._free.shape[1]
        if not size or (search.descend(self._cost, size) and self._least_um <= suspect_um):
            return False
        self._stage = "grid search"
        lowest = search.search_grid(self._cost, size)
        self._stage = "simplex"
        search.descend_simplex(self._cost, lowest)
        return True

    def warnings(self) -> Iterator[Caution]:
        if self._at_limit:
            yield Caution(
                "pupil_out_of_reach",
                f"The search ended at its limit, {search.REACH:.0%} of the radius from the start. "
                "Start from a pupil nearer to the lit lenslets.",
            )

    def _cost(self, offsets: Floats) -> float:
        pupil = moved(self._first.pupil, self._free @ offsets)
        error_um = min(self._objective(pupil), self._ceiling_um)
        self.count += 1
        if error_um < self._least_um:
            self.best, self._least_um = pupil, error_um
            self._at_limit = bool(np.abs(offsets).max() > 0.99 * search.REACH)
        if self._progress is not None:
            fraction = 1 - 1 / math.sqrt(1 + self.count / 20)
            self._progress(
                PupilProgress(self._first.method, self._stage, fraction, self.best, self._least_um)
            )
        return error_um * self._rad_per_um
