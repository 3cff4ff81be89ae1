"""The choice of camera, and a live view of one that the dock drives itself."""

import time
from contextlib import suppress
from typing import Any, Literal, TypeAlias

from napari.layers import Image

from napari_shzern.arrays import Frame
from napari_shzern.gui.common import (
    Job,
    Runner,
    check_field,
    choice_field,
    frame_layers,
    set_quietly,
)
from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.gui.slm.sending import Sender
from napari_shzern.gui.slm.steps import SlmStep
from napari_shzern.gui.slm.suite_dialog import ask_device
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.slm import SLMSUITE_CAMERAS, FrameSource, MicroManager, SlmSuite

CameraChoice: TypeAlias = Image | SlmSuite | Literal["none", "bench", "micromanager", "slmsuite"]

CAMERA_LAYER = "Sensor camera"
_SHORTEST_FRAME_S = 0.03


class CameraPicker:
    """Two fields of a step: `choice`, and `live`, which streams that camera into a layer."""

    def __init__(self, step: SlmStep, sender: Sender) -> None:
        self._step, self._sender, self._model = step, sender, step.model
        self._viewer, connections = sender.viewer, sender.connections
        self._device: SlmSuite | None = None
        self._chosen: CameraChoice = "none"
        self._streamed: FrameSource | None = None
        connections.on_close(self._close_device)
        # Not one of the dock's runners, or the dock would be busy for as long as it streams.
        self._runner = Runner(connections)
        self.choice = choice_field("Camera", "Where the sensor's frames come from", self._choices)
        tooltip = "Stream this camera into a layer, which the Wavefront sensor dock measures"
        self.live = check_field("Live view", tooltip)
        step.on_change(self.choice, self.choose)
        step.on_change(self.live, self._set_live)
        events = self._viewer.layers.events
        for event in (events.inserted, events.removed, events.renamed):
            connections.add(event, self.list_choices)
        connections.add(events.removed, self._stop_if_removed)
        connections.add(self._model.running_changed, self._stream)

    def choose(self, camera: CameraChoice) -> None:
        """Take frames from here. A `SlmSuite` becomes the dock's, which closes it in the end."""
        self._set_live(False)
        if camera == "slmsuite":
            self._close_device()  # a driver opens its camera only once
            self.list_choices()
            camera = self._ask() or self._chosen
        if isinstance(camera, SlmSuite) and camera is not self._device:
            self._close_device()
            self._device = camera
        self._chosen = camera
        self.list_choices()

    def source(self) -> FrameSource | Image:
        """The camera, or the layer that something else keeps up to date."""
        chosen = self._model.bench or self._chosen
        if chosen == "micromanager":
            return MicroManager()
        if isinstance(chosen, str):
            raise InputError(
                "Choose the camera: Micro-Manager's, one of slmsuite, or a layer that is updated "
                "live."
            )
        return chosen

    def show_frame(self, frame: Frame) -> None:
        """Put a frame in the live view, if that is on."""
        if self._streamed is not None:
            metadata = frame_metadata("image", None)
            self._sender.frames.show(CAMERA_LAYER, frame, metadata)

    def show_model(self) -> None:
        """Bring the fields up to date."""
        drives = self._chosen == "micromanager" or isinstance(self._chosen, SlmSuite)
        self.live.enabled = can_stream = drives and self._model.bench is None
        if not can_stream:
            self._streamed = None
        set_quietly(self.live, self._streamed is not None)

    def list_choices(self, _event: Any = None) -> None:
        """Offer what there is now."""
        with self.choice.changed.blocked():
            self.choice.choices = []
            self.choice.choices = self._choices
        if self._model.bench is None:
            if self._chosen not in self.choice.choices:
                self._chosen = "none"
            set_quietly(self.choice, self._chosen)
        self.show_model()

    def _choices(self, _field: Any) -> list[tuple[str, CameraChoice]]:
        if self._model.bench is not None:
            return [("Virtual bench", "bench")]
        choices: list[tuple[str, CameraChoice]] = [
            ("Choose…", "none"),
            ("Micro-Manager camera", "micromanager"),
            ("slmsuite camera…", "slmsuite"),
        ]
        if self._device is not None:
            choices.append((f"slmsuite: {type(self._device.camera).__name__}", self._device))
        own = self._sender.frames.get(CAMERA_LAYER)
        layers = (layer for layer in frame_layers(self._viewer) if layer is not own)
        return choices + [(f"Live layer: {layer.name}", layer) for layer in layers]

    def _ask(self) -> SlmSuite | None:
        # slmsuite's simulated camera looks at its simulated SLM.
        slm = getattr(self._sender.output, "slm", None)
        drivers = dict(SLMSUITE_CAMERAS)
        if type(slm).__name__ != "SimulatedSLM":
            del drivers["SimulatedCamera"]
        return ask_device(self._step, drivers, {"SimulatedCamera": {"slm": slm}})

    def _close_device(self) -> None:
        device, self._device = self._device, None
        if device is not None:
            with suppress(ShzernError):
                device.close()

    def _set_live(self, on: bool) -> None:
        self._runner.cancel()
        self._model.notify("camera")
        self._streamed = self.source() if on else None
        self._stream()

    def _stop_if_removed(self, _event: Any) -> None:
        if self._streamed is not None and self._sender.frames.was_deleted(CAMERA_LAYER):
            self._sender.frames.remove(CAMERA_LAYER)
            self._set_live(False)
            self.show_model()

    def _stream(self) -> None:
        """Take the next frame, unless a run has the camera; its frames are shown instead."""
        if (camera := self._streamed) is None or self._model.running:
            return

        def grab(_job: Job) -> Frame:
            start, frame = time.monotonic(), camera.grab()
            time.sleep(max(start + _SHORTEST_FRAME_S - time.monotonic(), 0))
            return frame

        self._runner.submit(grab, self._arrived, self._failed, interrupt=False)

    def _arrived(self, frame: Frame) -> None:
        self.show_frame(frame)
        self._stream()

    def _failed(self, error: ShzernError) -> None:
        self._streamed = None
        self.show_model()
        self._model.notify("camera", error=str(error))
