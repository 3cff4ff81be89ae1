"""A small simulated bench and its frames of known aberration, made once for all tests."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from napari_shzern.measurement import measure
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.spots import find_spots
from napari_shzern.zernike import Coefficients, paper_aberration

BENCH = SimulatedSensor.sized(24, 13.5)
NAMES = ("3_zerns_2", "sub_zerns_1", "3_zerns_3")
KNOWN = [paper_aberration(name) for name in NAMES]


@cache
def reference_frame():
    return BENCH.frame(seed=100)


@cache
def reference():
    return find_spots(reference_frame())


@cache
def known_frames():
    return [BENCH.frame(known, seed=seed) for seed, known in enumerate(KNOWN)]


@cache
def known_measurements():
    return [measure(frame, reference(), BENCH.sensor, backend="numpy") for frame in known_frames()]


def measured(modes, **options):
    """(measurement, known) for one frame of {(n, m): radians}."""
    known = Coefficients.from_modes(modes, "rad")
    options = {"backend": "numpy"} | options
    return measure(BENCH.frame(known), reference(), BENCH.sensor, **options), known


def shifted(pupil, row, col, radius):
    """A pupil moved by these fractions of its radius."""
    size = pupil.radius
    return replace(
        pupil, row=pupil.row + row * size, col=pupil.col + col * size, radius=size * (1 + radius)
    )


def distance(found, true):
    """The larger of the centre's and the radius's error, over the radius."""
    centre = math.hypot(found.row - true.row, found.col - true.col)
    return max(centre, abs(found.radius - true.radius)) / true.radius


def _frame_of_path(path_um, seed):
    """From an optical path over µm in the lenslet plane, which involves no Zernike."""
    radius_um = BENCH.pupil.radius * BENCH.sensor.pixel_size_um
    per_um = math.tau * 1000 / BENCH.sensor.wavelength_nm
    return BENCH.frame_of_phase(
        lambda x, y: per_um * path_um(x * radius_um, y * radius_um), seed=seed
    )


@cache
def tilted_frame(mrad, axis_deg=30.0, seed=7):
    along = math.cos(math.radians(axis_deg)), math.sin(math.radians(axis_deg))
    return _frame_of_path(lambda x, y: math.sin(mrad / 1000) * (along[0] * x + along[1] * y), seed)


@cache
def point_source_frame(distance_mm, seed=7):
    """A source a little off the axis."""
    um = 1000 * distance_mm
    return _frame_of_path(
        lambda x, y: np.sign(um) * np.sqrt((x - 20) ** 2 + y**2 + um**2) - um, seed
    )


def misjudged(factor):
    """The bench's sensor with a wrong focal length."""
    return replace(BENCH.sensor, focal_length_mm=factor * BENCH.sensor.focal_length_mm)
