"""Coefficients over time: of a whole stack on request, and of a live layer as it runs."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from qtpy.QtGui import QShowEvent

from napari_shzern.gui.common import Column, Job, PagedDock, ProgressRow, button, row
from napari_shzern.gui.sensor.panels.wavefront.mode_field import ModeField
from napari_shzern.gui.sensor.panels.wavefront.time_chart import TimeChart
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.series import (
    LIVE_FRAMES,
    Sample,
    Series,
    export_stack,
    measure_stack,
    recipe_of,
    traces,
)
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.zernike import Unit

_REPORT_EVERY_S = 0.1


class TimeTab(Column):
    """The series is dropped when anything but the frame changes, as it would no longer be true."""

    def __init__(self, dock: PagedDock, model: SensorModel, go_to: Callable[[int], object]) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self._runner = dock.runner()
        self._last_live = model.inputs.image
        self._unsaved: Path | None = None  # the file being written
        self.measure_all = button("Measure all", "Measure every frame of the stack", self.run)
        self.mode = ModeField("those that change most", self._draw)
        self.progress = ProgressRow(self._runner)
        self.chart = TimeChart(dock, go_to)
        self.whole = button("Zoom out", "Show all frames again", self.chart.show_all)
        self.add(row(self.measure_all, self.mode.field, self.whole))
        self.add(self.chart, 1)
        self.add(self.progress)
        dock.connections.add(model.inputs_changed, self._on_inputs)
        dock.connections.add(self._runner.busy_changed, self._on_busy)
        dock.connections.add(model.outcome_changed, self._on_outcome)
        dock.connections.add(model.display_changed, self._draw)
        self._on_inputs()

    @property
    def series(self) -> Series:
        """The frames that have been measured."""
        return self._model.series

    def run(self) -> None:
        """Measure the whole stack. What is done by the time of a cancel stays on the plot."""
        outcome = self._model.outcome

        def work(report: Callable[[Sample], None]) -> None:
            with closing(measure_stack(outcome)) as frames:
                for number, fits in frames:
                    report(Sample.of(number, fits))

        self._start(work, None)

    def export(self, path: Path, unit: Unit, source: str, note: str) -> None:
        """Measure the whole stack into a file, and then show `note`."""
        outcome = self._model.outcome
        self._start(lambda report: export_stack(outcome, path, unit, source, report), note)
        self._unsaved = path
        self._enable()

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._draw()

    def _start(self, work: Callable[[Callable[[Sample], None]], None], note: str | None) -> None:
        def batched(job: Job) -> None:
            batch: list[Sample] = []
            last = 0.0

            def report(sample: Sample) -> None:
                nonlocal last
                job.check()
                batch.append(sample)
                if time.monotonic() - last > _REPORT_EVERY_S:
                    job.report(batch.copy())
                    batch.clear()
                    last = time.monotonic()

            work(report)
            job.report(batch)

        def end(error: ShzernError | None) -> None:
            self._unsaved, told = None, None if error else note
            self._dock.messages.display(error=error, note=told, warnings=self.series.warnings)

        self._clear()
        self._runner.submit(batched, end, end, progress=self._extend)

    def _on_busy(self, busy: bool) -> None:
        if not busy and self._unsaved is not None:
            self._dock.messages.fail(
                f"{self._unsaved.name} was not saved: Cancel or a changed setting stopped the run."
            )
            self._unsaved = None
        self._enable()

    def _extend(self, samples: list[Sample]) -> None:
        self.series.samples.extend(samples)
        self.progress.advance(len(self.series.samples), len(self._model.inputs.image or ()))
        self._draw()

    def _clear(self) -> None:
        self._runner.cancel()
        self._model.series = Series(recipe_of(self._model.inputs))
        self._draw()

    def _on_inputs(self) -> None:
        if recipe_of(self._model.inputs) != self.series.recipe:
            self._clear()
        self._enable()

    def _on_outcome(self) -> None:
        outcome, image = self._model.outcome, self._model.outcome.inputs.image
        self._enable()
        if image is None or len(image) > 1 or image is self._last_live:
            return
        if recipe_of(outcome.inputs) == self.series.recipe and (outcome.results or outcome.error):
            self._last_live = image
            samples = self.series.samples = deque(self.series.samples, LIVE_FRAMES)
            number = samples[-1].number + 1 if samples else 0
            samples.append(Sample.of(number, outcome.results or InputError(outcome.error)))
            self._draw()

    def _enable(self) -> None:
        inputs, outcome = self._model.inputs, self._model.outcome
        # A bad frame on the slider is no reason not to measure the others.
        ready = bool(outcome.results or (outcome.error and outcome.has_reference))
        current = recipe_of(outcome.inputs) == self.series.recipe
        ready &= current and inputs.sensor is not None and self._unsaved is None
        self.measure_all.enabled = inputs.is_stack and ready
        self.chart.mark(inputs.frame if inputs.is_stack else None)

    def _draw(self) -> None:
        if not self.isVisible():
            return
        model, method = self._model, self._model.inputs.methods[-1]
        if model.result is not None:
            self.mode.offer(model.display.listed(model.result.coefficients.modes))
        samples = list(self.series.samples) if len(self.series.samples) > 1 else []
        numbers = [sample.number for sample in samples]
        self.chart.show_traces(numbers, *traces(samples, method, model.display), self.mode.value)
