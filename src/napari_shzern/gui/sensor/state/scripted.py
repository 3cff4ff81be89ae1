"""Inputs from napari's console, checked as a whole before any takes effect."""

from collections.abc import Callable, Mapping
from typing import Any

from napari_shzern.gui.sensor.state.hints import ROLES
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.measurement import Calibration, Sensor, Settings
from napari_shzern.problems import InputError, require_whole
from napari_shzern.spots import require_threshold
from napari_shzern.wavefront import METHODS

_PLAIN = ("sensor", "degree", "fit_degree", "threshold", "keep_outliers", "backend")
_NAMES = (*_PLAIN, "calibration", "method", "pupil", "exclude", "origin_px")


def apply_inputs(
    model: SensorModel, inputs: Mapping[str, Any], choose_layers: Callable[[], object]
) -> None:
    """The layers are chosen first, since another camera would put the rest by."""
    if strange := inputs.keys() - set(_NAMES):
        raise InputError(
            f"There is no input {min(strange)}; choose from {', '.join((*ROLES, *_NAMES))}."
        )
    for name, kind in (("sensor", Sensor), ("calibration", Calibration)):
        if not isinstance(inputs.get(name), kind | None):
            raise InputError(f"The {name} must be a {kind.__name__} or None, not {inputs[name]!r}.")
    methods = METHODS if inputs.get("method") == "both" else (inputs.get("method", "B"),)
    fitting = ("degree", "fit_degree", "pupil", "exclude", "backend", "keep_outliers")
    settings = Settings(methods[-1], **{name: inputs[name] for name in fitting if name in inputs})
    require_threshold(inputs.get("threshold"))
    plain = {name: inputs[name] for name in _PLAIN if name in inputs}
    origin = None if inputs.get("origin_px") is None else _origin(inputs["origin_px"])

    choose_layers()
    if "origin_px" in inputs:
        model.set_origin(origin)
    if inputs.get("calibration") is not None:
        model.use_calibration(inputs["calibration"])
    elif "calibration" in inputs and model.inputs.calibration is not None:
        model.set_reference(None)
    if "method" in inputs:
        model.set_methods(methods)
    if "pupil" in inputs:
        model.set_pupil(settings.pupil)
    if "exclude" in inputs:
        model.edit(exclude=settings.exclude)
    model.update(**plain)


def _origin(origin: Any) -> tuple[int, int]:
    if not isinstance(origin, tuple | list) or len(origin) != 2:
        raise InputError(f"The origin must be (row, column), not {origin!r}.")
    row, col = (require_whole("origin", each, -(10**5), 10**5) for each in origin)
    return row, col
