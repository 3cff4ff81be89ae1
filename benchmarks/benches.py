"""Frames with known answers: the shared benches where present, and else the simulator's."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_shzern.files import read_frame
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Sensor
from napari_shzern.simulation import Camera, SimulatedSensor
from napari_shzern.zernike import Coefficients, paper_aberration

SHARED_OPTICS = Path(__file__).resolve().parents[2] / "shared" / "optics"


@dataclass(frozen=True)
class Bench:
    """A reference, and frames of the `known` aberrations."""

    source: str
    sensor: Sensor
    pupil: Pupil
    reference: np.ndarray
    frames: list[np.ndarray]
    known: list[Coefficients]

    def error_rad(self, result, case=0):
        """The RMS difference between a measurement and the truth."""
        return (result.coefficients.to("rad") - self.known[case]).rms


def dense():
    """1280 × 1280 pixels, and about 1,650 lenslets."""
    model = SimulatedSensor(
        Sensor(5.86, 5.2, 632.8, 150.0),
        (1280, 1280),
        pupil=Pupil(630.7, 645.2, 588.0),
        camera=Camera(bit_depth=8),
    )
    return _shared("dense", ["mixed"]) or simulated(model, ["3_zerns_2"])


def paper():
    """The paper's sensor, with three of its aberrations."""
    cases = ["3_zerns_1", "3_zerns_2", "3_zerns_3"]
    return _shared("paper", cases) or simulated(SimulatedSensor(), cases)


def simulated(model, cases):
    """A simulated sensor's frames of these of the paper's aberrations."""
    known = [paper_aberration(case) for case in cases]
    frames = [model.frame(each, seed=seed) for seed, each in enumerate(known, start=1)]
    return Bench("simulated", model.sensor, model.pupil, model.frame(), frames, known)


def noisy_copies(frame, count=4):
    """Frames that differ by a count here and there, so that no result can be reused."""
    noise = np.random.default_rng(0).random((count, *frame.shape)) < 0.02
    return list(frame - (noise & (frame > 0)))


def _shared(name, cases):
    folder = SHARED_OPTICS / name
    if not folder.is_dir():
        return None
    truth = json.loads((folder / "truth.json").read_text())
    keys = ("pixel_size_um", "focal_length_mm", "wavelength_nm", "pitch_um")
    modes = [{(n, m): value for n, m, value in truth["coefficients_rad"][case]} for case in cases]
    return Bench(
        f"shared `{name}`",
        Sensor(*(truth[key] for key in keys)),
        Pupil(**truth["pupil"]),
        read_frame(folder / "reference.png"),
        [read_frame(folder / f"{case}.png") for case in cases],
        [Coefficients.from_modes(each, "rad") for each in modes],
    )
