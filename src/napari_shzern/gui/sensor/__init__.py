"""The "Wavefront sensor" dock. What is exported here is its state, which needs no Qt."""

from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.hints import frame_metadata
from napari_shzern.gui.sensor.state.model import SensorModel, find_sensor_model, forget_model
from napari_shzern.gui.sensor.state.values import Inputs

__all__ = [
    "Frames",
    "Inputs",
    "SensorModel",
    "find_sensor_model",
    "forget_model",
    "frame_metadata",
]
