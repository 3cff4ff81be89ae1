"""A circle on the canvas whose centre, rim and obscuration are dragged with the mouse."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from napari import Viewer
from napari.layers import Layer, Vectors
from psygnal import Signal

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.gui.common.connections import Connections
from napari_shzern.gui.common.owned_layers import (
    OwnedLayers,
    Placement,
    mouse_to_pixels,
    screen_pixel,
)

Handle = Literal["centre", "rim", "obscuration"]

# In pixels of the screen, so that they hold at any zoom.
_LINE_WIDTH = 1.4
_REACH = 8.0
_HANDLE_SIZE = 4.5
_DRAG_START = 3.0
# With no obscuration, its handle waits here, as a fraction of the radius.
_PARKED = 0.15
_SMALLEST_OBSCURATION = 0.04
_LARGEST_OBSCURATION = 0.95


def outlines(polygons: Floats) -> Floats:
    """Closed polygons, (polygons, corners, 2), as the data of a Vectors layer."""
    steps = np.roll(polygons, -1, axis=-2) - polygons
    return np.stack([polygons, steps], axis=-2).reshape(-1, 2, 2)


def mouse_is_free(viewer: Viewer, event: Any) -> bool:
    """Whether a press is a plain left one that no other tool, ours or napari's, is waiting for."""
    active = viewer.layers.selection.active
    return (
        event.button == 1
        and not event.handled
        and not event.modifiers
        and tuple(viewer.dims.displayed) == (viewer.dims.ndim - 2, viewer.dims.ndim - 1)
        and (active is None or active.mode == "pan_zoom")
    )


def has_moved(event: Any, pressed_at: Floats) -> bool:
    """Whether the mouse has gone far enough on the screen to make a drag of a click."""
    return bool(np.linalg.norm(np.asarray(event.pos) - pressed_at) >= _DRAG_START)


class CircleControl:
    """Draws a `Pupil` and reports drags. It moves only when `show` is called with the new one.

    It listens to the viewer, so it works whichever layer is selected.
    """

    dragged = Signal(Pupil)
    released = Signal()

    def __init__(
        self, viewer: Viewer, connections: Connections, layers: OwnedLayers, key: str, colour: str
    ) -> None:
        self._viewer = viewer
        self._layers = layers
        self._key = key
        self._colour = colour
        self._circle: Pupil | None = None
        connections.add_to_list(viewer.mouse_drag_callbacks, self._drag)
        connections.add(viewer.scene.camera.events.zoom, self._on_zoom)

    def show(self, circle: Pupil | None, anchor: Layer) -> None:
        """Draw `circle`, given in the pixels of `anchor`. None leaves the layer empty."""
        self._circle, self._anchor = circle, anchor
        if circle is None:
            if self._layers.get(self._key) is not None:
                nothing = np.empty((0, 2, 2))
                self._layers.show(self._key, Vectors, nothing, placement=Placement(anchor))
            return
        pixel = screen_pixel(self._viewer, anchor)
        self._layers.show(
            self._key,
            Vectors,
            _drawing(circle, min(_HANDLE_SIZE * pixel, circle.radius / 12)),
            placement=Placement(anchor),
            initial={"edge_color": self._colour, "vector_style": "line", "opacity": 1.0},
            in_place=True,
            edge_width=_LINE_WIDTH * pixel,
        )

    def _on_zoom(self, _event: Any) -> None:
        if self._circle is not None and self._layers.get(self._key) is not None:
            self.show(self._circle, self._anchor)

    def _drag(self, viewer: Viewer, event: Any) -> Iterator[None]:
        layer, start = self._layers.get(self._key), self._circle
        if layer is None or start is None or not layer.visible or not mouse_is_free(viewer, event):
            return
        grabbed = mouse_to_pixels(viewer, layer, event.position)
        handle = _handle_at(start, grabbed, _REACH * screen_pixel(viewer, layer))
        if handle is None:
            return
        pressed_at, moved = np.array(event.pos), False
        event.handled = True
        could_pan, viewer.scene.camera.mouse_pan = viewer.scene.camera.mouse_pan, False
        try:
            # napari thins out moves, so the release counts as the last of them.
            while event.type != "mouse_release":
                yield
                moved = moved or has_moved(event, pressed_at)
                if moved:
                    now = mouse_to_pixels(viewer, layer, event.position)
                    self.dragged.emit(_moved(start, handle, grabbed, now))
        finally:
            viewer.scene.camera.mouse_pan = could_pan
            self.released.emit()


def _drawing(circle: Pupil, handle_px: float) -> Floats:
    def ring(radius: float, corners: int) -> Floats:
        angles = np.arange(corners) * 2 * np.pi / corners
        return np.column_stack([radius * np.sin(angles), radius * np.cos(angles)])

    centre = np.array([circle.row, circle.col])
    hole = circle.obscuration * circle.radius
    knob = np.array([circle.row, circle.col + (hole or _PARKED * circle.radius)])
    arms = 2 * handle_px * np.eye(2)
    parts = [
        outlines(centre + ring(circle.radius, 180)),
        outlines(centre + ring(circle.radius, 4)[:, None] + ring(handle_px, 4)),
        np.stack([centre - arms, 2 * arms], axis=1),
        outlines(knob + ring(handle_px, 12)),
    ]
    if hole:
        parts.append(outlines(centre + ring(hole, 90)))
    return np.concatenate(parts)


def _handle_at(circle: Pupil, point: Floats, reach_px: float) -> Handle | None:
    offset = point - (circle.row, circle.col)
    distance = float(np.linalg.norm(offset))
    gaps: dict[Handle, float] = {
        "centre": distance,
        "rim": abs(distance - circle.radius),
        "obscuration": abs(distance - circle.obscuration * circle.radius)
        if circle.obscuration
        else float(np.linalg.norm(offset - (0, _PARKED * circle.radius))),
    }
    nearest = min(gaps, key=gaps.__getitem__)
    return nearest if gaps[nearest] <= reach_px else None


def _moved(start: Pupil, handle: Handle, grabbed: Floats, now: Floats) -> Pupil:
    centre = np.array([start.row, start.col])
    if handle == "centre":
        row, col = centre + now - grabbed
        return replace(start, row=row, col=col)
    distance = float(np.linalg.norm(now - centre))
    if handle == "rim":
        growth = distance - float(np.linalg.norm(grabbed - centre))
        return replace(start, radius=max(start.radius + growth, 1.0))
    fraction = min(distance / start.radius, _LARGEST_OBSCURATION)
    return replace(start, obscuration=fraction if fraction >= _SMALLEST_OBSCURATION else 0.0)
