"""Step 2: the sensor's values, their presets, and remembering them."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

from napari_shzern.gui.common import (
    Dock,
    Step,
    ask_text,
    button,
    choice_field,
    grid,
    number_field,
    recall,
    remember,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.measurement import Sensor

Values = dict[str, float]

_FIELDS = {
    "pixel_size_um": (
        "Pixel size", "µm", 3, "needed",
        "The size of a pixel on the camera's chip. Binning by two doubles it.",
    ),
    "focal_length_mm": (
        "Focal length", "mm", 3, "needed",
        "The distance from the lenslets to the chip. It scales every coefficient, and\n"
        "catalogue values can be several per cent off: “Calibrate” measures it.",
    ),
    "wavelength_nm": (
        "Wavelength", "nm", 1, "optional",
        "Needed for radians, waves, the Strehl ratio and the PSF.",
    ),
    "pitch_um": (
        "Lenslet pitch", "µm", 2, "optional",
        "The distance between lenslets. It checks the pixel size, and lets\n"
        "defocus be measured with no reference.",
    ),
}  # fmt: skip
# Quoted focal lengths disagree, so that is left for the user to enter.
_BUILT_IN: dict[str, Values] = {
    f"Thorlabs {camera}, {pitch} µm lenslets": {"pixel_size_um": pixel, "pitch_um": pitch}
    for camera, pixel in (("WFS20", 5.0), ("WFS30", 5.86), ("WFS40", 5.5))
    for pitch in (150, 300)
}
_CUSTOM = ""
_STORE = "sensor"


class SensorStep(Step):
    """Only what the user enters is remembered: a sample's values leave with the sample."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        super().__init__("2  Sensor")
        self._dock, self._model = dock, model
        self._values: Values = {}  # exact, where a field rounds
        self._borrowed = False
        self.doubt: str | None = None
        stored = recall(_STORE).get("presets")
        self._own = {
            name: _valid(values)
            for name, values in (stored if isinstance(stored, dict) else {}).items()
        }
        self.preset = choice_field(
            "Preset", "Fills in the values below, which stay editable.", lambda _: self._presets()
        )
        self.save = button("Save…", "Keep these values as a preset of your own", self._save)
        self.forget = button("Forget", "Remove this preset of yours", self._forget)
        self.fields = {
            name: number_field(label, unit, tooltip, decimals=decimals, blank=blank)
            for name, (label, unit, decimals, blank, tooltip) in _FIELDS.items()
        }
        fields = list(self.fields.values())
        self.add(row(self.preset, self.save, self.forget))
        self.add(grid(fields[:2], fields[2:]))
        for name, field in self.fields.items():
            field.changed.connect(partial(self._on_field, name))
        self.preset.changed.connect(self._on_preset)
        dock.connections.add(model.inputs_changed, self._follow_model)
        self._use(_valid(recall(_STORE).get("values")))
        self.fold(model.inputs.sensor is not None)

    def take_hints(self, hints: dict[str, Any]) -> None:
        """Use the sensor that an image names, and return to the user's for one that names none."""
        if "sensor" in hints:
            self._use(_valid(hints["sensor"]))
            self._borrowed = True
            self.fold()
        elif self._borrowed:
            self._borrowed = False
            self._use(_valid(recall(_STORE).get("values")))
            self.fold(False)
        self._check_camera()

    def _check_camera(self) -> None:
        """A new size of frame often means binning or another camera, and so other values."""
        inputs, self.doubt = self._model.inputs, None
        if self._borrowed or inputs.image is None:
            return
        before, size = recall(_STORE).get("frame_size"), "{} × {}".format(*inputs.image.frame_shape)
        remember(_STORE, frame_size=size)
        if inputs.sensor is not None and before not in (None, size):
            self.doubt = (
                f"The sensor's values were last used on frames of {before} px. "
                "Check them, if the camera or its binning has changed."
            )
            self.fold(False)

    def _presets(self) -> list[tuple[str, str]]:
        return [("custom", _CUSTOM), *((name, name) for name in self._own | _BUILT_IN)]

    def _on_field(self, name: str, value: float) -> None:
        self._enter(_valid(self._values | {name: value}))

    def _on_preset(self, name: str) -> None:
        if name in self._own:
            self._enter(self._own[name])
        elif name in _BUILT_IN:
            light = {"wavelength_nm": self._values.get("wavelength_nm")}
            self._enter(_valid(light | _BUILT_IN[name]))

    def _enter(self, values: Values) -> None:
        self.doubt = None
        if not self._borrowed:
            remember(_STORE, values=values)
        self._use(values)

    def _use(self, values: Values) -> None:
        self._show(values)
        self._model.update(sensor=_sensor(values))

    def _follow_model(self) -> None:
        """A calibration has set the sensor."""
        sensor = self._model.inputs.sensor
        self._borrowed &= self._model.inputs.calibration is None
        if sensor is not None and sensor != _sensor(self._values):
            self.doubt = None
            self._show(_valid(asdict(sensor)))
            if not self._borrowed:
                remember(_STORE, values=self._values)

    def _show(self, values: Values) -> None:
        self._values = values
        for name, field in self.fields.items():
            set_quietly(field, min(values.get(name, 0.0), field.max))
        own = [name for name, preset in self._own.items() if preset == values]
        built_in = [name for name, preset in _BUILT_IN.items() if preset.items() <= values.items()]
        matching = own + built_in
        if self.preset.value not in matching or own:
            set_quietly(
                self.preset,
                self.preset.value if self.preset.value in own else [*matching, _CUSTOM][0],
            )
        self.forget.visible = self.preset.value in self._own
        shown = [f"{values[name]:.4g} {_FIELDS[name][1]}" for name in _FIELDS if name in values]
        self.summary.setText(" · ".join(shown))

    def _save(self) -> None:
        suggestion = self.preset.value if self.preset.value in self._own else ""
        if name := (ask_text(self._dock, "A name for this sensor:", suggestion) or "").strip():
            self._store({name: self._values} | self._own | {name: self._values})
            set_quietly(self.preset, name)

    def _forget(self) -> None:
        self._store({name: kept for name, kept in self._own.items() if name != self.preset.value})

    def _store(self, presets: dict[str, Values]) -> None:
        self._own = presets
        remember(_STORE, presets=presets)
        with self.preset.changed.blocked():
            self.preset.reset_choices()
        self._show(self._values)


def _valid(values: object) -> Values:
    """The known fields that hold a number above zero."""
    found = values if isinstance(values, dict) else {}
    return {
        name: float(value)
        for name in _FIELDS
        if isinstance(value := found.get(name), int | float) and 0 < value < math.inf
    }


def _sensor(values: Values) -> Sensor | None:
    fields: dict[str, Any] = dict(values)
    return Sensor(**fields) if {"pixel_size_um", "focal_length_mm"} <= values.keys() else None
