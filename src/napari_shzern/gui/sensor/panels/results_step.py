"""Step 4: the choice of fit, and its result in numbers, plots and files."""

from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QLabel, QSizePolicy, QTabWidget

from napari_shzern.gui.common import (
    Dock,
    Step,
    check_field,
    choice_field,
    integer_field,
    recall,
    remember,
    row,
    set_quietly,
)
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.panels.charts import BarChart
from napari_shzern.gui.sensor.panels.convergence_tab import ConvergenceTab
from napari_shzern.gui.sensor.panels.exports import Exports
from napari_shzern.gui.sensor.panels.summary import Summary
from napari_shzern.gui.sensor.panels.table import CONVENTION_NAMES, CoefficientTable
from napari_shzern.gui.sensor.panels.time_tab import TimeTab
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.problems import MAX_DEGREE
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS, Unit

_METHODS: dict[str, tuple[Method, ...]] = {"A": ("A",), "B": ("B",), "both": ("A", "B")}
_STORE = "results"
_TABS_HEIGHT = 156


class ResultsStep(Step):
    """The method, unit and index convention are remembered."""

    def __init__(self, dock: Dock, model: SensorModel, link: LayerLink) -> None:
        super().__init__("4  Wavefront")
        self._model = model
        self._hinted_degree = False
        self._make_fields()
        self.figures = Summary()
        self.chart = BarChart(dock)
        self.table = CoefficientTable()
        self.convergence = ConvergenceTab(dock, model)
        self.time = TimeTab(dock, model)
        self.exports = Exports(dock, model, link, self.table.copy, self._export_stack)
        self.tabs = QTabWidget()
        # They take whatever height is left, so that a laptop needs no scrolling.
        self.tabs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(_TABS_HEIGHT)
        self.tabs.addTab(self.chart, "Chart")
        self.tabs.addTab(self.table, "Table")
        self.tabs.addTab(self.convergence, "Convergence")
        self.tabs.addTab(self.time, "Over time")
        self.convention.native.setMinimumWidth(76)
        self.tabs.setCornerWidget(self.convention.native)
        leave_out = QLabel("Leave out")
        leave_out.setIndent(0)
        self.degree.max_width = 84
        self.add(row(self.method, self.degree, self.unit))
        self.add(self.figures)
        self.add(self.tabs, 1)
        self.add(
            row(
                leave_out,
                self.tilt,
                self.defocus,
                self.exports.menu_button,
                self.exports.copy,
            )
        )

        for signal in (model.inputs_changed, model.display_changed):
            dock.connections.add(signal, self._show_choices)
        for signal in (model.outcome_changed, model.display_changed):
            dock.connections.add(signal, self._show_results)
        self._start_with(recall(_STORE))
        self._show_choices()
        self._show_results()

    def take_hints(self, hints: dict[str, Any]) -> None:
        """Start a sample with the choices that show its point. Its degree leaves with it."""
        if "degree" in hints or self._hinted_degree:
            self._model.update(degree=hints.get("degree"))
        self._hinted_degree = "degree" in hints
        self._start_with(hints)

    def _make_fields(self) -> None:
        model = self._model
        self.method = choice_field(
            "Method",
            "A: least squares on the modes' slopes.\n"
            "B: Janssen's relations, in which higher aberrations leak less into lower ones.",
            [(name, name) for name in _METHODS],
        )
        self.degree = integer_field(
            "Degree",
            "",
            "The highest radial degree n to report.\n“auto” is up to 7, as far as the spots allow.",
            high=MAX_DEGREE,
            blank="auto",
        )
        self.unit = choice_field(
            "Unit",
            "The unit of every result. Radians and waves need the wavelength.",
            [(label, unit) for unit, label in UNIT_LABELS.items()],
        )
        self.convention = choice_field(
            "Index",
            "How the modes are numbered. The values are always of unit-RMS modes.",
            [(name, convention) for convention, name in CONVENTION_NAMES.items()],
        )
        tooltip = "Leave {} out of the maps, plots, RMS and Strehl ratio. It is still fitted."
        self.tilt = check_field("tilt", tooltip.format("tilt"))
        self.defocus = check_field("defocus", tooltip.format("defocus"))
        self.method.changed.connect(lambda name: self._choose(method=name))
        self.unit.changed.connect(lambda unit: self._choose(unit=unit))
        self.convention.changed.connect(lambda name: self._choose(convention=name))
        self.degree.changed.connect(lambda degree: model.update(degree=degree or None))
        self.tilt.changed.connect(lambda on: model.update_display(without_tilt=on))
        self.defocus.changed.connect(lambda on: model.update_display(without_defocus=on))

    def _choose(self, **choice: str) -> None:
        remember(_STORE, **choice)
        self._start_with(choice)

    def _start_with(self, choices: dict[str, Any]) -> None:
        if choices.get("method") in self.method.choices:
            self._model.set_methods(_METHODS[choices["method"]])
        for name, field in (("unit", self.unit), ("convention", self.convention)):
            if choices.get(name) in field.choices:
                self._model.update_display(**{name: choices[name]})

    def _export_stack(self, path: Path, unit: Unit, source: str) -> None:
        self.tabs.setCurrentWidget(self.time)
        self.time.export(path, unit, source)

    def _show_choices(self) -> None:
        inputs, display = self._model.inputs, self._model.display
        set_quietly(self.method, "both" if len(inputs.methods) > 1 else inputs.methods[0])
        set_quietly(self.degree, inputs.degree or 0)
        set_quietly(self.unit, display.unit)
        set_quietly(self.convention, display.convention)
        set_quietly(self.tilt, display.without_tilt)
        set_quietly(self.defocus, display.without_defocus)

    def _show_results(self) -> None:
        display, result = self._model.display, self._model.result
        shown = {
            method: display.shown(fit.coefficients) for method, fit in self._model.results.items()
        }
        self.chart.show_coefficients(shown, display)
        self.table.show_coefficients(shown, display)
        self.summary.setText("")
        if result is not None:
            # Left to themselves, the two methods can stop at different degrees.
            degrees = dict.fromkeys(str(fit.degree) for fit in self._model.results.values())
            fitted = f"degree {'/'.join(degrees)}, {result.spots_used} spots"
            self.summary.setText(f"{fitted}, residual {result.residual_px:.2g} px")
