from .camera import Camera
from .paper import CONVERGENCE_CASES, Experiment, paper_experiments
from .sensor import SimulatedSensor
from .slm_bench import VirtualBench

__all__ = [
    "CONVERGENCE_CASES",
    "Camera",
    "Experiment",
    "SimulatedSensor",
    "VirtualBench",
    "paper_experiments",
]
