"""The closed loop that flattens a beam: measure, subtract with a gain, and repeat."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from napari_shzern.problems import (
    CancelledError,
    Caution,
    InputError,
    require_positive,
    require_whole,
)
from napari_shzern.slm import advice
from napari_shzern.slm.apertures import moved
from napari_shzern.slm.calibrating import calibrated
from napari_shzern.slm.gauge import Gauge, Look, SpotsLostError
from napari_shzern.slm.patterns import Flat, Slm
from napari_shzern.slm.rig import CameraError, OutputError, Progress, Rig, Run, Status
from napari_shzern.slm.timing import UnseenError, measure_timing
from napari_shzern.slm.traits import SAME_WAVELENGTH, Traits
from napari_shzern.slm.wraps import with_fewest_wraps
from napari_shzern.zernike import DEFOCUS, TILT, Mode, require_modes

Outcome = Literal[
    "converged",
    "not_converged",
    "stopped",
    "diverged",
    "spots_lost",
    "camera_stopped",
    "slm_failed",
]

DEFAULT_GAIN = 0.8
DEFAULT_ITERATIONS = 10

_GOAL_RAD = 0.01
_FLAT_RAD = 0.1  # λ/60, a Strehl ratio of 0.99
_STALLED_ITERATIONS = 3
_DIVERGED_RATIO = 1.5
_BEYOND_FLICKER_RAD = 0.3
# A change this large cannot be missed, and leaves room to choose the piston anew.
_LARGE_STEP_RAD = 0.15
# The sensor's guesses at what its fit leaves, on which the loop has a verdict of its own.
_JUDGED = {"imprecise", "large_residual", "modes_left_out"}
# Its words for a beam that the SLM has roughened, which would name the wrong cause.
_SYMPTOMS = {"double_spots", "many_outliers", "not_a_gradient", "partial_pupil", "pupil_uncertain"}


@dataclass(frozen=True, eq=False)
class Flattening:
    """What a loop achieved. Every outcome but "converged" and "stopped" is also a warning's code.

    Attributes
    ----------
    slm
        With the best flat that was measured, which is also the one left on show.
    rms_rad
        All that the sensor saw left over: first before any change, then after each iteration.
    residual_rad
        The same for `slm`, from a frame of its own unless the loop halted; NaN if none was
        measured. It counts every degree and the scars at the wraps, but no mode in `leave_out`.
    degree
        The highest degree that was corrected.
    """

    slm: Slm
    outcome: Outcome
    rms_rad: tuple[float, ...]
    warnings: tuple[Caution, ...] = ()
    residual_rad: float = math.nan
    degree: int = 0


def flatten(
    slm: Slm,
    rig: Rig,
    *,
    gain: float = DEFAULT_GAIN,
    iterations: int = DEFAULT_ITERATIONS,
    leave_out: Iterable[Mode] = (),
    progress: Progress | None = None,
) -> Flattening:
    """Improve the SLM's flat until the sensor sees its reference.

    A fault halts the loop, which then restores the best pattern. That may be the first.

    Parameters
    ----------
    slm
        One that is not registered goes through `calibrate_slm` first, and a failure there raises.
    rig
        Its reference says what flat means. The degree rises as needed, unless its options fix it.
    gain
        The share of each measurement that is subtracted.
    iterations
        The most changes to make.
    leave_out
        Modes (n, m) of the sensor that are neither corrected nor counted.
    progress
        Receives a `Status`, and may raise `CancelledError` to stop.
    """
    if require_positive("loop gain", gain) >= 2:
        raise InputError(f"A loop gain of {gain:g} cannot converge; use one below 2.")
    require_whole("iterations", iterations, 1)
    left_out = require_modes(leave_out)
    run = Run(rig, progress)
    slm = run.begin(slm)
    _ = run.reference  # a bad one is refused before anything is shown
    if slm.registration is None or slm.registration.failed:
        slm = calibrated(slm, run)

    loop = _Loop(run, left_out, gain, slm)
    try:
        outcome, reason = loop.close(iterations)
    except CancelledError:
        outcome, reason = "stopped", ""
    except CameraError as error:
        outcome, reason = "camera_stopped", str(error)
    except OutputError as error:
        outcome, reason = "slm_failed", str(error)
    except SpotsLostError as error:
        outcome, reason = "spots_lost", str(error)
    except UnseenError as error:
        outcome, reason = "not_converged", str(error)
    finally:
        slm = loop.start if loop.best is None else loop.best.slm
        pattern = slm.pattern()
        try:
            run.show(pattern.grey)
        except OutputError as error:
            outcome, reason = "slm_failed", str(error)

    halt = [Caution(outcome, reason)] if reason else []
    warnings = (*halt, *loop.doubts(), *advice.setup_warnings(slm, loop.best), *pattern.warnings)
    if outcome == "diverged" and slm is loop.start and gain <= 1:
        slm = replace(slm, registration=None)
    if loop.best is None:
        return Flattening(slm, outcome, (), warnings)
    return Flattening(
        slm, outcome, loop.history, warnings, loop.best.residual_rad, loop.best.error.degree
    )


@dataclass
class _Loop:
    run: Run
    left_out: tuple[Mode, ...]
    gain: float
    start: Slm
    looks: list[Look] = field(default_factory=list)
    best: Look | None = None
    gauge: Gauge | None = None

    @property
    def history(self) -> tuple[float, ...]:
        return tuple(look.residual_rad for look in self.looks)

    def close(self, iterations: int) -> tuple[Outcome, str]:
        if not self._iterate(iterations, check_lag=True):
            # The camera is not the one that was timed, or none was. Its frames so far mislead.
            measure_timing(self.start, self.run)
            traits = self.start.traits or Traits()
            traits = replace(traits, lag_frames=self.run.lag_frames, settle_s=self.run.settle_s)
            self.start = replace(self.start, traits=traits)
            self._iterate(iterations, check_lag=False)
        return self._verdict()

    def _iterate(self, iterations: int, *, check_lag: bool) -> bool:
        """Run until nothing more is gained. False if the first change did not arrive."""
        self.run.report(Status("Flattening"))
        self.looks, self.best = [], None
        self.gauge = Gauge(self.start, self.run, self.left_out, self.run.frame_of(self.start))
        look = self.gauge.first
        while True:
            self._record(look, iterations)
            if len(self.looks) > iterations or self._settled() or self._diverged():
                return True
            before, look = look, self._look(self._improved(look))
            step = self.gain * before.error.rms
            arrived = (look.survey - before.survey).rms > step / 2 or step < _LARGE_STEP_RAD
            if check_lag and len(self.looks) == 1 and not arrived:
                return False

    def _look(self, slm: Slm) -> Look:
        assert self.gauge is not None
        return self.gauge.look(slm, self.run.frame_of(slm))

    def _record(self, look: Look, iterations: int) -> None:
        for caution in look.warnings:
            if caution.severity == "unreliable" and not self._is_symptom(caution, look):
                raise SpotsLostError(caution.message)
        if self.best is None or look.residual_rad < self.best.residual_rad:
            self.best = look
        self.looks.append(look)
        text = (
            f"Flattening: {look.residual_rad:.3f} rad after {len(self.looks) - 1} of {iterations}"
        )
        self.run.report(Status(text, self.history))

    def _is_symptom(self, caution: Caution, look: Look) -> bool:
        assert self.gauge is not None
        if caution.code in _JUDGED:
            return True
        return caution.code in _SYMPTOMS and advice.slm_is_at_fault(look, self.gauge)

    def _improved(self, look: Look) -> Slm:
        slm, gauge = look.slm, self.gauge
        assert gauge is not None
        assert slm.registration is not None
        step = self.gain * slm.registration.to_slm(look.error)
        flat = -step
        if slm.flat is not None:
            flat += moved(slm.in_radians(slm.flat.coefficients), slm.flat.aperture, gauge.area)
        improved = replace(slm, flat=Flat(flat, gauge.area))
        if slm.flat is None or step.rms > _LARGE_STEP_RAD:
            return with_fewest_wraps(improved, gauge.area)
        return improved

    def _settled(self) -> bool:
        latest = self.looks[-1]
        return latest.error_rad <= max(_GOAL_RAD, latest.noise_rad / 2) or self._stalled()

    def _stalled(self) -> bool:
        earlier = self.history[:-_STALLED_ITERATIONS]
        return bool(earlier) and min(self.history) > (1 - self.gain / 10) * min(earlier)

    def _diverged(self) -> bool:
        """Judged by the modes that are corrected, as scars come and go with the wraps."""
        errors = [look.error_rad for look in self.looks]
        latest, least = errors[-1], min(errors)
        if latest < max(_DIVERGED_RATIO * least, _BEYOND_FLICKER_RAD):
            return False
        # From a good flat, one bad frame may be a draught.
        twice = len(errors) > 2 and errors[-3] < errors[-2] < latest
        return (least > _BEYOND_FLICKER_RAD or twice) and self.history[-1] > min(self.history)

    def _verdict(self) -> tuple[Outcome, str]:
        first, best = self.looks[0], self.best
        assert best is not None
        assert self.gauge is not None
        if self._diverged():
            remedy = "lower the gain" if self.gain > 1 else "calibrate again"
            remedy = advice.flaw_of_slm(best, self.gauge) or remedy
            rise = f"{best.residual_rad:.2f} to {self.history[-1]:.2f} rad"
            return "diverged", f"The RMS rose from {rise}: {remedy}."
        # The least of several noisy figures flatters, so the verdict has a frame of its own.
        again = self._look(best.slm)
        jitter_rad = (again.survey - best.survey).rms / math.sqrt(2)
        self.best = (
            first if best is not first and again.residual_rad > first.residual_rad else again
        )
        if self.best.residual_rad < _FLAT_RAD:
            return "converged", ""
        falling = best is self.looks[-1] and not self._stalled()
        cause = advice.cause_of_rest(self.best, self.gauge, jitter_rad, falling)
        return "not_converged", f"{self.best.residual_rad:.2f} rad RMS is left: {cause}."

    def doubts(self) -> list[Caution]:
        best, gauge = self.best, self.gauge
        if best is None or gauge is None:
            return []
        found = [caution for caution in best.warnings if not self._is_symptom(caution, best)]
        if not gauge.fixed_degree:  # it rose only for modes that stood above the noise
            found = [caution for caution in found if caution.code != "too_many_modes"]
        if gauge.beam_moved:
            message = "The beam has moved on the sensor since the calibration; calibrate again."
            found.append(Caution("beam_moved", message))
        own_nm, seen_nm = best.slm.wavelength_nm, self.run.rig.sensor.wavelength_nm
        if own_nm and seen_nm and abs(own_nm / seen_nm - 1) > SAME_WAVELENGTH:
            message = (
                f"The SLM is set to {own_nm:g} nm and the sensor to {seen_nm:g} nm; give both the "
                "light's wavelength."
            )
            found.append(Caution("wavelength_mismatch", message))
        if gauge.unknown:
            named = {"tilt": TILT, "defocus": DEFOCUS}
            names = " or ".join(name for name in named if gauge.unknown.intersection(named[name]))
            message = (
                f"With no reference the sensor cannot see {names or 'some modes'}, so the flat "
                "does not correct that; give it the frame of a plane wave."
            )
            found.append(Caution("modes_not_corrected", message))
        if self.run.reference is not None and self.history[0] < _FLAT_RAD and not self.start.flat:
            message = (
                "The beam matched the reference before any correction. A reference taken through "
                "the same optics hides their aberration; use that of a plane wave, or none."
            )
            found.append(Caution("reference_hides_aberration", message))
        return found
