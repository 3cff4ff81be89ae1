"""The rows below the plots: modes to leave out, what the canvas shows, and the pinned result."""

from functools import partial
from typing import Any

from qtpy.QtWidgets import QMenu

from napari_shzern.gui.common import (
    Column,
    FixedLabel,
    PagedDock,
    button,
    check_field,
    choice_field,
    heading,
    number_field,
    offer,
    pop_up,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.panels.layer_ticks import layer_ticks
from napari_shzern.gui.sensor.state.display import BEYOND, MAP_LAYERS, ZONAL
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.plots import METHOD_NAMES, modes_in_words
from napari_shzern.zernike import DEFOCUS, TILT, mode_name

_NO_MAP = ""
_LAYERS = {
    "displacements": ("arrows", "How far each spot has moved, without the modes left out."),
    "PSF": (
        "PSF",
        "The focus that this wavefront gives, beside the frame. It needs the wavelength.",
    ),
}


class LeaveOutRow(Column):
    """Ticks for the two usual modes, and a menu of all."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__(margins=(0, 0, 0, 0))
        self._model = model
        tooltip = "Leave {} out of the maps, arrows, plots and figures. It is still fitted."
        self.tilt = check_field("tilt", tooltip.format("tilt"))
        self.defocus = check_field("defocus", tooltip.format("defocus"))
        self.others = FixedLabel()
        self.more = button("Any mode…", tooltip.format("any mode"), self._pop_up)
        self.menu: Any = QMenu(self)
        self.add(heading("Leave out", self.tilt, self.defocus, self.others, self.more))
        self.tilt.changed.connect(partial(model.leave_out, TILT))
        self.defocus.changed.connect(partial(model.leave_out, DEFOCUS))
        dock.connections.follow(self._show, model.outcome_changed, model.display_changed)

    def _pop_up(self) -> None:
        model, fit = self._model, self._model.result
        self.menu.clear()
        self.menu.addAction("Put all back", lambda: model.leave_out(model.display.left_out, False))
        for degree in range(1, 0 if fit is None else fit.degree + 1):
            menu = self.menu.addMenu(f"Degree {degree}")
            for order in range(-degree, degree + 1, 2):
                action = menu.addAction(mode_name(degree, order))
                action.setCheckable(True)
                action.setChecked((degree, order) in model.display.left_out)
                action.toggled.connect(partial(model.leave_out, [(degree, order)]))
        pop_up(self.menu, self.more)

    def _show(self) -> None:
        left_out = others = self._model.display.left_out
        for tick, modes in ((self.tilt, TILT), (self.defocus, DEFOCUS)):
            set_quietly(tick, left_out >= set(modes))
            others -= set(modes) if tick.value else set()
        self.others.setText(f"+ {len(others)} more" if len(others) > 1 else modes_in_words(others))
        self.others.setToolTip(modes_in_words(others))


class CanvasRow(Column):
    """Which map lies over the frame, and what else is drawn."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__(margins=(0, 0, 0, 0))
        self._model = model
        self.map = choice_field("", "The map that is drawn over the frame.", [])
        self.automatic = button(
            "Auto colours",
            "Drop the contrast limits that you have set on the maps",
            lambda: model.update_display(map_limits_um={}),
        )
        self.ticks = layer_ticks(dock, model, "wavefront", _LAYERS)
        self.magnification = number_field(
            "",
            "×",
            "How much longer than a displacement its arrow is drawn.",
            decimals=1,
            high=1e4,
            blank="auto length",
        )
        arrows, *others = self.ticks.values()
        self.add(heading("Show", self.map, self.automatic))
        self.add(row(arrows, self.magnification, *others))
        self.map.changed.connect(self._on_map)
        self.magnification.changed.connect(
            lambda times: model.update_display(magnification=times or None)
        )
        dock.connections.follow(self._show, model.inputs_changed, model.display_changed)

    def _on_map(self, key: str) -> None:
        self._model.show_layer(key or self._shown_map(), bool(key), "wavefront")

    def _shown_map(self) -> str:
        layers = self._model.display.layers_by_page["wavefront"]
        return next((key for key in MAP_LAYERS if key in layers), _NO_MAP)

    def _show(self) -> None:
        display, methods = self._model.display, self._model.inputs.methods
        maps = [(f"wavefront by {m}: {METHOD_NAMES[m]}", f"wavefront {m}") for m in methods]
        maps += [("the methods' difference, A − B", "wavefront A − B")] * (len(methods) > 1)
        maps += [("zonal map: from the slopes alone", ZONAL), ("what the modes leave out", BEYOND)]
        offer(self.map, [*maps, ("no map", _NO_MAP)])
        shown = self._shown_map()
        set_quietly(self.map, shown if shown in self.map.choices else _NO_MAP)
        set_quietly(self.magnification, min(display.magnification or 0.0, self.magnification.max))
        self.automatic.enabled = bool(display.map_limits_um)


class PinRow(Column):
    """Keeps one result, to draw over later ones or to take from them."""

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink) -> None:
        super().__init__(margins=(0, 0, 0, 0))
        self._model, self._link = model, link
        self.pin = button("Pin", "Keep this result, and outline its bars on later ones", self._pin)
        self.name = FixedLabel()
        self.subtract = check_field("subtract", "Show the present result less the pinned one.")
        self.unpin = button("Unpin", "Let the pinned result go", lambda: model.pin(None))
        self.add(row(self.pin, self.name, self.subtract, self.unpin))
        self.subtract.changed.connect(lambda on: model.update_display(subtract=on))
        dock.connections.follow(self._show, model.outcome_changed, model.display_changed)

    def _pin(self) -> None:
        self._model.pin(self._link.names.get("image", "") + self._model.outcome.inputs.frame_tag)

    def _show(self) -> None:
        pinned = self._model.display.pinned
        self.pin.enabled = self._model.result is not None
        self.subtract.enabled = self.unpin.enabled = pinned is not None
        self.name.setText("nothing pinned" if pinned is None else pinned.name)
        set_quietly(self.subtract, self._model.display.subtracted is not None)
