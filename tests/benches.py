"""Small simulated benches, with their light cached, for tests of spots and measurements."""

from functools import cache

import numpy as np

import napari_shzern as shz
from napari_shzern.simulation import SimulatedSensor

MIXED = ((1, 1, 0.8), (1, -1, -0.5), (2, 0, 1.2), (2, -2, 0.6), (3, 1, -0.4), (4, 0, 0.2))
BENCH = SimulatedSensor.sized(20, 13.5, rotation_deg=3.0)


def aberration(terms=MIXED):
    return shz.Coefficients.from_modes({(n, m): value for n, m, value in terms}, "rad", 632.8)


@cache
def light(bench, terms):
    return bench.intensity(aberration(terms))


def frame(bench=BENCH, terms=MIXED, seed=1):
    return bench.camera.expose(light(bench, terms), seed=seed)


def flat(bench=BENCH, seed=0):
    return frame(bench, (), seed)


def measured(bench=BENCH, terms=MIXED, **options):
    return shz.measure(frame(bench, terms), flat(bench), bench.sensor, **options)


def error_rad(result, terms=MIXED):
    return (result.coefficients.to("rad") - aberration(terms)).rms


def codes(result):
    return {warning.code for warning in result.warnings}


def pupil_error(found, true):
    return max(abs(getattr(found, k) - getattr(true, k)) for k in ("row", "col", "radius")) / (
        true.radius
    )


def painted(centres, shape, sigma=1.5, peaks=1000.0, noise=2.0, seed=0):
    """Gaussian spots at known places: a frame that owes nothing to the simulator."""
    rows, cols = (
        np.exp(-0.5 * ((np.arange(size) - centres[:, axis, None]) / sigma) ** 2)
        for axis, size in enumerate(shape)
    )
    return (rows.T * peaks) @ cols + np.random.default_rng(seed).normal(50, noise, shape)


def grid(count, pitch, margin=None):
    """The (row, column) of a square of spots, and the shape of a frame that holds it."""
    margin = 1.5 * pitch if margin is None else margin
    side = round((count - 1) * pitch + 2 * margin)
    return np.indices((count, count)).reshape(2, -1).T * pitch + margin, (side, side)


def disc(count, pitch):
    centres, shape = grid(count, pitch)
    return centres[np.linalg.norm(centres - centres.mean(0), axis=1) < count * pitch / 2], shape
