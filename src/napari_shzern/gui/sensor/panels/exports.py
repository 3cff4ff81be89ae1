"""Saving the result, and copying the script that repeats it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QApplication, QMenu

from napari_shzern.files import export_measurement, export_spots
from napari_shzern.gui.common import Dock, ask_save_path, button
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.script import python_script
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.zernike import Unit

_FILTERS = {".csv": "CSV (*.csv)", ".json": "JSON (*.json)", ".tif": "TIFF (*.tif *.tiff)"}
# What is saved, and the end of the name to suggest.
_EXPORTS = {
    "Coefficients as CSV…": "coefficients.csv",
    "Coefficients as JSON…": "coefficients.json",
    "Spot table as CSV…": "spots.csv",
    "Wavefront as TIFF…": "wavefront.tif",
    "All frames' coefficients as CSV…": "series.csv",
    "All frames' coefficients as JSON…": "series.json",
}


class Exports:
    """Files hold the whole measurement, whichever modes the dock leaves out of its view."""

    def __init__(
        self,
        dock: Dock,
        model: SensorModel,
        link: LayerLink,
        copy_table: Callable[[], None],
        export_stack: Callable[[Path, Unit, str], None],
    ) -> None:
        self._dock, self._model, self._link = dock, model, link
        self._export_stack = export_stack
        self.menu_button = button(
            "Export…", "Save coefficients, spots or the wavefront", self._pop_up
        )
        self.copy = button(
            "Copy as Python", "Copy a script that repeats this result, with your edits", self._copy
        )
        menu: Any = QMenu(dock)
        self.menu = menu
        self.copy_table = self.menu.addAction("Copy the table for a spreadsheet")
        self.copy_table.triggered.connect(lambda: copy_table())
        self.menu.addSeparator()
        self.actions: dict[str, Any] = {}
        for text, ending in _EXPORTS.items():
            self.actions[ending] = action = self.menu.addAction(text)
            action.triggered.connect(partial(self._export, ending))
        # Each has its own, so that none is ever dropped for a later one.
        self._runners = {ending: dock.runner() for ending in [*self.actions, "script"]}
        dock.connections.add(model.outcome_changed, self._enable)
        self._enable()

    def _enable(self) -> None:
        self.menu_button.enabled = self.copy.enabled = bool(self._model.results)
        for ending, action in self.actions.items():
            action.setVisible(
                not ending.startswith("series") or len(self._model.inputs.image or ()) > 1
            )

    def _pop_up(self) -> None:
        anchor = self.menu_button.native
        self.menu.popup(anchor.mapToGlobal(anchor.rect().bottomLeft()))

    def _export(self, ending: str, _checked: bool = False) -> None:
        # Taken now: a live layer moves on while the dialog is open.
        outcome, layer = self._model.outcome, self._link.chosen["image"]
        if outcome.fit is None or layer is None:
            return
        stem = "".join(each if each.isalnum() or each in "-_" else "_" for each in layer.name)
        filters = _FILTERS[Path(ending).suffix]
        path = ask_save_path(self._dock, "Export", f"{stem}_{ending}", filters)
        if path is None:
            return
        inputs, results = outcome.inputs, list(outcome.results.values())
        opened = [each.path for each in (inputs.image, inputs.reference, inputs.dark) if each]
        if path.resolve() in [
            Path(each).resolve() for each in (*opened, inputs.calibration_path) if each
        ]:
            self._fail(InputError(f"{path.name} is being measured; export under another name."))
            return
        unit = self._model.display.unit_for(outcome.fit.coefficients)
        if ending.startswith("series"):
            if self._model.results:
                self._export_stack(path, unit, layer.name)
            return
        save = export_spots if ending == "spots.csv" else partial(export_measurement, unit=unit)
        work = partial(save, results, path, source=layer.name, frames=[inputs.frame] * len(results))
        whole = ", with every mode included" if self._model.display.left_out else ""
        self._runners[ending].submit(
            lambda _: work(),
            lambda _: self._tell(f"Saved {path.name}{whole}."),
            self._fail,
            interrupt=False,
        )

    def _copy(self) -> None:
        outcome, display = self._model.outcome, self._model.display
        names = {role: layer.name for role, layer in self._link.chosen.items() if layer is not None}

        def done(script: str) -> None:
            clipboard: Any = QApplication.clipboard()
            clipboard.setText(script)
            self._tell("Copied a script that repeats this result.")

        self._runners["script"].submit(
            lambda job: python_script(outcome, display, names, job.check), done, self._fail
        )

    def _tell(self, note: str) -> None:
        self._dock.messages.display(note=note, warnings=self._model.outcome.warnings)

    def _fail(self, error: ShzernError) -> None:
        self._dock.messages.display(error=error, warnings=self._model.outcome.warnings)
