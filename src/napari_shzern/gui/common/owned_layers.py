"""The layers that a dock draws: found by key, never by name, and laid over their image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image, Layer
from psygnal import Signal

from napari_shzern.arrays import Floats
from napari_shzern.gui.common.connections import Connections

_MARK = "shzern_overlay"
_VIEW_FILLED = 0.95
_TRANSFORM_EVENTS = ("scale", "translate", "rotate", "shear", "affine", "units")


def undrawn_layers(viewer: Viewer) -> list[Layer]:
    """All layers but those that a dock has drawn."""
    return [layer for layer in viewer.layers if _MARK not in layer.metadata]


def frame_layers(viewer: Viewer) -> list[Image]:
    """The image layers that could hold camera frames: all but those that a dock has drawn."""
    return [layer for layer in undrawn_layers(viewer) if isinstance(layer, Image)]


def pixels_to_world(layer: Layer) -> Floats:
    """The 3 × 3 matrix from the (row, column, 1) of a layer's last two axes to the world."""
    leading = (0,) * (layer.ndim - 2)
    origin, down, right = (
        np.array(layer.data_to_world((*leading, *point))[-2:]) for point in ((0, 0), (1, 0), (0, 1))
    )
    return np.vstack([np.column_stack([down - origin, right - origin, origin]), (0, 0, 1)])


def mouse_to_pixels(viewer: Viewer, layer: Layer, position: Sequence[float]) -> Floats:
    """The (row, column) in `layer` of a mouse event's position."""
    world = np.array(position[-2:]) * _layer_units_per_world_unit(viewer, layer)
    return np.linalg.solve(pixels_to_world(layer), (*world, 1))[:2]


def screen_pixel(viewer: Viewer, layer: Layer) -> float:
    """How many of a layer's pixels one pixel of the screen spans, at the present zoom."""
    area = np.linalg.det(pixels_to_world(layer)) / _layer_units_per_world_unit(viewer, layer).prod()
    return float(1 / (viewer.scene.camera.zoom * np.sqrt(abs(area))))


def fit_view(viewer: Viewer, layers: Sequence[Layer]) -> None:
    """Fill the canvas with these layers.

    napari 0.9's `fit_to_view` fails on 2-D layers while the viewer also holds a stack.
    """
    if viewer.dims.displayed != tuple(range(viewer.dims.ndim))[-2:]:
        viewer.fit_to_view()
        return
    corners = np.vstack(
        [each.extent.world[:, -2:] / _layer_units_per_world_unit(viewer, each) for each in layers]
    )
    size = np.ptp(corners, axis=0)
    if size.all():
        viewer.scene.camera.center = tuple(corners.min(axis=0) + size / 2)
        viewer.scene.camera.zoom = _VIEW_FILLED * min(viewer.canvas.size / size)


def _layer_units_per_world_unit(viewer: Viewer, layer: Layer) -> Floats:
    world_units = viewer.layers.extent.units
    if world_units is None:
        return np.ones(2)
    pairs = zip(world_units[-2:], layer.units[-2:], strict=True)
    return np.array(
        [1.0 if world == own else (1 * world).to(own).magnitude for world, own in pairs]
    )


def _holds(present: Any, value: Any) -> bool:
    """Whether a layer's property already is `value`, or has it for every point."""
    if isinstance(value, Mapping):
        return False
    if np.ndim(value) == 0:
        return bool(np.all(present == value))
    return np.array_equal(present, value)


def _assign(layer: Layer, properties: Mapping[str, Any]) -> None:
    """Set only those that differ: each has napari redraw the layer and its thumbnail."""
    for name, value in properties.items():
        if not _holds(getattr(layer, name), value):
            setattr(layer, name, value)


def _overwrite(layer: Layer, data: Any, properties: Mapping[str, Any]) -> dict[str, Any]:
    """Write the data and the arrays among `properties` into the layer's own. Return the rest."""
    if np.shape(data) != layer.data.shape:
        layer.data = np.array(data)
        if not layer.visible:  # napari would go on indexing it by its old length
            layer.set_view_slice()
    properties = {"data": data, **properties}
    arrays = {name: value for name, value in properties.items() if isinstance(value, np.ndarray)}
    if layer.data.size:
        for name, value in arrays.items():
            getattr(layer, name)[...] = value
        layer.refresh(thumbnail=False, highlight=False)
    return {name: value for name, value in properties.items() if name not in arrays}


@dataclass(frozen=True)
class Placement:
    """Where a layer lies: its sample [0, 0] at `origin_px` of `anchor`, `step_px` apart."""

    anchor: Layer
    origin_px: tuple[float, float] = (0.0, 0.0)
    step_px: float = 1.0

    def transform(self) -> dict[str, Any]:
        """The layer properties that put it there."""
        own = np.diag([self.step_px, self.step_px, 1.0])
        own[:2, 2] = self.origin_px
        whole = pixels_to_world(self.anchor) @ own
        # napari sizes points by `scale` alone, so the affine part must not magnify.
        scale = np.linalg.norm(whole[:2, :2], axis=0)
        return {"scale": scale, "affine": whole / (*scale, 1), "units": self.anchor.units[-2:]}


class OwnedLayers:
    """Creates a dock's layers, updates them in place, and notices when the user deletes one."""

    deleted = Signal(str)  # the key, when the user deleted the layer
    visibility_changed = Signal(str, bool)

    def __init__(self, viewer: Viewer, connections: Connections) -> None:
        self._viewer = viewer
        self.drawing = False  # set by a dock, to tell its own changes of a layer from the user's
        self._layers: dict[str, Layer] = {}
        self._placements: dict[str, Placement] = {}
        self._titles: dict[str, tuple[str, str]] = {}  # as asked for, and as napari made it unique
        self._watched = Connections()
        connections.add(viewer.layers.events.removed, self._on_removed)
        connections.on_close(self._watched.close)

    def get(self, key: str) -> Any:
        """The layer under `key`, or None."""
        return self._layers.get(key)

    def show(
        self,
        key: str,
        kind: type[Layer],
        data: Any,
        *,
        placement: Placement | None = None,
        initial: Mapping[str, Any] | None = None,
        in_place: bool = False,
        **properties: Any,
    ) -> Any:
        """Create the layer, named `key`, or update its data and `properties`.

        `initial` holds properties that are set once and then left to the user. With a
        `placement`, the layer follows its anchor's transform and units from now on.

        With `in_place`, arrays are written into the layer's own, and it is
        redrawn once. That is many times faster, and leaves only the thumbnail out of date.
        """
        layer = self._layers.get(key)
        before = self._placements.pop(key, None)
        if placement is not None:
            self._placements[key] = placement
        if layer is None:
            transform = {} if placement is None else placement.transform()
            options = {"name": key, "metadata": {_MARK: key}, **transform, **(initial or {})}
            layer = self._layers[key] = kind(
                np.array(data) if in_place else data, **options | properties
            )
            self._insert(layer)
            self._titles[key] = key, layer.name
            self._watch()
            return layer
        if in_place:
            # The list would pass each event on to its widget, for a paint of the window more.
            with self._viewer.layers.events.blocker():
                _assign(layer, _overwrite(layer, data, properties))
        else:
            if kind is Image or data is layer.data or not np.array_equal(layer.data, data):
                layer.data = data
            _assign(layer, properties)
        if placement != before:
            self._align(key)
            self._watch()
        return layer

    def retitle(self, key: str, title: str) -> None:
        """Rename a layer, to state its unit or scale, unless the user has named it."""
        layer = self._layers[key]
        asked, given = self._titles[key]
        if title != asked and layer.name == given:
            layer.name = title
            self._titles[key] = title, layer.name

    def remove(self, key: str) -> None:
        """Take a layer out of the viewer, if it is there."""
        layer = self._forget(key)
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)

    def clear(self) -> None:
        """Remove every layer."""
        layers, self._layers, self._placements = self._layers, {}, {}
        self._watched.close()
        with self._viewer.layers.batched_update():
            for layer in layers.values():
                if layer in self._viewer.layers:
                    self._viewer.layers.remove(layer)

    def raise_above(self, image: Layer) -> None:
        """Bring `image` in front of the other frames, and this dock's layers in front of it."""
        layers = self._viewer.layers
        covering = [layer for layer in frame_layers(self._viewer) if layer is not image]
        top = max(map(layers.index, covering), default=-1)
        if layers.index(image) < top:
            layers.move(layers.index(image), top + 1)
        for layer in reversed(list(layers)[: layers.index(image)]):
            if layer in self._layers.values():
                layers.move(layers.index(layer), layers.index(image) + 1)

    def _insert(self, layer: Layer) -> None:
        """Pictures go under this dock's points and lines. The user's selection stays."""
        layers = self._viewer.layers
        selected = set(layers.selection)
        marks = [
            index
            for index, other in enumerate(layers)
            if other in self._layers.values() and not isinstance(other, Image)
        ]
        layers.append(layer)
        if marks and isinstance(layer, Image):
            layers.move(len(layers) - 1, marks[0])
        if selected:
            layers.selection = selected

    def _forget(self, key: str) -> Layer | None:
        self._placements.pop(key, None)
        layer = self._layers.pop(key, None)
        if layer is not None:
            self._watch()
        return layer

    def _watch(self) -> None:
        self._watched.close()
        for layer in self._layers.values():
            self._watched.add(layer.events.visible, self._on_visible)
        for anchor in {placement.anchor for placement in self._placements.values()}:
            for name in _TRANSFORM_EVENTS:
                self._watched.add(getattr(anchor.events, name), self._on_anchor_moved)

    def _align(self, key: str) -> None:
        if key not in self._placements:
            return
        layer, wanted = self._layers[key], self._placements[key].transform()
        if not np.array_equal(layer.scale, wanted["scale"]):
            layer.scale = wanted["scale"]
        if not np.array_equal(layer.affine.affine_matrix, wanted["affine"]):
            layer.affine = wanted["affine"]
        if layer.units != wanted["units"]:
            layer.units = wanted["units"]

    def _on_anchor_moved(self, _event: Any) -> None:
        for key in self._placements:
            self._align(key)

    def _on_visible(self, event: Any) -> None:
        for key, layer in list(self._layers.items()):
            if layer is event.source:
                self.visibility_changed.emit(key, layer.visible)

    def _on_removed(self, event: Any) -> None:
        for key, layer in list(self._layers.items()):
            if layer is event.value:
                self._forget(key)
                self.deleted.emit(key)
