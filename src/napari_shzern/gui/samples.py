"""Simulated sample data. Each carries its sensor, so that the dock measures it at once."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.gui.reader import LayerData, display_limits
from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.simulation import Camera, SimulatedSensor
from napari_shzern.zernike import PAPER_ABERRATIONS, Coefficients, Mode, mode_name, paper_aberration

CROSSTALK_ABERRATION = "sub_zerns_1"

_SERIES_FRAMES = 24
_HEXAGONAL = {(2, 2): 1.2, (3, -1): 0.8, (4, 0): -0.6}
_FLAWED = {(2, 0): 1.5, (2, -2): -1.0, (3, 1): 0.7}


def crosstalk() -> list[LayerData]:
    """The paper's case in which Method A, fitted to a low degree, gets the defocus wrong."""
    note = (
        "The true defocus is 4 rad; at degree 2, Method A misses it. "
        "Raise the degree, or open “Convergence”."
    )
    return _paper_pair(CROSSTALK_ABERRATION, "crosstalk", note, degree=2)


def paper(name: str) -> list[LayerData]:
    """A flat reference, and one of the paper's twelve aberrations."""
    return _paper_pair(name, name, _truth(PAPER_ABERRATIONS[name]))


def hexagonal() -> list[LayerData]:
    """A telescope's pupil, with its central obscuration, on hexagonal lenslets."""
    bench = SimulatedSensor.sized(32, 16, obscuration=0.3, lattice_kind="hexagonal", rotation_deg=8)
    image = bench.frame(Coefficients.from_modes(_HEXAGONAL, "rad"), seed=1)
    note = _truth(_HEXAGONAL) + " On an annulus, prefer Method A."
    return _pair("hexagonal", bench, image, note=note, method="A")


def flawed() -> list[LayerData]:
    """Saturation, hot pixels, stray light, dead lenslets and a spot pulled aside by dust."""
    bench = SimulatedSensor.sized(36, 14.5, beam_waist=1.3)
    camera = Camera(exposure=1.25, hot_pixels=40, stray_light=0.12)
    spoilt = replace(bench, camera=camera, dead_lenslets=((2, 3), (-4, 1), (-3, -3)))
    aberration = Coefficients.from_modes(_FLAWED, "rad")
    dust_x, dust_y = bench.pupil.to_unit(bench.lattice.positions((3, -2)))
    reach = bench.lattice.pitch_px / bench.pupil.radius / 2

    def phase(x: Any, y: Any) -> Any:
        covered = (abs(x - dust_x) < reach) & (abs(y - dust_y) < reach)
        return aberration.evaluate(x, y) + 70 * (x - dust_x) * covered

    note = _truth(_FLAWED)
    return _pair(
        "flawed", bench, spoilt.frame_of_phase(phase, seed=1), note=note, method="B", page="spots"
    )


def time_series() -> list[LayerData]:
    """A focus that drifts while an astigmatism swings."""
    bench = SimulatedSensor.sized(24, 12.5)
    frames = []
    for number in range(_SERIES_FRAMES):
        time = number / (_SERIES_FRAMES - 1)
        modes = {(2, 0): 2 * time, (2, 2): math.sin(2 * math.tau * time), (3, 1): 0.5}
        frames.append(bench.frame(Coefficients.from_modes(modes, "rad"), seed=number + 1))
    note = (
        "Defocus drifts from 0 to 2 rad while astigmatism swings by ±1 rad. "
        "Move the slider, or open “Over time” and press “Measure all”."
    )
    return _pair("time series", bench, np.stack(frames), note=note, method="B")


def __getattr__(attribute: str) -> Callable[[], list[LayerData]]:
    """The manifest needs a function of no arguments for each aberration: `paper_5_1` and so on."""
    name = attribute.removeprefix("paper_")
    if name == attribute or name not in PAPER_ABERRATIONS:
        raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")
    return partial(paper, name)


def _paper_pair(aberration: str, name: str, note: str, **hints: Any) -> list[LayerData]:
    bench = SimulatedSensor()
    image = bench.frame(paper_aberration(aberration), seed=1)
    return _pair(name, bench, image, note=note, method="both", **hints)


def _pair(name: str, bench: SimulatedSensor, image: Frame, **hints: Any) -> list[LayerData]:
    reference = bench.frame()
    shown = {"contrast_limits": display_limits(reference)}
    flat = {"name": f"{name} reference", "metadata": frame_metadata("reference", bench.sensor)}
    metadata = frame_metadata("image", bench.sensor, unit="rad", **hints)
    return [
        (reference, shown | flat | {"visible": False}, "image"),
        (image, shown | {"name": name, "metadata": metadata}, "image"),
    ]


def _truth(modes: dict[Mode, float]) -> str:
    terms = ", ".join(f"{mode_name(*mode)} = {value:g}" for mode, value in modes.items())
    return f"The truth in rad: {terms}."
