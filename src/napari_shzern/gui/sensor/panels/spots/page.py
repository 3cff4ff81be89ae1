"""What was found, a close look at any spot, and the tools that correct it."""

from magicgui.widgets import PushButton
from qtpy.QtGui import QShowEvent

from napari_shzern.gui.common import (
    Column,
    FixedLabel,
    PagedDock,
    button,
    check_field,
    choice_field,
    heading,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.canvas.overlays import Overlays
from napari_shzern.gui.sensor.canvas.spot_tools import SpotTools, Tool
from napari_shzern.gui.sensor.panels.layer_ticks import layer_ticks
from napari_shzern.gui.sensor.panels.spots.contact_sheet import ContactSheet
from napari_shzern.gui.sensor.panels.spots.inspector import Inspector
from napari_shzern.gui.sensor.panels.spots.key import exposure_text, key_text
from napari_shzern.gui.sensor.panels.spots.pupil_fields import PupilFields
from napari_shzern.gui.sensor.state.marks import spot_marks
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.plots import STATUS_MEANINGS
from napari_shzern.spots import SpotFlag

_TOOLS: dict[Tool, tuple[str, str]] = {
    "exclude": ("Exclude…", "Click a spot or drag a box to exclude; again to restore. Esc ends."),
    "place": ("Add / move…", "Click where a missed or misplaced spot really is. Esc ends."),
}
_LAYERS = {
    "spots": ("marks", "A mark on each spot. napari's features table lists them."),
    "rejected": ("rejected", "Detections off the lattice, such as glints and noise."),
    "windows": ("lenslets", "Each lenslet's outline, at its place in the reference."),
    "displacements": ("shifts", "How far each spot has moved. The layer's name has the scale."),
    "residuals": ("residuals", "The part of each shift that the fit does not explain."),
}


class SpotsPage(Column):
    """It works only while it can be seen."""

    def __init__(self, dock: PagedDock, model: SensorModel, overlays: Overlays) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self.clicks = SpotTools(dock, model, overlays)
        self._make_readouts(overlays)
        self._make_tools()
        self.inspector = Inspector()
        self.sheet = ContactSheet(model, self._look_at)
        self.pupil = PupilFields(dock, model)
        self.add(self.key)
        self.add(row(self.exposure, self.contrast))
        self.add(row(*self.ticks.values()))
        self.add(row(self.colouring, self.keep_all))
        self.add(self.inspector)
        self.add(heading("Most doubtful", self.place, self.back, self.next, self.toggle))
        self.add(self.sheet, 1)
        self.add(row(*self.tools.values(), self.reset))
        self.add(self.pupil)
        for signal in (model.outcome_changed, model.display_changed):
            dock.connections.add(signal, self._show_spots)
        dock.connections.add(model.inputs_changed, self._show_inputs)
        dock.connections.add(self.clicks.changed, self._show_tool)
        self._show_inputs()

    def toggle_selected(self) -> None:
        """Exclude the selected spot, or restore it."""
        if (index := self._model.selected) is not None:
            self._model.toggle_lenslets([index])

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._show_spots()

    def _make_readouts(self, overlays: Overlays) -> None:
        model = self._model
        meanings = "\n".join(f"{status}: {meaning}" for status, meaning in STATUS_MEANINGS.items())
        self.key = FixedLabel(2, meanings, rich=True)
        self.exposure = FixedLabel(
            tooltip="Exposure in counts: a usual spot's peak, the highest, and the background.\n"
            "Full scale is taken as the least bit depth that holds the frame. Aim for 50 to 90 %."
        )
        self.contrast = button(
            "Contrast", "Give the image the contrast that shows its spots", overlays.reveal_spots
        )
        self.ticks = layer_ticks(self._dock, model, "spots", _LAYERS)
        self.colouring = choice_field(
            "Colour by",
            "What the colour of a spot's mark shows.",
            [(name, name) for name in ("status", "flux", "residual")],
        )
        self.colouring.changed.connect(lambda name: model.update_display(colouring=name))

    def _make_tools(self) -> None:
        model = self._model
        self.keep_all = check_field(
            "keep outliers in the fit",
            "Fit all spots, even those whose shift no wavefront explains:\n"
            "for a real vortex, say, that was taken for glints.",
        )
        self.keep_all.changed.connect(lambda keep: model.update(keep_outliers=keep))
        self.place = FixedLabel()
        self.back = button("◂ B", "The spot before (B)", lambda: self.sheet.step(-1))
        self.next = button("N ▸", "The next most doubtful spot (N)", lambda: self.sheet.step(1))
        self.toggle = button(
            "Exclude (X)", "Exclude or restore this spot (X)", self.toggle_selected
        )
        self.toggle.native.setFixedWidth(self.toggle.native.sizeHint().width() + 12)
        self.tools = {tool: self._tool_button(tool) for tool in _TOOLS}
        self.reset = button(
            "Reset spots", "Drop your exclusions and placed spots", model.reset_spots
        )

    def _tool_button(self, tool: Tool) -> PushButton:
        made = button(
            *_TOOLS[tool], lambda: self.clicks.pick(None if self.clicks.tool == tool else tool)
        )
        made.native.setCheckable(True)
        return made

    def _look_at(self, lenslet: int) -> None:
        self._model.select(lenslet)
        self.clicks.bring_into_sight(lenslet)

    def _show_tool(self) -> None:
        tool = self.clicks.tool
        for own, made in self.tools.items():
            made.native.setChecked(own == tool)
        self._dock.messages.display(note=None if tool is None else _TOOLS[tool][1])

    def _show_inputs(self) -> None:
        inputs = self._model.inputs
        set_quietly(self.keep_all, inputs.keep_outliers)
        self.reset.enabled = bool(inputs.exclude or inputs.placed)
        for tool in self.tools.values():
            tool.enabled = inputs.image is not None

    def _show_spots(self) -> None:
        if not self.isVisible():
            return
        outcome, display, index = self._model.outcome, self._model.display, self._model.selected
        marks, source = spot_marks(outcome), outcome.fit or outcome.spots
        if marks is None or source is None:
            self.key.setText("No spots yet.")
        else:
            lattice, rejected = source.lattice, len(marks.rejected_px)
            facts = [f"{lattice.kind}, {lattice.pitch_px:.1f} px, {lattice.rotation_deg:z.1f}°"]
            facts += [f"{rejected} rejected"] * bool(rejected)
            more = ",&nbsp;".join(fact.replace(" ", "&nbsp;") for fact in facts)
            self.key.setText(f"{key_text(marks, display.colouring)} &nbsp; {more}")
        self.exposure.setText(exposure_text(outcome.exposure))
        self.contrast.enabled = outcome.exposure is not None
        set_quietly(self.colouring, display.colouring)
        self.inspector.show_lenslet(outcome, index)
        self.sheet.refresh()
        place = self.sheet.place
        self.place.setText("" if place is None else f"no. {place + 1}")
        self.back.enabled = self.next.enabled = bool(self.sheet.listed)
        self.toggle.enabled = index is not None
        flags = 0 if outcome.fit is None or index is None else outcome.fit.lenslets.flags[index]
        self.toggle.text = "Restore (X)" if flags & SpotFlag.EXCLUDED.value else "Exclude (X)"
