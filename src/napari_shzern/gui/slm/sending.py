"""From the model's picture to the preview and the chosen output, off the GUI thread."""

from contextlib import suppress

from napari_shzern.arrays import Frame
from napari_shzern.gui.common import Dock, Job
from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.gui.slm.layers import FrameLayers, Preview
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.window import KEEP_AWAKE, ScreenOutput, on_screens_changed
from napari_shzern.problems import ShzernError
from napari_shzern.simulation import VirtualBench
from napari_shzern.slm import GreyLevels, Output, Pattern, SlmSuite

VIRTUAL_SENSOR, VIRTUAL_REFERENCE = "Virtual sensor", "Virtual reference"


class Sender:
    """Keeps the preview and `output` up with the model, skipping pictures that are already old.

    Loops also run on `device_runner`, so that only one thread ever drives the hardware.
    """

    def __init__(self, dock: Dock, model: SlmModel) -> None:
        connections = self.connections = dock.connections
        self.viewer = dock.viewer
        self.output: Output | None = None
        self.preview = Preview(dock.viewer, connections, dock.layers)
        self.frames = FrameLayers(dock.viewer)
        connections.on_close(self._close_device)  # last, once nothing drives it
        self.device_runner = dock.runner()
        self._renderer = dock.runner()
        self._model = model
        # Added after the runners, so that it closes first: a job may be waiting for the window.
        connections.on_close(self._close_window)
        connections.add(model.picture_changed, self.refresh)
        connections.add(model.running_changed, self.refresh)
        on_screens_changed(connections, self.refresh)

    def use(self, output: Output | None) -> None:
        """Send patterns here from now on. A virtual bench brings its own SLM and layers."""
        self._renderer.cancel()
        self.device_runner.cancel()
        self._close_window()
        if output is not self.output:
            self._close_device()
        self.output = output
        self._model.notify("output")
        if isinstance(output, VirtualBench):
            sensor, frame = output.rig.sensor, output.reference
            self.frames.hide_all()
            metadata = frame_metadata("reference", sensor)
            self.frames.show(VIRTUAL_REFERENCE, frame, metadata, visible=False)
            metadata = frame_metadata("image", sensor, unit="rad", keep_view=True)
            self.frames.show(VIRTUAL_SENSOR, frame, metadata, gamma=0.6)
            self.preview.beside = self.frames.get(VIRTUAL_SENSOR)
            self._model.use_bench(output)
        elif self._model.bench is not None:
            self.frames.remove(VIRTUAL_SENSOR)
            self.frames.remove(VIRTUAL_REFERENCE)
            self.frames.unhide()
            self._model.use_bench(None)
        else:
            self.refresh()

    def refresh(self) -> None:
        """Draw the picture and send it, unless a loop has the SLM."""
        if not self._model.running:
            picture = self._model.picture
            self._renderer.submit(
                lambda _: picture.render(), self._rendered, self._not_rendered, interrupt=False
            )

    def show_bench_frame(self, frame: Frame | None) -> None:
        """Put a frame in the virtual bench's live layer, unless the user has deleted that."""
        if frame is not None and (layer := self.frames.get(VIRTUAL_SENSOR)) is not None:
            layer.data = frame

    def _rendered(self, pattern: Pattern) -> None:
        if self._model.running:
            return
        if self.output is not None:
            self._send(self.output, pattern.grey)
        self.preview.draw(pattern, self._model.slm.disc)
        self._model.notify("pattern", warnings=pattern.warnings)

    def _send(self, output: Output, grey: GreyLevels) -> None:
        def send(_job: Job) -> Frame | None:
            output.show(grey)
            return output.settled_frame() if isinstance(output, VirtualBench) else None

        if not isinstance(output, ScreenOutput):
            self.device_runner.submit(send, self._sent, self._not_sent, interrupt=False)
            return
        # At once: by way of a thread, the window would wait for napari to redraw its canvas.
        try:
            output.show(grey)
        except ShzernError as error:
            self._not_sent(error)
        else:
            warnings = output.screen.warnings(self._model.slm.panel)
            self._model.notify("output", warnings=warnings, note=KEEP_AWAKE)

    def _not_rendered(self, error: ShzernError) -> None:
        self._model.notify("pattern", error=str(error))

    def _sent(self, frame: Frame | None) -> None:
        self.show_bench_frame(frame)
        self._model.notify("output")

    def _not_sent(self, error: ShzernError) -> None:
        self._model.notify("output", error=str(error))

    def _close_window(self) -> None:
        if isinstance(self.output, ScreenOutput):
            self.output.close()

    def _close_device(self) -> None:
        if isinstance(self.output, SlmSuite):
            with suppress(ShzernError):
                self.output.close()
