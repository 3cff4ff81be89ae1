"""Which layers are the image, the reference and the dark frame, kept true as the viewer changes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from napari.layers import Image
from psygnal import Signal

from napari_shzern.gui.common import Connections, Dock, fit_view, frame_layers
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.hints import Role, layer_hints, likely_role
from napari_shzern.gui.sensor.state.model import SensorModel

ROLES: tuple[Role, ...] = ("image", "reference", "dark")


class LayerLink:
    """Sends the model a chosen layer's data, its replacements and the slider's frame."""

    changed = Signal()  # the choices, or the names or number of the layers to choose from
    image_chosen = Signal(dict)  # with the new image's hints, or none if there is no image now

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        self._viewer, self._model, self._layers = dock.viewer, model, dock.layers
        self.chosen: dict[Role, Image | None] = dict.fromkeys(ROLES)
        self._watched = Connections()
        self._used: set[Hashable] = set()  # the layers that have had a role
        self._viewed_shape: tuple[int, ...] | None = None
        self._arrivals = frame_layers(self._viewer)
        self._request_welcome = dock.defer(self._welcome)
        events = self._viewer.layers.events
        dock.connections.add(events.inserted, self._on_inserted)
        dock.connections.add(events.removed, self._on_removed)
        dock.connections.add(self._viewer.dims.events.point, self._on_slider)
        dock.connections.add(model.inputs_changed, self._on_inputs)
        dock.connections.on_close(self._watched.close)
        self._request_welcome()

    def choose(self, role: Role, layer: Image | None) -> None:
        """Give a layer, or none, this role."""
        if layer in self._arrivals:
            self._arrivals.remove(layer)
        previous, self.chosen[role] = self.chosen[role], layer
        new_image = role == "image" and layer is not previous
        if new_image and layer is not None:
            self._match_companions(layer)
            self._bring_into_view(layer)
        self._send(role)
        if new_image:
            self.image_chosen.emit({} if layer is None else layer_hints(layer))
        self._watch()

    def _bring_into_view(self, image: Image) -> None:
        """Hide earlier frames of another camera, which would peep out from behind this one."""
        shape = Frames.of_layer(image).frame_shape
        for layer in frame_layers(self._viewer):
            if layer.unique_id in self._used and Frames.of_layer(layer).frame_shape != shape:
                layer.visible = False
        if shape != self._viewed_shape and not layer_hints(image).get("keep_view"):
            fit_view(self._viewer, [image])
        self._viewed_shape = shape

    def _match_companions(self, image: Image) -> None:
        """A sample brings its own reference. Frames of another camera would only give an error."""
        shape, sensor = Frames.of_layer(image).frame_shape, layer_hints(image).get("sensor")

        def suits(layer: Image) -> bool:
            own = layer_hints(layer).get("sensor")
            return Frames.of_layer(layer).frame_shape == shape and own == sensor

        for role in ROLES[1:]:
            present = self.chosen[role]
            if (present is None and sensor is None) or (present is not None and suits(present)):
                continue
            others = [layer for layer in frame_layers(self._viewer) if layer is not image]
            fitting = [layer for layer in others if likely_role(layer) == role and suits(layer)]
            self.chosen[role] = fitting[-1] if fitting else None
            self._send(role)

    def _send(self, role: Role) -> None:
        layer = self.chosen[role]
        frames = None if layer is None else Frames.of_layer(layer)
        if frames is not None:
            self._used.add(frames.source)
        if role == "image":
            self._model.set_image(frames, self._frame_on_slider(frames))
        elif role == "reference":
            self._model.set_reference(frames)
        else:
            self._model.update(dark=frames)

    def _frame_on_slider(self, frames: Frames | None) -> int:
        layer = self.chosen["image"]
        if layer is None or frames is None or not frames.stack_shape:
            return 0
        place = np.rint(layer.world_to_data(self._viewer.dims.point)[:-2]).astype(int)
        return int(np.ravel_multi_index(tuple(place), frames.stack_shape, mode="clip"))

    def _watch(self) -> None:
        self._watched.close()
        for layer in frame_layers(self._viewer):
            self._watched.add(layer.events.name, self._on_renamed)
            self._watched.add(layer.events.data, self._on_data)
        self.changed.emit()

    def _welcome(self) -> None:
        """Take up new layers that were opened or made for us; others only fill an empty place."""
        arrivals, self._arrivals = self._arrivals, []
        for layer in arrivals:
            role, hints = likely_role(layer), layer_hints(layer)
            if role is None:
                continue
            if role == "reference" and self._model.inputs.calibration and "role" not in hints:
                continue
            if self.chosen[role] is None or hints or layer.source.path:
                self.choose(role, layer)
        image = self.chosen["image"]
        if image is not None and any(layer in self.chosen.values() for layer in arrivals):
            self._layers.raise_above(image)
            self._viewer.layers.selection.active = image
        self._watch()

    def _on_inserted(self, event: Any) -> None:
        if event.value in frame_layers(self._viewer):
            self._arrivals.append(event.value)
            self._request_welcome()

    def _on_removed(self, event: Any) -> None:
        if event.value in self._arrivals:
            self._arrivals.remove(event.value)
        for role in ROLES:
            if self.chosen[role] is event.value:
                self.choose(role, None)
        self._watch()

    def _on_renamed(self, _event: Any) -> None:
        self.changed.emit()

    def _on_data(self, event: Any) -> None:
        for role in ROLES:
            if self.chosen[role] is event.source:
                self._send(role)

    def _on_slider(self, _event: Any) -> None:
        image, layer = self._model.inputs.image, self.chosen["image"]
        # When a layer's data changes shape, the sliders move before we hear of the new data.
        if image is None or layer is None or layer.ndim != len(image.stack_shape) + 2:
            return
        if (frame := self._frame_on_slider(image)) != self._model.inputs.frame:
            self._model.update(frame=frame)

    def _on_inputs(self) -> None:
        if self._model.inputs.calibration is not None:
            self.chosen["reference"] = None
