"""What the steps need of the dock's state, or else an error that says how to supply it. No Qt."""

from napari_shzern.gui.sensor import SensorModel
from napari_shzern.gui.sensor.state.edits import seen_from
from napari_shzern.measurement import Calibration, Sensor
from napari_shzern.problems import InputError
from napari_shzern.spots import Spots


def sensor(model: SensorModel) -> Sensor:
    """The sensor as entered."""
    if model.inputs.sensor is None:
        raise InputError("Enter the pixel size and focal length under Set-up first, if roughly.")
    return model.inputs.sensor


def reference(model: SensorModel) -> Spots:
    """The spots of the reference, or of the calibration that stands in for it."""
    inputs, outcome = model.inputs, model.outcome
    if inputs.calibration is not None:
        return inputs.calibration.reference
    if inputs.reference is None:
        raise InputError("Under Set-up, choose the image of a flat wave as the reference first.")
    if outcome.reference is None or outcome.inputs.threshold != inputs.threshold:
        raise InputError("The reference's spots have not been found yet; see the Spots page.")
    return outcome.reference


def calibration(model: SensorModel) -> Calibration:
    """All that a file keeps, in the pixels of the reference."""
    top, left = model.inputs.origin_px or (0, 0)
    edits = seen_from(model.inputs.pupils, model.inputs.exclude, (-top, -left))
    return Calibration(sensor(model), reference(model), **edits)
