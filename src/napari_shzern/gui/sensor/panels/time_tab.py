"""Coefficients over time: of a whole stack on request, and of a live layer as it runs."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import fields
from pathlib import Path

from qtpy.QtGui import QShowEvent

from napari_shzern.gui.common import Column, Dock, Job, MessageArea, ProgressRow, button, row
from napari_shzern.gui.sensor.panels.charts import TimeChart
from napari_shzern.gui.sensor.panels.mode_field import ModeField
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.series import (
    LIVE_FRAMES,
    Sample,
    Series,
    export_stack,
    measure_stack,
)
from napari_shzern.gui.sensor.state.values import Inputs
from napari_shzern.problems import InputError
from napari_shzern.zernike import Unit

_REPORT_EVERY_S = 0.1


class TimeTab(Column):
    """The series is dropped when anything but the frame changes, as it would no longer be true."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        super().__init__()
        self._model = model
        self._runner = dock.runner()
        self._made_with = _recipe(model.inputs)
        self._last_live = model.inputs.image
        self.series = Series()
        self.measure_all = button("Measure all", "Measure every frame of the stack", self.run)
        self.mode = ModeField("those that change most", self._draw)
        self.progress = ProgressRow(self._runner)
        self.chart = TimeChart(dock)
        self.chart.setToolTip("Coefficients of a stack's frames, or of a live layer's latest.")
        self.messages = MessageArea()
        self.add(row(self.measure_all, self.mode.field))
        self.add(self.progress)
        self.add(self.chart, 1)
        self.add(self.messages)
        dock.connections.add(model.inputs_changed, self._on_inputs)
        dock.connections.add(model.outcome_changed, self._on_outcome)
        dock.connections.add(model.display_changed, self._draw)
        self._on_outcome()

    def run(self) -> None:
        """Measure the whole stack. What is done by the time of a cancel stays on the plot."""
        outcome = self._model.outcome

        def work(report: Callable[[Sample], None]) -> None:
            with closing(measure_stack(outcome)) as frames:
                for number, fits in frames:
                    report(Sample.of(number, fits))

        self._start(work, None)

    def export(self, path: Path, unit: Unit, source: str) -> None:
        """Measure the whole stack into a file."""
        outcome = self._model.outcome
        self._start(
            lambda report: export_stack(outcome, path, unit, source, report), f"Saved {path.name}."
        )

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

        self._clear()
        self._runner.submit(
            batched,
            lambda _: self.messages.display(note=note, warnings=self.series.warnings),
            lambda error: self.messages.display(error=error),
            progress=self._extend,
        )

    def _extend(self, samples: list[Sample]) -> None:
        self.series.samples.extend(samples)
        self.progress.advance(len(self.series.samples), len(self._model.inputs.image or ()))
        self.messages.display(warnings=self.series.warnings)
        self._draw()

    def _clear(self) -> None:
        self._runner.cancel()
        self.series = Series()
        self.messages.display()
        self._draw()

    def _on_inputs(self) -> None:
        recipe = _recipe(self._model.inputs)
        if recipe != self._made_with:
            self._made_with = recipe
            self._clear()
        self.chart.marker.setValue(self._model.inputs.frame)
        self._enable()

    def _on_outcome(self) -> None:
        outcome, image = self._model.outcome, self._model.outcome.inputs.image
        self._enable()
        if image is None or len(image) > 1 or image is self._last_live:
            return
        if _recipe(outcome.inputs) == self._made_with and (outcome.results or outcome.error):
            self._last_live = image
            samples = self.series.samples = deque(self.series.samples, LIVE_FRAMES)
            number = samples[-1].number + 1 if samples else 0
            samples.append(Sample.of(number, outcome.results or InputError(outcome.error)))
            self._draw()

    def _enable(self) -> None:
        inputs, outcome = self._model.inputs, self._model.outcome
        stack = len(inputs.image or ()) > 1
        # A bad frame on the slider is no reason not to measure the others.
        ready = bool(outcome.results or (outcome.error and outcome.has_reference))
        current = _recipe(outcome.inputs) == self._made_with
        self.measure_all.enabled = stack and ready and current and inputs.sensor is not None
        self.chart.marker.setVisible(stack)

    def _draw(self) -> None:
        if not self.isVisible():
            return
        model, method = self._model, self._model.inputs.methods[-1]
        if model.result is not None:
            self.mode.offer(model.display.listed(model.result.coefficients.modes))
        self.chart.show_samples(list(self.series.samples), method, self.mode.value, model.display)


def _recipe(inputs: Inputs) -> list[object]:
    """All that a series depends on. A live layer's new frame is not a change, a new stack is."""
    image = inputs.image
    live = image is not None and len(image) == 1
    own = {"frame": None, "image": image.source if image is not None and live else image}
    if live:
        own["placed"] = None
    return [own.get(field.name, getattr(inputs, field.name)) for field in fields(inputs)]
