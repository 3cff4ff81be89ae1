"""The closed loop that flattens a beam: measure, subtract with a gain, and repeat."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from napari_shzern.measurement import Calibration, Measurement
from napari_shzern.problems import (
    CancelledError,
    Caution,
    InputError,
    NoSpotsError,
    require_positive,
    require_whole,
)
from napari_shzern.slm.patterns import Flat, Slm
from napari_shzern.slm.registration import registered
from napari_shzern.slm.rig import CameraError, OutputError, Progress, Rig, Run, Status
from napari_shzern.spots import Spots
from napari_shzern.wavefront import wavefront_rms
from napari_shzern.zernike import DEFOCUS, TILT, Coefficients, Mode, require_modes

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

_GOAL_RAD = 0.02
# λ/60, a Strehl ratio of 0.99: a loop that stalls below this has reached its noise.
_NOISE_FLOOR_RAD = 0.1
_STALLED_ITERATIONS = 3
_DIVERGED_RATIO = 1.5
_FEWEST_SPOTS = 0.8  # of those in the first frame


@dataclass(frozen=True, eq=False)
class Flattening:
    """`slm` holds the best flat that was measured, which is also the one left on show.

    `rms_rad` is the measured RMS of the corrected modes: first before any change, and then after
    each iteration. Every outcome but "converged" and "stopped" is also the code of a warning.
    """

    slm: Slm
    outcome: Outcome
    rms_rad: tuple[float, ...]
    warnings: tuple[Caution, ...] = ()


def flatten(
    slm: Slm,
    rig: Rig,
    *,
    gain: float = DEFAULT_GAIN,
    iterations: int = DEFAULT_ITERATIONS,
    leave_out: Iterable[Mode] = (),
    progress: Progress | None = None,
) -> Flattening:
    """Improve the SLM's flat until the sensor sees its reference, in up to `iterations` changes.

    An SLM that is not registered is registered first, and a failure there raises. From then on
    the loop halts instead, and restores the best pattern. Modes in `leave_out` are the
    sensor's, and are neither corrected nor counted. Raise `CancelledError` in `progress` to stop.
    """
    if require_positive("loop gain", gain) >= 2:
        raise InputError(f"A loop gain of {gain:g} cannot converge; use one below 2.")
    require_whole("iterations", iterations, 1)
    left_out = require_modes(leave_out)
    run = Run(rig, progress)
    slm = run.with_wavelength(slm)
    reference = rig.reference
    if reference is None and isinstance(saved := rig.options.get("calibration"), Calibration):
        reference = saved.reference
    if not isinstance(reference, Spots | None):
        reference = rig.spots(reference)
    if slm.registration is None:
        slm = registered(slm, run)

    loop = _Loop(run, reference, left_out, gain, best=slm)
    try:
        outcome, reason = loop.iterate(iterations)
    except CancelledError:
        outcome, reason = "stopped", ""
    except CameraError as error:
        outcome, reason = "camera_stopped", str(error)
    except OutputError as error:
        outcome, reason = "slm_failed", str(error)
    except _SpotsLostError as error:
        outcome, reason = "spots_lost", str(error)
    finally:
        pattern = loop.best.pattern()
        try:
            run.show(pattern.grey)
        except OutputError as error:
            outcome, reason = "slm_failed", str(error)

    halt = (Caution(outcome, reason),) if reason else ()
    registration_warnings = slm.registration.warnings if slm.registration else ()
    doubts = loop.doubts(from_nothing=slm.flat is None)
    warnings = (*halt, *doubts, *registration_warnings, *pattern.warnings)
    return Flattening(loop.best, outcome, tuple(loop.rms_rad), warnings)


class _SpotsLostError(Exception):
    pass


@dataclass
class _Loop:
    run: Run
    reference: Spots | None
    left_out: tuple[Mode, ...]
    gain: float
    best: Slm
    rms_rad: list[float] = field(default_factory=list)
    first: Measurement | None = None
    best_warnings: tuple[Caution, ...] = ()

    def iterate(self, iterations: int) -> tuple[Outcome, str]:
        slm = self.best
        assert slm.registration is not None
        to_slm = slm.registration.to_slm
        self.run.report(Status("Flattening"))
        while True:
            error = self._error(slm)
            done = len(self.rms_rad) - 1
            text = f"Flattening: {self.rms_rad[-1]:.3f} rad after {done} of {iterations}"
            self.run.report(Status(text, tuple(self.rms_rad)))
            if verdict := self._verdict(last=done == iterations):
                return verdict
            slm = replace(slm, flat=Flat(slm.correction_rad - self.gain * to_slm(error), slm.disc))

    def _error(self, slm: Slm) -> Coefficients:
        """Measure what is left to correct, and remember the SLM if it is the best so far."""
        result = self._measure(slm)
        error = slm.in_radians(result.coefficients).without(self.left_out)
        rms = wavefront_rms(error, result.pupil.obscuration)
        if not self.rms_rad or rms < min(self.rms_rad):
            self.best, self.best_warnings = slm, result.warnings
        self.rms_rad.append(rms)
        return error

    def _measure(self, slm: Slm) -> Measurement:
        frame, first = self.run.frame_of(slm), self.first
        # Every iteration must measure the same modes on the same pupil.
        fixed = {} if first is None else {"pupil": first.pupil, "degree": first.degree}
        try:
            result = self.run.rig.measure(frame, self.reference, **fixed)
        except InputError as error:
            if first is None and not isinstance(error, NoSpotsError):
                raise
            raise _SpotsLostError(str(error)) from error
        for caution in result.warnings:
            if caution.code == "unreliable":
                raise _SpotsLostError(caution.message)
        if first is None:
            self.first = result
        elif result.spots_used < _FEWEST_SPOTS * first.spots_used:
            raise _SpotsLostError(
                f"Only {result.spots_used} of {first.spots_used} spots are left; "
                "check the beam and the exposure."
            )
        return result

    def _verdict(self, *, last: bool) -> tuple[Outcome, str] | None:
        latest, least = self.rms_rad[-1], min(self.rms_rad)
        if latest <= _GOAL_RAD:
            return "converged", ""
        if latest > max(_DIVERGED_RATIO * least, least + _NOISE_FLOOR_RAD):
            return "diverged", (
                f"The RMS rose from {least:.2f} to {latest:.2f} rad; check that the aperture "
                "covers the beam, register again, lower the gain or lengthen the settling time."
            )
        earlier = self.rms_rad[:-_STALLED_ITERATIONS]
        stalled = bool(earlier) and least > (1 - self.gain / 10) * min(earlier)
        if not (stalled or last):
            return None
        if least < _NOISE_FLOOR_RAD:
            return "converged", ""
        advice = "check the aperture and register again" if stalled else "flatten again to go on"
        return "not_converged", f"The RMS is still {least:.2f} rad; {advice}."

    def doubts(self, *, from_nothing: bool) -> list[Caution]:
        if self.first is None:
            return []
        found = list(self.best_warnings)
        unknown = self.first.coefficients.unknown.difference(self.left_out)
        if unknown:
            named = {"tilt": TILT, "defocus": DEFOCUS}
            names = " or ".join(name for name in named if unknown.intersection(named[name]))
            message = (
                f"With no reference the sensor cannot see {names or 'some modes'}, so the flat "
                "does not correct that; give it the frame of a plane wave."
            )
            found.append(Caution("modes_not_corrected", message))
        if self.reference is not None and self.rms_rad[0] < _NOISE_FLOOR_RAD and from_nothing:
            message = (
                "The beam matched the reference before any correction. A reference taken through "
                "the same optics hides their aberration; use that of a plane wave, or none."
            )
            found.append(Caution("reference_hides_aberration", message))
        return found
