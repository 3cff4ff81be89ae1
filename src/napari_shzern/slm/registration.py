"""Finding how the sensor sees the SLM, by showing a few modes and measuring them.

Each probe is shown with both signs and measured against a frame without it, so neither the
optics' own aberration nor the want of a reference matters.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution, DeviceError
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.relay import Registration
from napari_shzern.slm.response import MAX_LEVEL_2PI
from napari_shzern.slm.rig import Progress, Rig, Run, Status
from napari_shzern.spots import Spots
from napari_shzern.zernike import Coefficients, Mode, mode_index, mode_name

# In radians RMS. Each moves the outermost spots by about a third of their width.
_PROBES: dict[Mode, float] = {(1, 1): 6.0, (1, -1): 6.0, (2, 0): 2.0, (2, 2): 2.5, (2, -2): 2.5}
_INNER_SHARE = 0.5  # of the lenslets
_LEAST_GAIN = 0.1
_USUAL_GAINS = (0.8, 1.25)
_WORST_MISFIT = 0.15
# Of the aperture's radius. Light that passes outside the aperture cannot be corrected.
_WORST_OFFSET = 0.08
_WORST_OVERFILL = 0.025

_WRAPPING_TILT_RAD = 8.0
_LEVEL_ROUNDS = 5
_LEVEL_TOLERANCE = 0.015


def register(slm: Slm, rig: Rig, *, progress: Progress | None = None) -> Slm:
    """The SLM with its `registration`: rotation, mirror image, sign and gain.

    With no ramp and no phase table, its 2π grey level is corrected too: a wrong one leaves a
    step wherever the phase wraps, which no gain can remove. With a ramp, the first order has the
    right shape at any level. The SLM is left showing its flat, whatever happens. Raise
    `CancelledError` in `progress` to stop.
    """
    run = Run(rig, progress)
    return registered(run.with_wavelength(slm), run)


def registered(slm: Slm, run: Run) -> Slm:
    """As `register`, within a longer run."""
    with run.restoring(slm):
        found, level_warnings = _with_true_level(slm, run)
        registration = _fit(_probe(found, run), found.disc)
        registration = replace(
            registration,
            response_gain=slm.response.level_2pi / found.response.level_2pi,
            warnings=level_warnings + registration.warnings,
        )
    run.show(found.pattern().grey)
    return replace(found, registration=registration)


def _push_pull(
    slm: Slm, run: Run, base: Spots, probe: Coefficients, piston_rad: float = 0.0
) -> Iterable[tuple[int, Measurement]]:
    piston = Coefficients.from_modes({(0, 0): piston_rad}, "rad")
    for sign in (1, -1):
        frame = run.frame_of(slm, piston + sign * probe)
        result = run.rig.measure(frame, base, method="A", degree=2, fit_degree=None)
        yield sign, _without_rim(result, result.settings.pupil or base.pupil)


def _without_rim(result: Measurement, pupil: Pupil) -> Measurement:
    """Where the beam overfills the aperture, the outer lenslets see a step in the phase.

    That also takes light from their spots, so the pupil must not be the probe's own.
    """
    centres = result.lenslets.centres_px
    radii = np.linalg.norm(pupil.to_unit(centres), axis=1)
    outer = centres[radii > np.quantile(radii[result.used], _INNER_SHARE)]
    return result.refit(pupil=pupil, exclude=[*result.settings.exclude, *outer])


def _base_spots(slm: Slm, run: Run) -> Spots:
    return run.rig.spots(run.frame_of(slm))


def _probe(slm: Slm, run: Run) -> dict[Mode, Floats]:
    """What the sensor measures, up to degree 2, for one radian of each probe."""
    base = _base_spots(slm, run)
    seen = {}
    for mode, size in _PROBES.items():
        run.report(Status(f"Registering: {mode_name(*mode)}"))
        probe = Coefficients.from_modes({mode: size}, "rad")
        pair = _push_pull(slm, run, base, probe)
        signed = [sign * slm.in_radians(result.coefficients).values for sign, result in pair]
        seen[mode] = np.mean(signed, axis=0) / size
    return seen


def _fit(seen: dict[Mode, Floats], aperture: Pupil) -> Registration:
    """Tilts give the rotation and the mirror, and defocus, which neither alters, the sign.

    Where the pupil covers `scale` times the aperture, degree n is seen `scale`ⁿ times as strong.
    """
    tilts = [mode_index(1, 1), mode_index(1, -1)]
    matrix = np.column_stack([seen[1, 1][tilts], seen[1, -1][tilts]])
    left, strengths, right = np.linalg.svd(matrix)
    defocus = float(seen[2, 0][mode_index(2, 0)])
    if min(*strengths, abs(defocus)) < _LEAST_GAIN:
        raise DeviceError(
            "The sensor does not see the SLM's patterns; check the output, the polarisation, "
            "the settling time, and that the aperture lies on the beam."
        )
    sign = 1 if defocus > 0 else -1
    scale = abs(defocus) / float(strengths.mean())
    turn = sign * left @ right
    registration = Registration(
        # A mirror in x leaves the image of y alone.
        rotation_deg=math.degrees(math.atan2(-turn[0, 1], turn[1, 1])),
        mirrored=bool(np.linalg.det(turn) < 0),
        sign=sign,
        gain=float(strengths.mean()) / scale,
    )

    misfit = 0.0
    for (n, m), values in seen.items():
        expected = registration.to_sensor(Coefficients.from_modes({(n, m): scale**n}, "rad"))
        own = slice(mode_index(n, -n), mode_index(n, n) + 1)
        misfit = max(
            misfit, float(np.linalg.norm(values[own] - expected.values[own])) / expected.rms
        )
    # Off its centre, defocus holds a tilt of 2√3 times the offset.
    offset = np.linalg.solve(matrix, seen[2, 0][tilts]) / (2 * math.sqrt(3))
    return replace(registration, warnings=_doubts(registration, misfit, offset, scale, aperture))


def _doubts(
    registration: Registration, misfit: float, offset: Floats, scale: float, aperture: Pupil
) -> tuple[Caution, ...]:
    found = []
    if misfit > _WORST_MISFIT:
        message = (
            f"The probes fit a rotation and a gain only to {misfit:.0%}; check that the aperture "
            "covers the beam and that the settling time is long enough, and register again."
        )
        found.append(Caution("poor_registration", message))
    apart = float(np.hypot(*offset))
    if max(apart, 1 - scale) > _WORST_OFFSET or apart + scale - 1 > _WORST_OVERFILL:
        row, col = aperture.to_pixels(offset)
        message = (
            f"The sensor's pupil lies on the SLM near row {row:.0f}, column {col:.0f}, with radius "
            f"{scale * aperture.radius:.0f}; move the aperture there and register again."
        )
        found.append(Caution("aperture_off_beam", message))
    if not _USUAL_GAINS[0] <= registration.gain <= _USUAL_GAINS[1]:
        message = (
            f"The sensor sees {registration.gain:.2f} times the phase that is shown; check the "
            "wavelength, the 2π grey level, and the sensor's pixel size and focal length."
        )
        found.append(Caution("unusual_gain", message))
    return tuple(found)


def _with_true_level(slm: Slm, run: Run) -> tuple[Slm, tuple[Caution, ...]]:
    """Correct the 2π level until a tilt that wraps is seen as strongly as one that does not.

    A tilt within one wave is as much too strong as the response. One that wraps is a grating,
    whose angle is set by its period alone. Their ratio is free of the sensor's own scale.
    """
    if any(slm.ramp) or slm.response.phase_table is not None:
        return slm, ()
    # Nothing else may wrap, and only the size of a tilt counts here.
    bare = replace(
        slm, flat=None, response=replace(slm.response, inverted=False, flatness_rad=None)
    )
    run.report(Status("Registering: 2π grey level"))
    base = _base_spots(bare, run)
    level = slm.response.level_2pi
    for _ in range(_LEVEL_ROUNDS):
        bare = replace(bare, response=replace(bare.response, level_2pi=level))
        middle_rad = math.pi * min(bare.response.stroke_waves, 1.0)
        # A unit tilt reaches 2 at the rim.
        within = _shift_px_per_rad(bare, run, base, 0.49 * middle_rad, middle_rad)
        wrapping = _shift_px_per_rad(bare, run, base, _WRAPPING_TILT_RAD, middle_rad)
        if not wrapping / 2 < within < wrapping * 2:
            break
        level = min(max(level * wrapping / within, 2.0), MAX_LEVEL_2PI)
        if abs(within / wrapping - 1) < _LEVEL_TOLERANCE:
            return slm.with_response(replace(slm.response, level_2pi=level)), ()
    message = (
        "The 2π grey level could not be measured, and is left as it was; "
        "enter a closer value and register again, or use a ramp and an iris."
    )
    return slm, (Caution("level_not_found", message),)


def _shift_px_per_rad(slm: Slm, run: Run, base: Spots, size: float, piston_rad: float) -> float:
    probe = Coefficients.from_modes({(1, 1): size}, "rad")
    shifts = [
        sign
        * np.average(
            result.lenslets.displacements_px[result.used],
            axis=0,
            weights=result.lit_fraction[result.used] ** 2,
        )
        for sign, result in _push_pull(slm, run, base, probe, piston_rad)
    ]
    return float(np.hypot(*np.mean(shifts, axis=0))) / size
