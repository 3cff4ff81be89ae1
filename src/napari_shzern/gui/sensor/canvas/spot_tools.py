"""Clicks on the canvas that exclude, restore, add and move spots."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from napari import Viewer

from napari_shzern.gui.common import Dock, has_moved, mouse_is_free, mouse_to_pixels
from napari_shzern.gui.sensor.canvas.overlays import image_layer
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.problems import ShzernError
from napari_shzern.spots import snap_to_light

Tool = Literal["exclude", "place"]


class SpotTools:
    """Acts on a click while `tool` is set. A drag still pans, or moves the pupil."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        self.tool: Tool | None = None
        self._dock, self._model = dock, model
        # First in line, so that a spot under one of the pupil's handles can be clicked too.
        dock.viewer.mouse_drag_callbacks.insert(0, self._click)
        dock.connections.on_close(lambda: dock.viewer.mouse_drag_callbacks.remove(self._click))

    def _click(self, viewer: Viewer, event: Any) -> Iterator[None]:
        layer = image_layer(self._dock, self._model)
        if self.tool is None or layer is None or not mouse_is_free(viewer, event):
            return
        pressed_at = np.array(event.pos)
        row, col = mouse_to_pixels(viewer, layer, event.position)
        while event.type != "mouse_release":
            yield
            if has_moved(event, pressed_at):
                return
        if self.tool == "exclude":
            self._model.toggle_spot((row, col))
        else:
            self._place((row, col))

    def _place(self, point: tuple[float, float]) -> None:
        inputs, fit = self._model.outcome.inputs, self._model.outcome.fit
        if fit is None or inputs.image is None:
            return
        try:
            point = snap_to_light(inputs.image[inputs.frame], point, fit.lattice.pitch_px)
        except ShzernError as error:
            self._dock.messages.display(error=error)
        else:
            self._model.place_spot(point)
