"""The pupil as numbers, in pixels or in millimetres."""

from dataclasses import asdict, replace
from functools import partial

from napari_shzern.gui.common import (
    Column,
    PagedDock,
    accept_units,
    button,
    grid,
    heading,
    number_field,
    set_quietly,
)
from napari_shzern.gui.common.typing_numbers import lengths_in
from napari_shzern.gui.sensor.state.model import SensorModel

_DRAG = "\nOn the image, drag the yellow circle's {}."


class PupilFields(Column):
    """A length can be typed in any unit, once the pixel size is known."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__()
        self._model = model
        length = partial(number_field, unit="px", low=-1e5, high=1e5, decimals=1)
        self.fields = {
            "diameter": number_field(
                "Diameter",
                "mm",
                "The beam's diameter on the lenslets. It needs the pixel size.",
                decimals=3,
                high=1e4,
                blank="–",
            ),
            "row": length("Row", tooltip="The centre, from the top." + _DRAG.format("cross")),
            "col": length("Column", tooltip="The centre, from the left." + _DRAG.format("cross")),
            "radius": length(
                "Radius",
                tooltip="In pixels, or with a unit, as in “2 mm”." + _DRAG.format("rim"),
                low=1.0,
            ),
            "obscuration": number_field(
                "Obscuration",
                "%",
                "The radius of a central hole, as a part of the pupil's."
                + _DRAG.format("small ring"),
                high=99.0,
                decimals=1,
            ),
        }
        self.automatic = button(
            "Automatic", "Return to the pupil that the light fills", lambda: model.set_pupil(None)
        )
        diameter, *others = self.fields.values()
        self.add(heading("Pupil ", diameter, self.automatic))
        self.add(grid(others[:2], others[2:]))
        for name, field in self.fields.items():
            field.changed.connect(partial(self._on_field, name))
        for field in others[:3]:
            accept_units(field, self._lengths_px)
        dock.connections.follow(self._show, model.inputs_changed, model.outcome_changed)

    def _lengths_px(self) -> dict[str, float]:
        sensor = self._model.inputs.sensor
        return {} if sensor is None else lengths_in(sensor.pixel_size_um * 1e-6)

    def _on_field(self, name: str, value: float) -> None:
        if name == "diameter":
            name, value = "radius", value / 2 * self._lengths_px().get("mm", 0)
        if (pupil := self._model.pupil) is None or (name == "radius" and not 1 <= value <= 1e5):
            self._show()
            return
        self._model.set_pupil(
            replace(pupil, **{name: value / 100 if name == "obscuration" else value})
        )

    def _show(self) -> None:
        pupil, px_per_mm, values = self._model.pupil, self._lengths_px().get("mm"), {}
        if pupil is not None:
            values = asdict(pupil) | {"obscuration": 100 * pupil.obscuration}
            values |= {"diameter": 2 * pupil.radius / px_per_mm} if px_per_mm else {}
        for name, field in self.fields.items():
            field.enabled = name in values
            # A live pupil must not overwrite what is being typed.
            if not (field.native.hasFocus() and field.native.lineEdit().isModified()):
                value = round(values.get(name, 0), field.native.decimals())
                set_quietly(field, min(max(value, field.min), field.max))
        self.automatic.enabled = bool(self._model.inputs.pupils)
