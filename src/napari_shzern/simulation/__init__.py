"""The virtual bench: SLM, optics, lenslets and camera."""

from napari_shzern.simulation.camera import Camera
from napari_shzern.simulation.paper import CONVERGENCE_CASES, Experiment, paper_experiments
from napari_shzern.simulation.sensor import SimulatedSensor
from napari_shzern.simulation.slm_bench import VirtualBench

__all__ = [
    "CONVERGENCE_CASES",
    "Camera",
    "Experiment",
    "SimulatedSensor",
    "VirtualBench",
    "paper_experiments",
]
