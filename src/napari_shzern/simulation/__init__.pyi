from .camera import Camera
from .flaws import Flaws
from .paper import CONVERGENCE_CASES, Experiment, paper_experiments
from .sensor import SimulatedSensor
from .slm_bench import VirtualBench

__all__ = [
    "CONVERGENCE_CASES",
    "Camera",
    "Experiment",
    "Flaws",
    "SimulatedSensor",
    "VirtualBench",
    "paper_experiments",
]
