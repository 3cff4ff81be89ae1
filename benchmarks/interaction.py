"""What a user waits for with a hand on the mouse."""

from dataclasses import replace
from itertools import count

import numpy as np
from prysm.polynomials import zernike_nm_sequence

from benchmarks import benches
from benchmarks.timing import figure, race, require_within, table, verdict
from napari_shzern.calibration import optimise_pupil
from napari_shzern.measurement import measure
from napari_shzern.slm import Panel, Slm
from napari_shzern.zernike import Coefficients, mode_count, modes


def latencies():
    jobs = [_pupil_drag(), _pattern(), *map(_pupil_optimisation, "AB")]
    times = race({name: call for name, call, _ in jobs}, rounds=7)
    rows = [
        (name, figure(times[name]), verdict(f"{limit:,} ms", times[name] <= limit))
        for name, _, limit in jobs
    ]
    return table("Interaction", ("Work", "ms", "Target"), rows)


def _pupil_drag():
    bench = benches.dense()
    result, steps = measure(bench.frames[0], bench.reference, bench.sensor), count()
    require_within("refit", bench.error_rad(result.refit(pupil=bench.pupil)), 0.1)

    def drag():  # never the same pupil twice, so no cache helps
        pupil = replace(bench.pupil, col=bench.pupil.col + 20 * np.sin(next(steps)))
        return result.refit(pupil=pupil).coefficients

    return f"New coefficients for a dragged pupil, {result.spots_used:,} spots", drag, 16


def _pattern(degree=7):
    slm, rng = Slm(Panel(1920, 1080)), np.random.default_rng(0)
    values = rng.normal(size=mode_count(degree))
    values[0] = 0

    points = rng.integers(-370, 370, (2000, 2)) + np.array([540, 960])
    x, y = slm.disc.to_unit(points).T
    phase = values @ np.array(
        list(zernike_nm_sequence(modes(degree), np.hypot(x, y), np.arctan2(y, x)))
    )
    grey = slm.pattern(Coefficients(values, "rad")).grey[*points.T]
    levels_off = (grey - np.floor(256 * phase / (2 * np.pi)) + 128) % 256 - 128
    require_within("The pattern, beside prysm's, in grey levels,", np.abs(levels_off).max(), 1)

    def slide():
        return slm.pattern(Coefficients(values * rng.uniform(0.5, 1), "rad"))

    return f"A {slm.panel} pattern of {len(values) - 1} modes, with its aliasing check", slide, 50


def _pupil_optimisation(method):
    bench = benches.paper()
    true, off = bench.pupil, 0.05 * bench.pupil.radius
    start = replace(
        true, row=true.row + 0.6 * off, col=true.col - 0.8 * off, radius=true.radius + off
    )
    results = [
        measure(frame, bench.reference, bench.sensor, method=method, pupil=start)
        for frame in bench.frames
    ]

    def optimise():
        return optimise_pupil(results, bench.known).pupil

    found = optimise()
    errors = np.hypot(found.row - true.row, found.col - true.col), abs(found.radius - true.radius)
    require_within("The optimised pupil, over its radius,", max(errors) / true.radius, 0.005)
    return f"Pupil optimisation from 5 % off, three frames, Method {method}", optimise, 1000
