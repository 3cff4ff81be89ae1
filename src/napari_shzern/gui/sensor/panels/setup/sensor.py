"""The sensor's values, their presets, and remembering them."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any

from napari_shzern.gui.common import (
    Column,
    FixedLabel,
    PagedDock,
    ask_text,
    button,
    check_field,
    choice_field,
    grid,
    heading,
    number_field,
    recall,
    remember,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.measurement import Sensor

Values = dict[str, Any]

_FIELDS = {
    "pixel_size_um": (
        "Pixel size", "µm", 3, "needed",
        "The size of a pixel on the camera's chip. Binning by two doubles it.",
    ),
    "focal_length_mm": (
        "Focal length", "mm", 3, "needed",
        "The distance from the lenslets to the chip. It scales every coefficient, and\n"
        "catalogue values can be several per cent off: the Calibration page measures it.",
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
_UNTURNED: Values = {"rotation_deg": 0.0, "mirrored": False, "magnification": 1.0}
_MOST_MAGNIFIED = 1e4
_CUSTOM = ""
_STORE = "sensor"


class SensorPart(Column):
    """Only what the user enters is remembered: a sample's values leave with the sample."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self._values: Values = {}  # exact, where a field rounds
        self.doubt: str | None = None
        self._size_to_keep: str | None = None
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
        self.add(heading("Sensor"))
        self.add(row(self.preset, self.save, self.forget))
        self.add(grid(fields[:2], fields[2:]))
        self.orientation = _orientation_fields()
        self.add(heading("Its place in the microscope", FixedLabel(), self.orientation["mirrored"]))
        self.add(grid([self.orientation["rotation_deg"], self.orientation["magnification"]]))
        for name, field in (self.fields | self.orientation).items():
            field.changed.connect(partial(self._on_field, name))
        for field in fields:
            field.native.editingFinished.connect(self._confirm)
        self.preset.changed.connect(self._on_preset)
        dock.connections.add(model.outcome_changed, self._keep_size)
        dock.connections.add(model.inputs_changed, self._follow_model)
        remembered = _valid(recall(_STORE).get("values"))
        self._show(remembered)
        if model.started:
            self._follow_model()
        else:
            self._use(remembered)

    def check_camera(self) -> None:
        """A new size of frame often means binning or another camera, and so other values."""
        inputs, shelf, self.doubt = self._model.inputs, self._model.shelf, None
        self._size_to_keep = None
        if shelf.camera.borrowed or inputs.image is None or inputs.image.table:
            return
        before, size = recall(_STORE).get("frame_size"), "{} × {}".format(*inputs.image.frame_shape)
        self._size_to_keep = size
        vouched_for = shelf.returned or inputs.calibration is not None
        if inputs.sensor is not None and before not in (None, size) and not vouched_for:
            self.doubt = (
                f"The sensor's values were last used on frames of {before} px. "
                "Check them under Set-up, and press Enter in one if they still hold."
            )

    def _keep_size(self) -> None:
        """Only once spots are found: a picture of something else says nothing of the camera."""
        if self._size_to_keep is not None and self._model.outcome.fit is not None:
            remember(_STORE, frame_size=self._size_to_keep)
            self._size_to_keep = None

    def _confirm(self) -> None:
        if self.doubt is not None:
            self.doubt = None
            self._model.update_display()

    def _presets(self) -> list[tuple[str, str]]:
        return [("custom", _CUSTOM), *((name, name) for name in self._own | _BUILT_IN)]

    def _on_field(self, name: str, value: float) -> None:
        self._enter(_valid(self._values | {name: value}))

    def _on_preset(self, name: str) -> None:
        if name in self._own:
            self._enter(self._own[name])
        elif name in _BUILT_IN:
            kept = {key: self._values.get(key) for key in ("wavelength_nm", *_UNTURNED)}
            self._enter(_valid(kept | _BUILT_IN[name]))

    def _enter(self, values: Values) -> None:
        self.doubt = None
        if not self._model.shelf.camera.borrowed:
            remember(_STORE, values=values)
        self._use(values)

    def _use(self, values: Values) -> None:
        self._show(values)
        self._model.update(sensor=_sensor(values))

    def _follow_model(self) -> None:
        """A calibration, a sample or another camera's return has set the sensor."""
        sensor = self._model.inputs.sensor
        values = {} if sensor is None else _valid(asdict(sensor))
        if _sensor(values) == _sensor(self._values):
            return
        self.doubt = None
        if sensor is None:
            remembered = _valid(recall(_STORE).get("values"))
            self._show(remembered if _sensor(remembered) is None else {})
            return
        self._show(values)
        if not self._model.shelf.camera.borrowed:
            remember(_STORE, values=self._values)

    def _show(self, values: Values) -> None:
        self._values = values
        for name, field in self.fields.items():
            set_quietly(field, min(values.get(name, 0.0), field.max))
        for name, field in self.orientation.items():
            set_quietly(field, values.get(name, _UNTURNED[name]))
        own = [name for name, preset in self._own.items() if preset == values]
        built_in = [name for name, preset in _BUILT_IN.items() if preset.items() <= values.items()]
        matching = own + built_in
        if self.preset.value not in matching or own:
            set_quietly(
                self.preset,
                self.preset.value if self.preset.value in own else [*matching, _CUSTOM][0],
            )
        self.forget.enabled = self.preset.value in self._own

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


def _orientation_fields() -> dict[str, Any]:
    return {
        "rotation_deg": number_field(
            "Rotation",
            "°",
            "Where the x axis of the microscope's pupil points in the frame, anticlockwise.\n"
            "The coefficients are given on the pupil's axes; the maps stay on the frame's.",
            low=-360,
            high=360,
        ),
        "magnification": number_field(
            "Magnification",
            "×",
            "The beam's size on the lenslets, over its size in the microscope's pupil.\n"
            "It scales the diameter, the tilt, the curvature and the refraction.",
            low=1 / _MOST_MAGNIFIED,
            high=_MOST_MAGNIFIED,
            decimals=4,
            value=1.0,
        ),
        "mirrored": check_field("mirror image", "The frame shows the microscope's pupil mirrored."),
    }


def _valid(values: object) -> Values:
    """The known fields that hold a possible value, other than the default."""
    found = values if isinstance(values, dict) else {}
    numbers = {
        name: float(value)
        for name, value in found.items()
        if isinstance(value, int | float) and math.isfinite(value) and value != _UNTURNED.get(name)
    }
    valid: Values = {name: numbers[name] for name in _FIELDS if numbers.get(name, 0) > 0}
    if "rotation_deg" in numbers:
        valid["rotation_deg"] = math.fmod(numbers["rotation_deg"], 360)
    if 1 / _MOST_MAGNIFIED <= numbers.get("magnification", 0) <= _MOST_MAGNIFIED:
        valid["magnification"] = numbers["magnification"]
    return valid | ({"mirrored": True} if found.get("mirrored") is True else {})


def _sensor(values: Values) -> Sensor | None:
    return Sensor(**values) if {"pixel_size_um", "focal_length_mm"} <= values.keys() else None
