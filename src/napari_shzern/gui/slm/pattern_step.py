"""The steps that shape the pattern: the aperture with its ramp, and the added aberration."""

import math
from dataclasses import replace
from functools import partial

from napari import Viewer

from napari_shzern.files import read_coefficients
from napari_shzern.gui.common import (
    Connections,
    ask_open_path,
    asking,
    check_field,
    choice_field,
    grid,
    number_field,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor import find_sensor_model
from napari_shzern.gui.slm.editor import Editor
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.steps import SlmStep
from napari_shzern.zernike import PAPER_ABERRATIONS, Mode, mode_name, modes

_LISTED_DEGREE = 10
_REACH = "Where Calibrate has set it, the pattern reaches a little further, for a soft edge."


class ApertureStep(SlmStep):
    """The numbers behind the circle on the preview, and the ramp within it."""

    def __init__(self, model: SlmModel, connections: Connections) -> None:
        super().__init__("Aperture and ramp", model, connections, folded=True)
        drag = "; or drag the circle on the preview"
        place = partial(number_field, unit="px", low=-1e5, high=1e5, decimals=1)
        self.circle = {
            "row": place("Row", tooltip=f"The aperture's centre{drag}"),
            "col": place("Column", tooltip=f"The aperture's centre{drag}"),
            "radius": place("Radius", tooltip=f"The aperture's radius{drag}. {_REACH}", low=1),
            "obscuration": number_field(
                "Hole", "× radius", f"The central obscuration{drag}", high=0.95, blank="none"
            ),
        }
        tooltip = "Cycles a pixel. It steers the light in the aperture away from the zeroth order."
        self.ramp = [
            number_field(f"Ramp {axis}", "cycles/px", tooltip, low=-1, high=1, decimals=3)
            for axis in "xy"
        ]
        self.centre = self.action(
            "Largest centred aperture", "Fit the aperture to the panel", self._centre
        )
        fields = list(self.circle.values())
        self.add(grid(fields[:2], fields[2:], self.ramp))
        self.add(self.centre)
        for name, field in self.circle.items():
            self.on_change(field, partial(self._set_circle, name))
        for axis, field in enumerate(self.ramp):
            self.on_change(field, partial(self._set_ramp, axis))
        self.show_model()

    def show_model(self) -> None:
        slm = self.model.slm
        for name, field in self.circle.items():
            set_quietly(field, getattr(slm.disc, name))
        for field, cycles in zip(self.ramp, slm.ramp, strict=True):
            set_quietly(field, cycles)
        pitch_um, cycles = slm.panel.pitch_um, math.hypot(*slm.ramp)
        size, ramp = f"{2 * slm.disc.radius:.0f} px", f"{cycles:.3f} cycles/px"
        if pitch_um is not None:
            size = f"{2 * slm.disc.radius * pitch_um / 1000:.2f} mm"
            if slm.wavelength_nm is not None:
                ramp = f"ramp {cycles * slm.wavelength_nm / pitch_um:.2f} mrad"
        self.summary.setText(f"{size} across, {ramp if cycles else 'no ramp'}")

    def _set_circle(self, name: str, value: float) -> None:
        self.model.set_slm(aperture=replace(self.model.slm.disc, **{name: value}))

    def _set_ramp(self, axis: int, cycles: float) -> None:
        x, y = self.model.slm.ramp
        self.model.set_slm(ramp=(x, cycles) if axis else (cycles, y))

    def _centre(self) -> None:
        self.model.set_slm(aperture=None)


class AberrationStep(SlmStep):
    """Zernike modes on top of the flat, from sliders, a preset, a file or the sensor."""

    def __init__(self, model: SlmModel, connections: Connections, viewer: Viewer) -> None:
        super().__init__("Aberration", model, connections)
        self._viewer = viewer
        presets = [("Paper's presets…", ""), *((name, name) for name in PAPER_ABERRATIONS)]
        self.preset = choice_field("", "The paper's twelve test aberrations", presets)
        self.from_file = self.action("File…", "Read a table of coefficients", self._read_file)
        self.from_sensor = self.action(
            "Negate measurement",
            "Show the negative of the Wavefront sensor dock's last measurement",
            self._negate_measurement,
        )
        self.editor = Editor(lambda mode, value: self.attempt(lambda: self._set(mode, value)))
        listed = [(f"({n}, {m}) {mode_name(n, m)}", (n, m)) for n, m in modes(_LISTED_DEGREE)[1:]]
        self.add_mode = choice_field("", "Add a slider", [("Add a mode…", ()), *listed])
        self.on = check_field("On", "Add these modes to the flat. A loop switches them off.", True)
        self.zero = self.action("Zero all", "Clear every mode", lambda: model.set_aberration({}))
        self.add(row(self.preset, self.from_file, self.from_sensor))
        self.add(self.editor)
        self.add(row(self.on, self.add_mode, self.zero))

        self.on_change(
            self.preset, lambda name: model.set_aberration(PAPER_ABERRATIONS.get(name, {}))
        )
        self.on_change(self.add_mode, self._add)
        self.on_change(self.on, lambda value: model.update(aberration_on=value))
        self.show_model()

    def show_model(self) -> None:
        picture = self.model.picture
        used = {mode: value for mode, value in picture.aberration.items() if value}
        preset = next((name for name, values in PAPER_ABERRATIONS.items() if values == used), "")
        set_quietly(self.preset, preset)
        set_quietly(self.add_mode, ())
        set_quietly(self.on, picture.aberration_on)
        self.editor.display(picture.aberration)
        rms = f"{math.hypot(*used.values()):.2f} rad RMS"
        self.summary.setText("none" if not used else rms if picture.aberration_on else "off")

    def _set(self, mode: Mode, value: float) -> None:
        self.model.set_aberration({**self.model.picture.aberration, mode: value})

    def _add(self, mode: Mode) -> None:
        self.model.update(aberration={mode: 0.0, **self.model.picture.aberration})

    def _read_file(self) -> None:
        filters = "Coefficients (*.csv *.tsv *.txt *.json);;All files (*)"
        if (path := ask_open_path(self, "Coefficients", filters)) is None:
            return
        if (coefficients := asking(self, partial(read_coefficients, path))) is not None:
            self.model.use_coefficients(coefficients)

    def _negate_measurement(self) -> None:
        sensor = find_sensor_model(self._viewer)
        warnings = self.model.undo_measurement(None if sensor is None else sensor.result)
        self.model.notify("action", warnings=warnings)
