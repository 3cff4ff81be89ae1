"""The "Wavefront sensor" dock: a verdict above four pages."""

from typing import Any, get_args

from napari import Viewer
from napari.layers import Labels

from napari_shzern.gui.calibration import CalibrationPanel
from napari_shzern.gui.common import Keys, PagedDock, button, row
from napari_shzern.gui.sensor.canvas.arrivals import Arrivals
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink, measurable_layers
from napari_shzern.gui.sensor.canvas.overlays import Overlays
from napari_shzern.gui.sensor.panels.exports import Exports
from napari_shzern.gui.sensor.panels.setup.page import SetupPage
from napari_shzern.gui.sensor.panels.spots.page import SpotsPage
from napari_shzern.gui.sensor.panels.wavefront.page import WavefrontPage
from napari_shzern.gui.sensor.pipeline import Pipeline
from napari_shzern.gui.sensor.state.display import BEYOND, ZONAL, Page
from napari_shzern.gui.sensor.state.hints import ROLES, layer_hints
from napari_shzern.gui.sensor.state.model import model_of
from napari_shzern.gui.sensor.state.scripted import apply_inputs
from napari_shzern.gui.sensor.state.series import recipe_of
from napari_shzern.gui.sensor.state.verdict import judge
from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution, InputError

_PAGES: tuple[Page, ...] = get_args(Page)


class SensorDock(PagedDock):
    """There is no Run button: every change is measured, off the GUI thread.

    For napari's console it offers `result`, `busy` and `set_inputs`.
    """

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.model = model = model_of(self.viewer)
        self._lesson: str | None = None
        self.link = LayerLink(self, model)
        self._arrivals = Arrivals(self, model, self.link)
        self._overlays = Overlays(self, model)
        self._pipeline = Pipeline(self, model, self._overlays)
        self._build()
        self._bind_keys()
        model.started, self._recipe = True, recipe_of(model.inputs)
        self.connections.after_close(model.end_drag)
        self.connections.add(self.link.image_chosen, self._take_hints)
        self.connections.add(self._pipeline.caught_up, self._show_verdict)
        self.connections.add(self._pipeline.caught_up, self.lay_out_layer_list)
        self.connections.add(self._pipeline.caught_up, self.wavefront.paint_chart)
        self.connections.add(model.inputs_changed, self._on_inputs)
        self.connections.add(model.display_changed, self._follow_page)
        self._follow_page()
        self.connections.add(self.pages.currentChanged, self._on_page)
        self._on_inputs()
        self._show_verdict()

    @property
    def result(self) -> Measurement | None:
        """The present measurement: Method B's, where both ran. While `busy`, it may be outdated."""
        return self.model.result

    def set_inputs(self, **inputs: Any) -> None:
        """Change what is measured, as the dock's fields do. What is not named stays as it is.

        Parameters
        ----------
        **inputs
            `image`, `reference` and `dark` take a layer, its name, or None. `sensor`, `pupil`,
            `calibration`, `degree`, `fit_degree`, `threshold`, `exclude`, `keep_outliers`,
            `origin_px` and `backend` are those of `measure`, with None for automatic. `method` is
            "A", "B" or "both".
        """
        layers = {role: self._layer(inputs.pop(role)) for role in ROLES if role in inputs}

        def choose_layers() -> None:
            for role, layer in layers.items():
                self.link.choose(role, layer)

        apply_inputs(self.model, inputs, choose_layers)

    def _layer(self, wanted: Any) -> Any:
        key = wanted if isinstance(wanted, str) else getattr(wanted, "unique_id", None)
        found = [
            each for each in measurable_layers(self.viewer) if key in (each.name, each.unique_id)
        ]
        if wanted is not None and not found:
            what = repr(wanted) if isinstance(wanted, str) else f"such {type(wanted).__name__}"
            raise InputError(
                f"Frames must be an image or points layer of this viewer, which has no {what}."
            )
        return found[0] if found else None

    def _build(self) -> None:
        model = self.model
        self.setup = SetupPage(self, model, self.link)
        self.spots = SpotsPage(self, model, self._overlays)
        self.wavefront = WavefrontPage(self, model, self.link)
        self.calibration = CalibrationPanel(self, model)
        self.pages.addTab(self.setup, "Set-up")
        self.pages.addTab(self.spots, "Spots")
        self.pages.addTab(self.wavefront, "Wavefront")
        self.pages.addTab(self.calibration, "Calibration")
        self.undo = button(
            "Undo", "Take back an edit of the pupil or the spots (Ctrl+Z)", model.undo
        )
        self.redo = button("Redo", "Make that edit again (Ctrl+Shift+Z)", model.redo)
        self.exports = files = Exports(self, model, self.link, self.wavefront)
        self.add(row(self.undo, self.redo, files.open, files.save, files.menu_button))

    def _bind_keys(self) -> None:
        model, spots = self.model, self.spots

        def free() -> bool:
            """A Labels layer has its own undo, and a layer with a tool in hand its own keys."""
            active = self.viewer.layers.selection.active
            return active is None or (active.mode == "pan_zoom" and not isinstance(active, Labels))

        def checking() -> bool:
            return free() and model.display.page == "spots" and model.outcome.fit is not None

        def undoable(steps: list[Any]) -> bool:
            return bool(steps) and not isinstance(self.viewer.layers.selection.active, Labels)

        redo = lambda: undoable(model.history.future), model.redo
        self._keys = Keys(
            self,
            self.connections,
            {
                "Ctrl+Z": (lambda: undoable(model.history.past), model.undo),
                "Ctrl+Shift+Z": redo,
                "Ctrl+Y": redo,
                "N": (checking, lambda: spots.sheet.step(1)),
                "B": (checking, lambda: spots.sheet.step(-1)),
                "X": (checking, spots.toggle_selected),
                "Esc": (
                    lambda: (
                        self.messages.isChecked()
                        or spots.clicks.tool
                        or (checking() and model.display.selected)
                    ),
                    self._escape,
                ),
            },
        )

    def _escape(self) -> None:
        if self.messages.isChecked():
            self.messages.setChecked(False)
        elif self.spots.clicks.tool is not None:
            self.spots.clicks.pick(None)
        else:
            self.model.select(None)

    def _take_hints(self, hints: dict[str, Any]) -> None:
        self._lesson = hints.get("note")
        self.setup.sensor.check_camera()
        self.wavefront.take_hints(hints)
        if "note" in hints:  # a sample, which needs no setting up
            self.model.update_display(page=hints.get("page", "wavefront"))

    def _on_page(self, index: int) -> None:
        self.messages.setChecked(False)
        self.messages.display()
        self.model.update_display(page=_PAGES[index])

    def _follow_page(self) -> None:
        self.pages.setCurrentIndex(_PAGES.index(self.model.display.page))

    def _on_inputs(self) -> None:
        self.undo.enabled = bool(self.model.history.past)
        self.redo.enabled = bool(self.model.history.future)
        before, self._recipe = self._recipe, recipe_of(self.model.inputs)
        if before != self._recipe and self.spots.clicks.tool is None:
            self.messages.display()

    def _show_verdict(self) -> None:
        model, focus = self.model, self._overlays.pictures.focus
        self.wavefront.figures.show_focus(focus)
        self.wavefront.optics.show_focus(focus.get(model.inputs.methods[-1]))
        layers = [layer for layer in self.link.chosen.values() if layer is not None]
        further = [each for layer in layers for each in layer_hints(layer).get("cautions", ())]
        if (maps := self._overlays.pictures.maps) and model.display.layers & {ZONAL, BEYOND}:
            further += maps.warnings
        if self.setup.sensor.doubt:
            further.append(Caution("other_camera", self.setup.sensor.doubt))
        no_psf = [each.why_none for each in focus.values()]
        notes = [self._lesson, *(no_psf if "PSF" in model.display.layers else ())]
        further += [Caution("hint", note, "note") for note in notes if note]
        self.messages.stand(*judge(model, further))
