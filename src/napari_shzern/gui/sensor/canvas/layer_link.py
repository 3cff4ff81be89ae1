"""Which layers are the image, the reference and the dark frame, kept true as the viewer changes."""

from collections.abc import Hashable
from typing import Any

from napari import Viewer
from napari.layers import Image, Layer, Points
from psygnal import Signal

from napari_shzern.gui.common import BaseDock, Connections, fit_view, frame_layers, undrawn_layers
from napari_shzern.gui.sensor.state.frames import Frames, slider_place
from napari_shzern.gui.sensor.state.hints import (
    ROLES,
    Role,
    hinted_sensor,
    layer_hints,
    likely_role,
)
from napari_shzern.gui.sensor.state.model import SensorModel


def measurable_layers(viewer: Viewer) -> list[Layer]:
    """The frames, and the flat Points layers, which may be centroids; none that we drew."""
    return [
        layer
        for layer in undrawn_layers(viewer)
        if isinstance(layer, Image) or (isinstance(layer, Points) and layer.ndim == 2)
    ]


def layer_with(viewer: Viewer, source: Hashable) -> Layer | None:
    """The layer that `Frames` with this `source` came from, while it is in the viewer."""
    return next((layer for layer in measurable_layers(viewer) if layer.unique_id == source), None)


def image_layer(viewer: Viewer, model: SensorModel) -> Layer | None:
    """The layer being measured; until there is one, the reference."""
    frames = model.inputs.image or model.inputs.reference
    return None if frames is None else layer_with(viewer, frames.source)


class LayerLink:
    """Sends the model a chosen layer's data, its replacements and the sliders' frame."""

    changed = Signal()  # the names or number of the layers to choose from
    image_chosen = Signal(dict)  # with the new image's hints, or none if there is no image now

    def __init__(self, dock: BaseDock, model: SensorModel) -> None:
        self._viewer, self._model, self._layers = dock.viewer, model, dock.layers
        self._watched = Connections()
        self._fall_back_soon = dock.defer(self._fall_back)
        events = self._viewer.layers.events
        dock.connections.add(events.inserted, self._watch)
        dock.connections.add(events.removed, self._on_removed)
        dock.connections.add(self._viewer.dims.events.point, self._on_slider)
        dock.connections.on_close(self._watched.close)
        self._catch_up(*ROLES)
        self._watch()

    @property
    def chosen(self) -> dict[Role, Layer | None]:
        """The layer in each role."""
        held = {role: getattr(self._model.inputs, role) for role in ROLES}
        return {role: each and layer_with(self._viewer, each.source) for role, each in held.items()}

    @property
    def names(self) -> dict[Role, str]:
        """The present name of each role's layer, where it has one."""
        return {role: layer.name for role, layer in self.chosen.items() if layer is not None}

    def choose(self, role: Role, layer: Layer | None) -> None:
        """Give a layer, or none, this role."""
        model = self._model
        before, camera = model.inputs.image, model.shelf.camera
        self._send(role, layer)
        source = None if layer is None else layer.unique_id
        if role != "image" or source == (before and before.source):
            return
        if layer is not None:
            model.used = [*(each for each in model.used if each != source), source]
            self._bring_into_view(
                layer, refit=model.shelf.camera != camera or isinstance(layer, Points)
            )
        self.image_chosen.emit({} if layer is None else layer_hints(layer))

    def suits(self, layer: Layer) -> bool:
        """Whether a layer is of the image's size, as a reference or dark frame should be."""
        image = self.chosen["image"]
        return image is None or _alike(layer, image)

    def show_frame(self, number: int) -> None:
        """Move napari's slider to a frame of the image."""
        layer, frames = self.chosen["image"], self._model.inputs.image
        if layer is not None and frames is not None and len(frames) > 1:
            world = layer.data_to_world((*frames.index(min(max(number, 0), len(frames) - 1)), 0, 0))
            axis = frames.time_axis - layer.ndim
            self._viewer.dims.set_point(self._viewer.dims.ndim + axis, world[axis])

    def set_time_axis(self, axis: int) -> None:
        """Count the image's frames along another of its axes."""
        if (layer := self.chosen["image"]) is not None:
            layer.metadata["shzern"] = layer_hints(layer) | {"time_axis": axis}
            self._send("image", layer)

    def _bring_into_view(self, image: Layer, *, refit: bool) -> None:
        """Hide earlier frames of another camera, which would peep out from behind this one."""
        for layer in frame_layers(self._viewer):
            used = layer.unique_id in self._model.used or likely_role(layer) in ROLES[1:]
            if used and not _alike(layer, image):
                layer.visible = False
        if refit and not layer_hints(image).get("keep_view"):
            fit_view(self._viewer, [image])

    def _send(self, role: Role, layer: Layer | None) -> None:
        model = self._model
        frames = None if layer is None else Frames.of_layer(layer, self._viewer.dims)
        if role == "reference":
            model.set_reference(frames)
        elif role == "dark":
            model.update(dark=frames)
        else:
            camera = model.shelf.camera
            sensor = None if layer is None else hinted_sensor(layer)
            if layer is not None and layer is self.chosen["image"]:
                sensor = camera.sensor  # which a calibration may have made the user's own
            model.set_image(frames, self._frame_on_slider(layer, frames), sensor)
            if model.shelf.camera != camera:
                self._catch_up(*ROLES[1:])
                if isinstance(layer, Image) and not model.shelf.returned:
                    self._match_companions(layer)

    def _catch_up(self, *roles: Role) -> None:
        """Layers may have changed or gone while the dock was closed, or their work put by."""
        for role in roles:
            frames, layer = getattr(self._model.inputs, role), self.chosen[role]
            if frames is None:
                continue
            if layer is None:
                self.choose(role, None)
            elif not Frames.of_layer(layer, self._viewer.dims).is_view_of(frames):
                self._send(role, layer)
            elif role == "image":
                self._follow_frame(layer, frames)

    def _match_companions(self, image: Layer) -> None:
        """A new camera takes the reference and the dark frame that were waiting for it."""
        others = [layer for layer in frame_layers(self._viewer) if layer is not image]
        others = [each for each in others if hinted_sensor(each) == hinted_sensor(image)]
        for role in ROLES[1:]:
            present = self.chosen[role]
            if role == "reference" and self._model.inputs.calibration is not None:
                continue
            if present is None or not self.suits(present):
                fitting = [
                    each for each in others if likely_role(each) == role and self.suits(each)
                ]
                self._send(role, fitting[-1] if fitting else None)

    def _frame_on_slider(self, layer: Layer | None, frames: Frames | None) -> int:
        if layer is None or frames is None or not frames.stack_shape:
            return 0
        return slider_place(layer, self._viewer.dims, frames.stack_shape)[frames.time_axis]

    def _follow_frame(self, layer: Layer, frames: Frames) -> None:
        if (frame := self._frame_on_slider(layer, frames)) != self._model.inputs.frame:
            self._model.update(frame=frame)

    def _fall_back(self) -> None:
        """Return to the image that was measured before the one that has gone."""
        earlier = (layer_with(self._viewer, source) for source in reversed(self._model.used))
        layer = next((each for each in earlier if each is not None), None)
        if layer is not None and self._model.inputs.image is None:
            self.choose("image", layer)

    def _watch(self, _event: Any = None) -> None:
        self._watched.close()
        for layer in measurable_layers(self._viewer):
            self._watched.add(layer.events.name, self._on_renamed)
            self._watched.add(layer.events.data, self._on_data)
        self.changed.emit()

    def _on_removed(self, event: Any) -> None:
        for role in reversed(ROLES):
            frames = getattr(self._model.inputs, role)
            if frames is not None and frames.source == event.value.unique_id:
                self.choose(role, None)
                if role == "image":
                    self._fall_back_soon()
        self._watch()

    def _on_renamed(self, _event: Any) -> None:
        self.changed.emit()

    def _on_data(self, event: Any) -> None:
        for role, layer in self.chosen.items():
            if layer is event.source:
                self._send(role, layer)

    def _on_slider(self, _event: Any) -> None:
        for role, layer in self.chosen.items():
            frames = getattr(self._model.inputs, role)
            # When a layer's data is replaced, the sliders move before we hear of the new data.
            if layer is not None and Frames.of_layer(layer).data is frames.data:
                self._catch_up(role)


def _alike(*layers: Layer) -> bool:
    """Whether their frames are of one size. A table goes with any."""
    return len({Frames.of_layer(layer).frame_shape for layer in layers} - {()}) <= 1
