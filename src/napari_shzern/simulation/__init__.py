"""The virtual bench: SLM, optics, lenslets and camera."""

from napari_shzern.simulation.camera import Camera
from napari_shzern.simulation.sensor import SimulatedSensor

__all__ = ["Camera", "SimulatedSensor"]
