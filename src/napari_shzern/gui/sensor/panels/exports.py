"""Saving the result, its report and the whole analysis, and copying the script that repeats it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Layer
from qtpy.QtWidgets import QApplication, QMenu

from napari_shzern.files import export_measurement, export_spots, export_zonal_map
from napari_shzern.files.analysis.storage import ANALYSIS_SUFFIX, write_analysis
from napari_shzern.files.report.writer import write_report
from napari_shzern.gui.common import Job, PagedDock, ask_open_path, ask_save_path, button, pop_up
from napari_shzern.gui.reader import LayerData, read_analysis_layers
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.panels.wavefront.page import WavefrontPage
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.saving import as_analysis, report_details, unlike_the_screen
from napari_shzern.gui.sensor.state.script import python_script

_FILTERS = {
    ".csv": "CSV (*.csv)",
    ".json": "JSON (*.json)",
    ".tif": "TIFF (*.tif *.tiff)",
    ".html": "Web page (*.html)",
    ANALYSIS_SUFFIX: f"Analysis (*{ANALYSIS_SUFFIX})",
}
# What is saved, and the end of the name to suggest.
_EXPORTS = {
    "Report as HTML…": "report.html",
    "Coefficients as CSV…": "coefficients.csv",
    "Coefficients as JSON…": "coefficients.json",
    "Spot table as CSV…": "spots.csv",
    "Wavefront as TIFF…": "wavefront.tif",
    "Zonal map as TIFF…": "zonal.tif",
    "All frames' coefficients as CSV…": "series.csv",
    "All frames' coefficients as JSON…": "series.json",
}


class Exports:
    """Files hold the whole measurement. Where the dock shows it otherwise, the notice says so."""

    def __init__(
        self, dock: PagedDock, model: SensorModel, link: LayerLink, page: WavefrontPage
    ) -> None:
        self._dock, self._model, self._link, self._page = dock, model, link, page
        self._fail = dock.messages.fail
        self.menu: Any = QMenu(dock)
        self.open = button("Open analysis…", "Go on with an analysis that was saved", self._open)
        self.save = button(
            "Save…", "Save the whole analysis: frames, sensor, settings and edits", self._save
        )
        self.menu_button = button(
            "Export…",
            "A report, coefficients, spots, the wavefront, or a script",
            lambda: pop_up(self.menu, self.menu_button),
        )
        self.actions: dict[str, Any] = {}
        for text, ending in _EXPORTS.items():
            self.actions[ending] = self.menu.addAction(text)
            self.actions[ending].triggered.connect(partial(self._export, ending))
        self.menu.addSeparator()
        self.copy_table = self.menu.addAction("Copy the table for a spreadsheet", page.table.copy)
        self.copy_script = self.menu.addAction("Copy as Python", self._copy_script)
        # Each has its own, so that none is ever dropped for a later one.
        self._runners = {name: dock.runner() for name in [*self.actions, "script", "open", "save"]}
        dock.connections.follow(self._enable, model.outcome_changed)

    def _enable(self) -> None:
        inputs = self._model.inputs
        self.menu_button.enabled = bool(self._model.results)
        self.save.enabled = (inputs.image or inputs.reference) is not None
        for ending, action in self.actions.items():
            action.setVisible(not ending.startswith("series") or inputs.is_stack)

    def _open(self) -> None:
        def add(layers: list[LayerData]) -> None:
            for layer in layers:
                self._dock.viewer.add_layer(Layer.create(*layer))

        if path := ask_open_path(self._dock, "Open an analysis", _FILTERS[ANALYSIS_SUFFIX]):
            self._runners["open"].submit(lambda _: read_analysis_layers(path), add, self._fail)

    def _save(self) -> None:
        # Taken now: a live layer moves on while the dialog is open.
        inputs, display, names = self._model.inputs, self._model.display, self._link.names
        if path := self._ask_path("Save the analysis", f"analysis{ANALYSIS_SUFFIX}"):

            def work(_job: Job) -> None:
                # Not to be cancelled: closing the dock must not cost the file.
                write_analysis(as_analysis(inputs, display, names), path)

            self._write("save", work, f"Saved {path.name}.")

    def _export(self, ending: str, _checked: bool = False) -> None:
        outcome, display, names = self._model.outcome, self._model.display, self._link.names
        if outcome.fit is None or not (path := self._ask_path("Export", ending)):
            return
        results, source = list(outcome.results.values()), names.get("image", "")
        unit, saved = display.unit_for(outcome.fit.coefficients), f"Saved {path.name}."
        if ending == "report.html":
            work = partial(
                write_report,
                results,
                path,
                image=outcome.frame,
                reference=outcome.reference_frame,
                source=source,
                unit=unit,
                convention=display.convention,
                left_out=display.left_out,
                details=report_details(outcome.inputs, names),
            )
            saved += " It has nothing subtracted." * bool(display.subtracted)
        else:
            export = export_zonal_map if ending == "zonal.tif" else export_measurement
            save = export_spots if ending == "spots.csv" else partial(export, unit=unit)
            results = results[-1:] if ending == "zonal.tif" else results  # it has no method
            frames = [outcome.inputs.frame] * len(results)
            work = partial(save, results, path, source=source, frames=frames)
            if ending != "spots.csv":
                unlike = unlike_the_screen(outcome, display, indexed=not ending.endswith(".tif"))
                saved = f"{saved} {unlike}".strip()
        if not ending.startswith("series"):
            self._write(ending, lambda _: work(), saved)
        elif self._model.results:
            self._model.update_display(page="wavefront")
            self._page.tabs.setCurrentWidget(self._page.time)
            self._page.time.export(path, unit, source, saved)

    def _ask_path(self, title: str, ending: str) -> Path | None:
        inputs, name = self._model.inputs, next(iter(self._link.names.values()), "")
        stem = "".join(each if each.isalnum() or each in "-_" else "_" for each in name)
        path = ask_save_path(self._dock, title, f"{stem}_{ending}", _FILTERS[Path(ending).suffix])
        opened = [each.path for each in (inputs.image, inputs.reference, inputs.dark) if each]
        in_use = [Path(each).resolve() for each in (*opened, inputs.calibration_path) if each]
        if path is not None and path.resolve() in in_use:
            self._fail(f"{path.name} is being measured; save under another name.")
            return None
        return path

    def _write(self, name: str, work: Callable[[Job], object], note: str) -> None:
        self._runners[name].submit(work, lambda _: self._tell(note), self._fail, interrupt=False)

    def _copy_script(self) -> None:
        outcome, display, names = self._model.outcome, self._model.display, self._link.names

        def done(script: str) -> None:
            clipboard: Any = QApplication.clipboard()
            clipboard.setText(script)
            self._tell("Copied a script that repeats this result.")

        self._runners["script"].submit(
            lambda job: python_script(outcome, display, names, job.check),
            done,
            self._fail,
        )

    def _tell(self, note: str) -> None:
        self._dock.messages.display(note=note)
