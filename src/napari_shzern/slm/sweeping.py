"""The SLM's phase against its grey level, measured with the sensor itself.

The levels rise and fall across the beam without wrapping. Each lenslet's tilt is then the
difference of the response between its two edges, which is linear in a spline. Behind an iris the
sweep carries a grating of two levels, whose first order has the mean of their phases.

A wrapped tilt is a grating whose angle is set by its period alone. It gives the sensor's true
scale, so that an error in the focal length does not enter the 2π level.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from napari_shzern.arrays import Floats
from napari_shzern.problems import InputError
from napari_shzern.slm.locating import View
from napari_shzern.slm.probing import Prober
from napari_shzern.slm.response import LEVELS, Response
from napari_shzern.slm.rig import Status

_TABLE_LEVELS = np.arange(0.0, LEVELS + 1, 4)
_KNOTS = np.arange(-3, 20) * (LEVELS / 16)
_SPLINES = BSpline(_KNOTS, np.eye(len(_KNOTS) - 4), 3)
_STIFFNESS = 1e-4
_PERIOD_LENSLETS = 16
# A spot's core weighs its lenslet's edges less than its middle.
_FELT_WIDTH = 0.85
_FEWEST_SWEEPS, _MOST_SWEEPS = 4, 14
# Behind an iris an error in the response costs only a little light.
_GOOD_RAD, _GOOD_BEHIND_IRIS_RAD, _USELESS_RAD = 0.012, 0.06, 0.2
_GRATING_WAVES = (0.5, 0.28)  # two depths, as each is blind to one ripple of the response
_GOLDEN = (math.sqrt(5) - 1) / 2

# In waves across a lenslet. The iris may be narrow, and a spot must stay in its cell.
_STEEP_TILT, _TILT_IN_IRIS, _FURTHEST_PITCHES = 1.3, 0.3, 0.25
_STEEPEST_CYCLES = 0.05  # a pixel; past this the pixels' own steps take light
_TILT_DIRECTION = np.array([math.cos(0.55), math.sin(0.55)])
_SCALE_ROUNDS, _SCALE_TOLERANCE = 4, 0.04
_LEAST_SCAR_LOSS = 0.05  # less may be the laser's drift


@dataclass(frozen=True, eq=False)
class Sweep:
    """`curve` has rows of (grey level, radians). The sensor sees `gain` times the true phase."""

    curve: Floats | None
    gain: float
    unmodulated: float = 0.0
    scar_px: float = 0.0


@dataclass(frozen=True, eq=False)
class _Rows:
    """One frame's equations, less its own tilt, with each lenslet's level and brightness."""

    design: Floats
    slopes: Floats
    levels: Floats
    peaks: Floats


def sweep(prober: Prober, view: View, wavelength_nm: float) -> Sweep:
    """Measure the response, the sensor's scale, and the flaws that only an iris removes."""
    sensor = prober.run.rig.sensor
    rad_per_px = math.tau * 1000 / wavelength_nm * sensor.slope_um_per_px(1.0)
    # From a spot's shift to the phase's gradient over the panel, in radians a pixel.
    to_slopes = rad_per_px * np.linalg.inv(view.matrix)
    frames: list[_Rows] = []
    phase_rad: Floats = np.zeros(len(_TABLE_LEVELS))
    error_rad = math.inf
    good_rad = _GOOD_BEHIND_IRIS_RAD if prober.iris else _GOOD_RAD
    # A sweep's grating sends much light into the zeroth order, which would be read with the first.
    while len(frames) < _MOST_SWEEPS and error_rad > good_rad and not prober.iris_leaks:
        prober.run.report(Status(f"Measuring the response, sweep {len(frames) + 1}"))
        try:
            frames.append(_sweep_once(prober, view, to_slopes, len(frames)))
        except InputError:  # too dim for any spots
            error_rad = math.inf
            break
        if len(frames) >= _FEWEST_SWEEPS and len(frames) % 2 == 0:
            phase_rad, error_rad = _solve(frames)

    prober.run.report(Status("Measuring the sensor's scale"))
    table = _table(phase_rad, prober.response) if error_rad < _USELESS_RAD else None
    if prober.iris or table is None:
        gain = view.sign * _tilt(prober, view, to_slopes, prober.response)[0]
        return Sweep(None if table is None else _curve(table, gain), gain)
    gain = 1.0
    for _ in range(_SCALE_ROUNDS):
        shown = replace(table, phase_table=_curve(table, gain))
        assumed, (gain, peak, cycles) = gain, _tilt(prober, view, to_slopes, shown)
        if gain <= 0:
            break
        if abs(gain / assumed - 1) < _SCALE_TOLERANCE:
            curve = _curve(table, gain)
            mean_peak, unmodulated = _brightness(frames, curve)
            # Unmodulated light ripples the amplitude, which costs half of its share.
            kept = peak / mean_peak / (1 - unmodulated / 2)
            whole = shown.stroke_waves > 0.95
            scarred = whole and kept < 1 - _LEAST_SCAR_LOSS
            return Sweep(curve, gain, unmodulated, scarred * abs(1 - math.sqrt(kept)) / cycles)
    return Sweep(None, view.sign * _tilt(prober, view, to_slopes, prober.response)[0])


def _sweep_once(prober: Prober, view: View, to_slopes: Floats, number: int) -> _Rows:
    axis, lenslet_px = number % 2, view.scale * prober.pitch_px
    period_px = min(_PERIOD_LENSLETS * lenslet_px, 2.4 * view.scale * prober.plain.pupil.radius)
    depth = 0
    if prober.iris:
        wave = min(LEVELS / prober.response.stroke_waves, LEVELS)
        depth = round(wave * _GRATING_WAVES[number // 2 % 2])

    def levels(along_px: Floats) -> Floats:
        turns = along_px / period_px + number // 2 * _GOLDEN
        return np.asarray((LEVELS - 1 - depth) * (1 - np.cos(math.tau * turns)) / 2)

    def splines(along_px: Floats) -> Floats:
        return np.asarray((_SPLINES(levels(along_px)) + _SPLINES(levels(along_px) + depth)) / 2)

    grey = np.rint(levels((prober.x, prober.y)[axis])).astype(np.uint8)
    if prober.iris:
        grey = grey + np.uint8(depth) * (prober.carrier_rad % math.tau < math.pi)
    lookup = prober.response.lookup
    reading = prober.read(grey if lookup is None else lookup[grey])
    kept = view.within_panel(prober) & np.isfinite(reading.peaks)
    if np.count_nonzero(kept) < 0.2 * len(kept):
        raise InputError("The sweep lost the spots.")
    places, width = view.on_panel(prober)[kept, axis], _FELT_WIDTH * lenslet_px
    design = splines(places + width / 2) - splines(places - width / 2)
    slopes = (reading.shifts_px[kept] @ to_slopes)[:, axis] * width
    weights = prober.weights[kept]
    # The table may shake between frames.
    design, slopes = (a - np.average(a, axis=0, weights=weights**2) for a in (design, slopes))
    return _Rows(design * weights[:, None], slopes * weights, levels(places), reading.peaks[kept])


def _solve(frames: list[_Rows]) -> tuple[Floats, float]:
    """The phase at the table's levels, and its RMS error from leaving out each frame in turn."""
    basis = _SPLINES(_TABLE_LEVELS)
    bends = np.diff(np.eye(basis.shape[1]), 3, axis=0)
    trust = [np.ones(len(frame.slopes)) for frame in frames]
    for _ in range(3):
        normals = np.array(
            [(f.design.T * t) @ f.design for f, t in zip(frames, trust, strict=True)]
        )
        sides = np.array([(f.design.T * t) @ f.slopes for f, t in zip(frames, trust, strict=True)])
        normal, side = normals.sum(axis=0), sides.sum(axis=0)
        normal += np.trace(normal) * (_STIFFNESS * bends.T @ bends + np.outer(basis[0], basis[0]))
        values = np.linalg.lstsq(normal, side)[0]
        left = [np.abs(frame.slopes - frame.design @ values) for frame in frames]
        usual = 3 * np.median(np.concatenate(left)) + 1e-12
        trust = [usual / np.maximum(each, usual) for each in left]
    others = [np.linalg.lstsq(normal - n, side - s)[0] for n, s in zip(normals, sides, strict=True)]
    spread = (np.array(others) - np.mean(others, axis=0)) @ basis.T
    error = math.sqrt((len(frames) - 1) * spread.var(axis=1).mean())
    return basis @ values - basis[0] @ values, error


def _table(phase_rad: Floats, guess: Response) -> Response | None:
    try:
        table = np.column_stack([_TABLE_LEVELS, phase_rad])
        return Response(phase_table=table, lookup=guess.lookup)
    except InputError:  # it turns back
        return None


def _curve(table: Response, gain: float) -> Floats:
    return np.asarray(np.asarray(table.phase_table) / (1.0, gain))


def _tilt(
    prober: Prober, view: View, to_slopes: Floats, response: Response
) -> tuple[float, float, float]:
    """A wrapped tilt as seen over as shown, the spots' brightness, and its cycles a pixel."""
    waves = _TILT_IN_IRIS if prober.iris else _STEEP_TILT
    furthest = _FURTHEST_PITCHES * prober.pitch_px * float(np.linalg.norm(to_slopes, 2)) / math.tau
    cycles = min(waves / (view.scale * prober.pitch_px), furthest, _STEEPEST_CYCLES)
    x, y = math.tau * cycles * _TILT_DIRECTION
    there, back = (prober.read_phase(s * (x * prober.x + y * prober.y), response) for s in (1, -1))
    slopes = (there.shifts_px - back.shifts_px) / 2 @ to_slopes @ _TILT_DIRECTION
    kept = view.within_panel(prober) & np.isfinite(slopes)
    if not kept.any():
        return 0.0, 0.0, cycles
    gain = np.average(slopes[kept], weights=prober.weights[kept] ** 2) / (math.tau * cycles)
    return float(gain), float(np.mean((there.peaks + back.peaks)[kept]) / 2), cycles


def _brightness(frames: list[_Rows], curve: Floats) -> tuple[float, float]:
    """The spots' mean brightness over a wave, and the unmodulated share that makes it beat."""
    phase = np.interp(np.concatenate([frame.levels for frame in frames]), *curve.T)
    peaks = np.concatenate([frame.peaks for frame in frames])
    terms = np.column_stack([np.ones_like(phase), np.cos(phase), np.sin(phase)])
    mean, *beat = np.linalg.lstsq(terms, peaks)[0]
    # Against the sum's own phase, amplitudes 1 and r beat by 2r(1 − r²/8).
    half = min(math.hypot(*beat) / mean / 2, 1.0)
    ratio = half * (1 + half**2 / 8)
    return float(mean), ratio**2 / (1 + ratio**2)
