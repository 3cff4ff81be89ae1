"""The mouse on the canvas: selecting, excluding, restoring, adding and moving spots."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from napari import Viewer
from psygnal import Signal

from napari_shzern.gui.common import BaseDock, has_moved, mouse_is_free, mouse_to_pixels
from napari_shzern.gui.sensor.canvas.layer_link import image_layer
from napari_shzern.gui.sensor.canvas.overlays import Overlays
from napari_shzern.gui.sensor.state.edits import as_point, lenslet_of_mark, lenslets_in_box
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.measurement import Point
from napari_shzern.plots import drawn_positions
from napari_shzern.spots import snap_to_light

Tool = Literal["exclude", "place"]


class SpotTools:
    """With no `tool`, a click selects a spot. Only the exclude tool keeps a drag from panning."""

    changed = Signal()

    def __init__(self, dock: BaseDock, model: SensorModel, overlays: Overlays) -> None:
        self.tool: Tool | None = None
        self._viewer, self._model, self._overlays = dock.viewer, model, overlays
        # First in line, so that a spot under one of the pupil's handles can be clicked too.
        dock.viewer.mouse_drag_callbacks.insert(0, self._on_press)
        dock.connections.on_close(lambda: dock.viewer.mouse_drag_callbacks.remove(self._on_press))
        dock.connections.add(model.display_changed, self._leave_with_page)

    def pick(self, tool: Tool | None) -> None:
        """Take up a tool, or with None leave it."""
        if tool != self.tool:
            self.tool = tool
            if tool is not None and (active := self._viewer.layers.selection.active) is not None:
                active.mode = "pan_zoom"
            self.changed.emit()

    def bring_into_sight(self, lenslet: int) -> None:
        """Pan to a spot, if it is off the canvas."""
        viewer, fit = self._viewer, self._model.outcome.fit
        layer, camera = image_layer(viewer, self._model), viewer.scene.camera
        if layer is None or fit is None:
            return
        here = np.array(camera.center[-2:])
        origin, down, right = (
            mouse_to_pixels(viewer, layer, here + step) for step in ((0, 0), (1, 0), (0, 1))
        )
        to_pixels = np.column_stack([down - origin, right - origin])
        away = np.linalg.solve(to_pixels, drawn_positions(fit)[lenslet] - origin)
        if (np.abs(away) * camera.zoom > 0.45 * np.array(viewer.canvas.size)).any():
            camera.center = tuple(here + away)

    def _leave_with_page(self) -> None:
        if self._model.display.page != "spots":
            self.pick(None)

    def _on_press(self, viewer: Viewer, event: Any) -> Iterator[None]:
        layer, free = image_layer(viewer, self._model), mouse_is_free(viewer, event)
        if layer is None or event.button != 1 or event.modifiers or viewer.dims.ndisplay != 2:
            return

        def point() -> Point:
            return as_point(mouse_to_pixels(viewer, layer, event.position))

        tool, start, pressed_at, moved = self.tool if free else None, point(), event.pos, False
        camera, spots = viewer.scene.camera, self._overlays.spots
        could_pan = camera.mouse_pan
        if tool == "exclude":
            event.handled, camera.mouse_pan = True, False
        try:
            while event.type != "mouse_release":
                yield
                moved = moved or has_moved(event, np.array(pressed_at))
                if moved and tool != "exclude":
                    return
                if moved:
                    spots.box = start, point()
                    self._overlays.request()
        finally:
            if tool == "exclude":
                camera.mouse_pan, spots.box = could_pan, None
                self._overlays.request()
        if (fit := self._model.outcome.fit) is None or (free and tool != self.tool):
            return  # Esc calls a box off
        if moved:
            self._model.toggle_lenslets(lenslets_in_box(fit, start, point()))
        else:
            self._click(tool, start)

    def _click(self, tool: Tool | None, point: Point) -> None:
        model, fit, frame = self._model, self._model.outcome.fit, self._model.outcome.frame
        assert fit is not None
        index = lenslet_of_mark(fit, point)
        if index is not None and (tool or "spots" in model.display.layers):
            model.select(index)
            if model.display.page != "calibration":
                model.update_display(page="spots")
        if tool == "exclude":
            model.toggle_spot(point)
        elif tool == "place" and frame is not None:
            model.correct_spots(added=[snap_to_light(frame, point, fit.lattice.pitch_px)])
