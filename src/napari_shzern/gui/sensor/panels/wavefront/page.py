"""The choice of fit, its result, and how that is shown."""

from typing import Any

from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QSizePolicy, QTabWidget

from napari_shzern.gui.common import (
    Column,
    PagedDock,
    choice_field,
    recall,
    remember,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.panels.degree_box import DegreeBox
from napari_shzern.gui.sensor.panels.wavefront.charts import BarChart
from napari_shzern.gui.sensor.panels.wavefront.convergence_tab import ConvergenceTab
from napari_shzern.gui.sensor.panels.wavefront.figures_tab import FiguresTab
from napari_shzern.gui.sensor.panels.wavefront.summary import Summary
from napari_shzern.gui.sensor.panels.wavefront.table import CoefficientTable
from napari_shzern.gui.sensor.panels.wavefront.time_tab import TimeTab
from napari_shzern.gui.sensor.panels.wavefront.view_rows import CanvasRow, LeaveOutRow, PinRow
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.plots import CONVENTION_NAMES, METHOD_NAMES
from napari_shzern.problems import MAX_DEGREE
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS

_METHODS: dict[str, tuple[Method, ...]] = {"A": ("A",), "B": ("B",), "both": ("A", "B")}
_STORE = "results"
_LEAST_TABS_HEIGHT = 220


class WavefrontPage(Column):
    """The method, unit and index convention are remembered."""

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink) -> None:
        super().__init__()
        self._model = model
        self._hinted_degree: int | None = None
        self._make_fields()
        self.figures = Summary()
        self.chart = BarChart(dock)
        self.table = CoefficientTable(model.leave_out)
        self.optics = FiguresTab(dock, model)
        self.convergence = ConvergenceTab(dock, model)
        self.time = TimeTab(dock, model, link.show_frame)
        self.leave_out = LeaveOutRow(dock, model)
        self.canvas = CanvasRow(dock, model)
        self.pin = PinRow(dock, model, link)
        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(_LEAST_TABS_HEIGHT)
        self.tabs.addTab(self.chart, "Chart")
        self.tabs.addTab(self.table, "Table")
        self.tabs.addTab(self.optics, "Figures")
        self.tabs.addTab(self.convergence, "Convergence")
        self.tabs.addTab(self.time, "Over time")
        self.add(row(self.method, self.degree.field))
        self.add(row(self.unit, self.convention))
        self.add(self.figures)
        self.add(self.tabs, 1)
        for each in (self.leave_out, self.canvas, self.pin):
            self.add(each)

        for signal in (model.inputs_changed, model.display_changed, model.outcome_changed):
            dock.connections.add(signal, self._show_choices)
        for signal in (model.outcome_changed, model.display_changed):
            dock.connections.add(signal, self._show_results)
        if not model.started:
            self._start_with(recall(_STORE))
        self._show_choices()

    def take_hints(self, hints: dict[str, Any]) -> None:
        """Start a sample with the choices that show its point. Its degree leaves with it."""
        lent = (
            self._model.shelf.camera.borrowed and self._model.inputs.degree == self._hinted_degree
        )
        if "degree" in hints or lent:
            self._model.update(degree=hints.get("degree"))
        self._hinted_degree = hints.get("degree")
        self._start_with(hints)

    def paint_chart(self) -> None:
        """To be called once all else has changed, so that the window is painted only once."""
        if self.chart.isVisible():
            self.chart.catch_up()

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._show_results()

    def _make_fields(self) -> None:
        self.method = choice_field(
            "Method",
            "A fits the modes' slopes by least squares.\n"
            "B uses Janssen's relations, in which higher aberrations leak less into lower ones.",
            [(f"{key}: {name}", key) for key, name in METHOD_NAMES.items()]
            + [("both, side by side", "both")],
        )
        self.degree = DegreeBox(
            "Degree",
            "The highest radial degree n to report. “auto” suits it to the spots.",
            MAX_DEGREE,
            lambda degree: self._model.update(degree=degree),
        )
        self.degree.field.native.setFixedWidth(112)
        self.unit = choice_field(
            "Unit",
            "The unit of every result. Radians and waves need the wavelength.",
            [(label, unit) for unit, label in UNIT_LABELS.items()],
        )
        self.convention = choice_field(
            "Numbering",
            "How the modes are numbered. The values are always of unit-RMS modes.",
            [(name, convention) for convention, name in CONVENTION_NAMES.items()],
        )
        self.method.changed.connect(lambda name: self._choose(method=name))
        self.unit.changed.connect(lambda unit: self._choose(unit=unit))
        self.convention.changed.connect(lambda name: self._choose(convention=name))

    def _choose(self, **choice: str) -> None:
        remember(_STORE, **choice)
        self._start_with(choice)

    def _start_with(self, choices: dict[str, Any]) -> None:
        if choices.get("method") in self.method.choices:
            self._model.set_methods(_METHODS[choices["method"]])
        for name, field in (("unit", self.unit), ("convention", self.convention)):
            if choices.get(name) in field.choices:
                self._model.update_display(**{name: choices[name]})

    def _show_choices(self) -> None:
        inputs, display, fit = self._model.inputs, self._model.display, self._model.outcome.fit
        set_quietly(self.method, "both" if len(inputs.methods) > 1 else inputs.methods[0])
        self.degree.show(inputs.degree, None if fit is None else fit.degree)
        set_quietly(self.unit, display.unit)
        set_quietly(self.convention, display.convention)

    def _show_results(self) -> None:
        display, results = self._model.display, self._model.results
        compared = {key: display.compared(fit.coefficients, key) for key, fit in results.items()}
        self.table.show_coefficients(compared, display)
        if self.isVisible():
            self.chart.show_coefficients(compared, display)
            self.figures.show_results(self._model.outcome, display)
