"""Making a reference from several frames of a stack, or of a live layer."""

import numpy as np

from napari_shzern.arrays import Floats, Frame
from napari_shzern.gui.common import (
    Column,
    Job,
    PagedDock,
    Placement,
    ProgressRow,
    button,
    heading,
    integer_field,
    row,
)
from napari_shzern.gui.sensor.canvas.layer_link import image_layer
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.hints import frame_metadata
from napari_shzern.gui.sensor.state.model import SensorModel

_WAITING = "Waiting for a live camera's next frames. If there is none, cancel and open a stack."


class Averaging(Column):
    """The mean becomes a layer, which the dock then takes up as its reference."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self._runner = dock.runner()
        self._image: Frames | None = None
        self._total: Floats | None = None
        self._collected = 0
        self.first = integer_field("First", "", "The first frame to average, counted from 0.")
        self.count = integer_field(
            "Frames",
            "",
            "How many frames to average: of a stack, or the next that a live layer shows.",
            low=1,
            value=10,
        )
        self.average = button("Average", "Make their mean the reference", self._start)
        self.progress = ProgressRow(self._runner)
        self.add(heading("Average the image into a new reference"))
        self.add(row(self.first, self.count, self.average))
        self.add(self.progress)
        dock.connections.follow(self._on_inputs, model.inputs_changed)

    def _start(self) -> None:
        image = self._model.inputs.image
        if self._total is not None or image is None:
            self._stop_collecting()
        elif len(image) == 1:
            self._total, self._collected = np.zeros(image.frame_shape), 0
            self._dock.messages.display(note=_WAITING)
            self._collect(image)
        else:
            numbers = range(len(image))[int(self.first.value) :][: int(self.count.value)]

            def work(job: Job) -> Frame:
                done = iter(range(len(numbers)))
                return image.mean(numbers, lambda: job.report(next(done), len(numbers)))

            self._runner.submit(
                work,
                lambda mean: self._add(mean, f"frames {numbers[0]}–{numbers[-1]}"),
                self._dock.messages.fail,
                progress=self.progress.advance,
            )

    def _collect(self, image: Frames) -> None:
        assert self._total is not None
        self._total += image[0]
        self._collected += 1
        self.average.text = f"Cancel ({self._collected})"
        if self._collected >= self.count.value:
            mean = self._total / self._collected
            self._stop_collecting()
            self._add(mean, f"{self._collected} live frames")

    def _stop_collecting(self) -> None:
        if self._total is not None:
            self._dock.messages.display()
        self._total = None
        self.average.text = "Average"

    def _add(self, mean: Frame, what: str) -> None:
        anchor = image_layer(self._dock.viewer, self._model)
        assert anchor is not None
        self._dock.viewer.add_image(
            np.array(mean),
            name=f"reference (mean of {what})",
            rgb=False,
            visible=False,
            metadata=frame_metadata("reference"),
            **Placement(anchor).transform(),
        )

    def _on_inputs(self) -> None:
        before, image = self._image, self._model.inputs.image
        self._image = image
        self.average.enabled = image is not None and not image.table
        self.first.enabled = image is not None and len(image) > 1
        if image is before:
            return
        self._runner.cancel()
        self.first.max = max(len(image or ()) - 1, 0)
        if self._total is None or image is None or before is None:
            self._stop_collecting()
        elif (image.source, image.data.shape) == (before.source, before.data.shape):
            self._collect(image)
        else:
            self._stop_collecting()
