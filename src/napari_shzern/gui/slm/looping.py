"""Running calibration, flattening and the paper's procedure from the dock."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from napari.layers import Image
from psygnal import Signal

from napari_shzern.arrays import Frame
from napari_shzern.gui.common import Connections, Job
from napari_shzern.gui.sensor import Frames, find_sensor_model
from napari_shzern.gui.slm.camera import CameraPicker
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.sending import Sender
from napari_shzern.problems import CancelledError, InputError, ShzernError
from napari_shzern.slm import (
    FrameSource,
    GreyLevels,
    LiveFeed,
    Output,
    Progress,
    Rig,
    Slm,
    Status,
)

Result = TypeVar("Result")


class Looper:
    """Builds the rig from the dock's choices, and runs one piece of work on it at a time."""

    reported = Signal(Status)

    def __init__(self, model: SlmModel, sender: Sender, cameras: CameraPicker) -> None:
        self._viewer, connections = sender.viewer, sender.connections
        self._model, self._sender, self._cameras = model, sender, cameras
        self._stopped = threading.Event()
        self._feed: LiveFeed | None = None
        self._run = Connections()
        connections.add(sender.device_runner.busy_changed, self._on_busy)
        connections.on_close(self._run.close)
        connections.on_close(self.stop)

    def start(
        self,
        work: Callable[[Slm, Rig, Progress], Result],
        done: Callable[[Result], object],
    ) -> None:
        """Run `work` on the SLM and the rig. After `stop`, it still hands over what it has."""
        build_rig = self._rig_builder()
        model, sender, stopped = self._model, self._sender, threading.Event()
        slm, self._stopped = model.slm, stopped
        on_frame = sender.show_bench_frame if model.bench else self._cameras.show_frame

        def run(job: Job) -> Result:
            def progress(status: Status) -> None:
                job.report(partial(self.reported.emit, status))
                if stopped.is_set():
                    raise CancelledError("The run was stopped.")

            rig = build_rig()
            watched = _Watched(rig.output, rig.camera, job, sender.preview.follow, on_frame)
            return work(slm, replace(rig, output=watched, camera=watched), progress)

        model.set_running(True)
        model.notify("loop")
        # What the loop leaves on the SLM must stay there, with nothing added.
        model.update(aberration_on=not model.picture.aberration, test_pattern=None, blanked=False)
        sender.device_runner.submit(run, done, self._failed, progress=lambda call: call())

    def stop(self) -> None:
        """Ask the running work to restore its best pattern and end."""
        self._stopped.set()
        if self._feed is not None:
            self._feed.end("The run was stopped.")

    def _failed(self, error: ShzernError) -> None:
        part = "note" if isinstance(error, CancelledError) else "error"
        self._model.notify("loop", **{part: str(error)})

    def _on_busy(self, busy: bool) -> None:
        if not busy and self._model.running:
            self._run.close()
            self._feed = None
            self._model.set_running(False)

    def _rig_builder(self) -> Callable[[], Rig]:
        """Check the choices now, and leave reading frames, which may be slow, to the worker."""
        output, bench, loop = self._sender.output, self._model.bench, self._model.loop
        if output is None:
            raise InputError("Choose where to send the patterns under Output, or try the bench.")
        if bench is not None:
            rig = bench.rig if loop.use_reference else replace(bench.rig, reference=None)
            return lambda: rig
        camera = self._cameras.source()
        sensor_model = find_sensor_model(self._viewer)
        inputs = None if sensor_model is None else sensor_model.inputs
        if inputs is None or (sensor := inputs.sensor) is None:
            raise InputError(
                "Open the Wavefront sensor dock, and enter the pixel size and focal length there."
            )
        source = self._follow(camera) if isinstance(camera, Image) else camera

        def build() -> Rig:
            reference: Any = None
            if loop.use_reference and inputs.calibration is not None:
                reference = inputs.calibration.reference
            elif loop.use_reference and inputs.reference is not None:
                reference = inputs.reference_table or inputs.reference.mean()
            options = {
                "dark": None if inputs.dark is None else inputs.dark.mean(),
                "threshold": inputs.threshold,
                "degree": inputs.degree,
                "pupil": inputs.pupils.get("A") or inputs.pupils.get("B"),
                "exclude": inputs.exclude,
                "backend": inputs.backend,
                "keep_outliers": inputs.keep_outliers,
                "origin_px": None if reference is None else inputs.origin_px,
            }
            return Rig(output, source, sensor, reference, loop.settle_ms / 1000, options)

        return build

    def _follow(self, layer: Image) -> LiveFeed:
        feed = self._feed = LiveFeed()

        def push(_event: Any) -> None:
            frames = Frames.of_layer(layer)
            try:
                feed.push(frames[len(frames) - 1])
            except ShzernError as error:
                feed.end(str(error))

        def end_if_removed(event: Any) -> None:
            if event.value is layer:
                feed.end("The camera's layer was deleted; choose another and start again.")

        self._run.add(layer.events.data, push)
        self._run.add(self._viewer.layers.events.removed, end_if_removed)
        return feed


@dataclass
class _Watched:
    """Both ends of a rig, which also pass what they carry to the GUI thread."""

    output: Output
    camera: FrameSource
    job: Job
    on_pattern: Callable[[GreyLevels], object]
    on_frame: Callable[[Frame], object]

    def show(self, grey: GreyLevels, /) -> None:
        self.output.show(grey)
        with suppress(CancelledError):  # the best pattern is restored even as the dock closes
            self.job.report(partial(self.on_pattern, grey))

    def grab(self) -> Frame:
        frame = self.camera.grab()
        self.job.report(partial(self.on_frame, frame))
        return frame
