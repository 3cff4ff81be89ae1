"""The paper's convergence plot, on the user's own spots."""

from collections.abc import Mapping

from qtpy.QtGui import QShowEvent

from napari_shzern.gui.common import Column, PagedDock, row
from napari_shzern.gui.sensor.panels.wavefront.charts import ConvergenceChart
from napari_shzern.gui.sensor.panels.wavefront.mode_field import ModeField
from napari_shzern.gui.sensor.state.figures import convergence
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.wavefront import Method
from napari_shzern.zernike import DEFOCUS, Coefficients, Mode, mode_index

Curves = Mapping[Method, Mapping[int, Coefficients]]


class ConvergenceTab(Column):
    """It takes a fit for each degree and method, so it works only while it can be seen."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self._runner = dock.runner()
        self._asked: Outcome | None = None
        self._curves: Curves = {}
        self.mode = ModeField("the one that moves most", self._draw)
        self.chart = ConvergenceChart(dock)
        self.chart.setToolTip(
            "One coefficient, as more modes are fitted. It should not move:\n"
            "where it does, higher aberrations are leaking into it (crosstalk)."
        )
        self.add(row(self.mode.field))
        self.add(self.chart, 1)
        dock.connections.add(model.outcome_changed, self._refresh)
        dock.connections.add(model.display_changed, self._draw)

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._refresh()

    def _refresh(self) -> None:
        outcome = self._model.outcome
        if outcome is self._asked:
            return
        if not outcome.results or not self.isVisible():
            self._asked = None
            self._runner.cancel()
            self._take({})
            return
        self._asked = outcome
        self._runner.submit(
            lambda job: convergence(outcome, job.check),
            self._take,
            self._dock.messages.fail,
            interrupt=False,
        )

    def _take(self, curves: Curves) -> None:
        if curves or self._curves:
            self._curves = curves
            self._draw()

    def _draw(self) -> None:
        display, fits = self._model.display, list(self._curves.get("A", {}).values())
        modes = display.listed(fits[-1].modes) if fits else []

        def movement(mode: Mode) -> float:
            values = [fit.values[mode_index(*mode)] for fit in fits if mode[0] <= fit.degree]
            return float(max(values) - min(values))

        automatic = max(modes, key=movement, default=DEFOCUS[0])
        self.mode.offer(modes, automatic if modes else None)
        self.chart.show_curves(self._curves, self.mode.value or automatic, display)
