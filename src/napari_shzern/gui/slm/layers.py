"""The SLM dock's layers: the preview with its aperture and aliasing, and the frames it takes."""

from typing import Any

import numpy as np
from napari import Viewer
from napari.layers import Image
from napari.utils.colormaps import Colormap

from napari_shzern.arrays import Frame
from napari_shzern.geometry import Pupil
from napari_shzern.gui.common import (
    CircleControl,
    Connections,
    OwnedLayers,
    Placement,
    fit_view,
    frame_layers,
)
from napari_shzern.gui.sensor import Frames
from napari_shzern.slm import GreyLevels, Pattern

PATTERN, ALIASING, APERTURE = "SLM pattern", "SLM aliasing", "SLM aperture"

_GAP = 0.04  # between the preview and a camera frame, over the frame's height


class Preview:
    """The levels being sent, drawn to the left of the camera frame `beside` and as tall."""

    def __init__(self, viewer: Viewer, connections: Connections, layers: OwnedLayers) -> None:
        self._viewer, self._layers = viewer, layers
        self.aperture = CircleControl(viewer, connections, layers, APERTURE, "#22c1a5")
        self.beside: Image | None = None
        self._drawn: tuple[Pupil, Image] | None = None

    def draw(self, pattern: Pattern, aperture: Pupil) -> None:
        """Show a pattern, and bring back any of the layers that were deleted."""
        before = self._extent()
        preview = self._layers.show(
            PATTERN,
            Image,
            pattern.grey,
            placement=self._placement(pattern.grey.shape),
            initial={"contrast_limits": (0, 255)},
        )
        if before is None:  # zero phase is as black as the canvas
            preview.bounding_box.update({"visible": True, "points": False, "line_color": "grey"})
        if pattern.aliased.any():
            red = Colormap([(1, 0, 0, 0), (1, 0.1, 0.1, 1)], name="aliased")
            initial = {"colormap": red, "contrast_limits": (0, 1), "opacity": 0.6}
            marks = pattern.aliased.view(np.uint8)
            self._layers.show(ALIASING, Image, marks, placement=Placement(preview), initial=initial)
        else:
            self._layers.remove(ALIASING)
        if (aperture, preview) != self._drawn or self._layers.get(APERTURE) is None:
            self._drawn = aperture, preview
            self.aperture.show(aperture, preview)
        if self._extent() != before:
            fit_view(self._viewer, [preview, *filter(None, [self.beside])])

    def follow(self, grey: GreyLevels) -> None:
        """Show what a running loop has sent, unless the user has deleted the preview."""
        if (preview := self._layers.get(PATTERN)) is not None:
            preview.data = grey
        self._layers.remove(ALIASING)

    def _extent(self) -> Any:
        preview = self._layers.get(PATTERN)
        return None if preview is None else preview.extent.world.tolist()

    def _placement(self, shape: tuple[int, ...]) -> Placement | None:
        frames = frame_layers(self._viewer)
        if self.beside not in frames:
            self.beside = next((layer for layer in reversed(frames) if layer.visible), None)
        if self.beside is None:
            return None
        height = Frames.of_layer(self.beside).frame_shape[0]
        step = height / shape[0]
        return Placement(self.beside, (0.0, -step * shape[1] - _GAP * height), step)


class FrameLayers:
    """Camera frames as ordinary layers, which the sensor dock can measure."""

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = viewer
        self._layers: dict[str, Image] = {}
        self._hidden: list[Image] = []

    def get(self, key: str) -> Image | None:
        """The layer first shown under `key`, while it is in the viewer."""
        layer = self._layers.get(key)
        return layer if layer is not None and layer in self._viewer.layers else None

    def show(self, key: str, frame: Frame, metadata: dict[str, Any], **initial: Any) -> None:
        """Replace the data of the layer under `key`, or add one with these properties."""
        if (layer := self.get(key)) is not None:
            layer.metadata, layer.data = metadata, frame
        else:
            self._layers[key] = Image(frame, name=key, metadata=metadata, **initial)
            self._viewer.add_layer(self._layers[key])

    def was_deleted(self, key: str) -> bool:
        """Whether the user has taken that layer out of the viewer."""
        return key in self._layers and self.get(key) is None

    def hide_all(self) -> None:
        """Hide the frames now on show, which would peep out from behind smaller ones."""
        for layer in frame_layers(self._viewer):
            if layer.visible and layer not in self._layers.values():
                self._hidden.append(layer)
                layer.visible = False

    def unhide(self) -> None:
        """Undo `hide_all`."""
        while self._hidden:
            self._hidden.pop().visible = True

    def remove(self, key: str) -> None:
        """Take the layer out of the viewer, if it is there."""
        if (layer := self.get(key)) is not None:
            self._viewer.layers.remove(layer)
        self._layers.pop(key, None)
