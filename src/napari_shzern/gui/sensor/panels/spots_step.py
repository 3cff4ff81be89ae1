"""Step 3: what was found, and the tools that correct it."""

from dataclasses import asdict, replace
from functools import partial

from magicgui.widgets import PushButton
from qtpy.QtCore import Qt

from napari_shzern.gui.common import (
    Dock,
    Step,
    button,
    grid,
    number_field,
    plain_label,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.canvas.marks import (
    CROSSED,
    RAMP,
    STATUS_COLOURS,
    STATUS_MEANINGS,
    Marks,
    spot_marks,
)
from napari_shzern.gui.sensor.canvas.spot_tools import SpotTools, Tool
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.values import Colouring

_DRAG = "\nOn the image, drag the yellow circle's {}."
_TOOLS: dict[Tool, tuple[str, str]] = {
    "exclude": ("Exclude", "Click a spot to leave it out; click it again to restore it."),
    "place": ("Add / move", "Click where a missed or misplaced spot really is."),
}


class SpotsStep(Step):
    """A key to the marks that also counts them, the pupil's numbers, and the click tools."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        super().__init__("3  Spots and pupil")
        self._model = model
        self._clicks = SpotTools(dock, model)
        meanings = "\n".join(f"{status}: {meaning}" for status, meaning in STATUS_MEANINGS.items())
        self.key = plain_label(tooltip=meanings)
        self.key.setTextFormat(Qt.TextFormat.RichText)  # none of it is the user's text
        place = partial(number_field, unit="px", low=-1e5, high=1e5, decimals=1)
        self.pupil_fields = {
            "row": place(
                "Row", tooltip="The pupil's centre, from the top." + _DRAG.format("cross")
            ),
            "col": place(
                "Column", tooltip="The pupil's centre, from the left." + _DRAG.format("cross")
            ),
            "radius": place(
                "Radius",
                tooltip="The beam's radius on the lenslets." + _DRAG.format("rim"),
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
        self.tools = {tool: self._tool_button(tool) for tool in _TOOLS}
        self.reset = button(
            "Reset spots", "Undo your exclusions and placed spots", model.reset_spots
        )
        self.automatic = button(
            "Auto pupil", "Return to the automatic pupil", lambda: model.set_pupil(None)
        )
        self.hint = plain_label()
        self.hint.hide()
        fields = list(self.pupil_fields.values())
        self.add(self.key)
        self.add(grid(fields[:2], fields[2:]))
        self.add(row(self.automatic, *self.tools.values(), self.reset))
        self.add(self.hint)
        for name, field in self.pupil_fields.items():
            field.changed.connect(partial(self._on_pupil_field, name))
        for signal in (model.inputs_changed, model.outcome_changed):
            dock.connections.add(signal, self._show_edits)
        for signal in (model.outcome_changed, model.display_changed):
            dock.connections.add(signal, self._show_spots)
        self._shown_pupil = model.pupil
        self._show_edits()
        self._show_spots()

    def _tool_button(self, tool: Tool) -> PushButton:
        made = button(
            *_TOOLS[tool], lambda: self._pick(None if self._clicks.tool == tool else tool)
        )
        made.native.setCheckable(True)
        return made

    def _pick(self, tool: Tool | None) -> None:
        self._clicks.tool = tool
        for own, made in self.tools.items():
            made.native.setChecked(own == tool)
        self.hint.setText("" if tool is None else _TOOLS[tool][1])
        self.hint.setVisible(tool is not None)

    def _on_pupil_field(self, name: str, value: float) -> None:
        if (pupil := self._model.pupil) is not None:
            self._model.set_pupil(
                replace(pupil, **{name: value / 100 if name == "obscuration" else value})
            )

    def _show_edits(self) -> None:
        inputs, pupil = self._model.inputs, self._model.pupil
        for field in self.pupil_fields.values():
            field.enabled = pupil is not None
        if pupil is None:
            for field in self.pupil_fields.values():
                set_quietly(field, max(field.min, 0.0))
        elif pupil != self._shown_pupil:
            values = asdict(pupil) | {"obscuration": 100 * pupil.obscuration}
            for name, field in self.pupil_fields.items():
                # A live pupil must not overwrite what is being typed.
                if not (field.native.hasFocus() and field.native.lineEdit().isModified()):
                    set_quietly(field, min(max(values[name], field.min), field.max))
        self._shown_pupil = pupil
        self.automatic.enabled = bool(inputs.pupils)
        self.reset.enabled = bool(inputs.exclude or inputs.placed)
        for tool in self.tools.values():
            tool.enabled = inputs.image is not None

    def _show_spots(self) -> None:
        outcome = self._model.outcome
        marks, source = spot_marks(outcome), outcome.fit or outcome.spots
        if marks is None or source is None:
            self.key.setText("No spots yet.")
            self.summary.setText("")
            return
        self.key.setText(_key(marks, self._model.display.colouring))
        lattice = source.lattice
        self.summary.setText(
            f"{lattice.kind}, pitch {lattice.pitch_px:.1f} px, {lattice.rotation_deg:z.1f}°"
        )


def _key(marks: Marks, colouring: Colouring) -> str:
    def swatch(colour: str, sign: str = "●") -> str:
        return f'<span style="color: {colour}">{sign}</span>'

    if (limits := marks.limits(colouring)) is not None:
        ramp = "".join(swatch(colour) for colour in RAMP)
        unit = "counts" if colouring == "flux" else "px"
        return f"{colouring.capitalize()}: {limits[0]:g} {ramp} {limits[1]:.3g} {unit} or more"
    return " &nbsp;".join(
        swatch(STATUS_COLOURS[status], "✖" if status in CROSSED else "●")
        + f"&nbsp;{count}&nbsp;{status}"
        for status, count in marks.counts.items()
    )
