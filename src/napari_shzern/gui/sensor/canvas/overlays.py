"""The model, drawn as napari layers over its image. The canvas follows the dock's page."""

from collections.abc import Callable

from napari.layers import Layer

from napari_shzern.gui.common import BaseDock, CircleControl, Placement, screen_pixel
from napari_shzern.gui.sensor.canvas.layer_link import image_layer
from napari_shzern.gui.sensor.canvas.picture_layers import PictureLayers
from napari_shzern.gui.sensor.canvas.spot_layers import SpotLayers
from napari_shzern.gui.sensor.state.display import FIRST_LAYERS, MAP_LAYERS
from napari_shzern.gui.sensor.state.hints import layer_hints
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.plots import REVEALING_GAMMA


class Overlays:
    """A layer is created when it is first wanted, and redrawn only when what it shows changes."""

    def __init__(self, dock: BaseDock, model: SensorModel) -> None:
        self._viewer, self._model, self._layers = dock.viewer, model, dock.layers
        self.spots, self.pictures = SpotLayers(dock, model), PictureLayers(dock, model)
        self._circle = CircleControl(dock.viewer, dock.connections, dock.layers, "pupil", "#ffd91a")
        self._anchor: Layer | None = None
        self._page = model.display.page
        self._drawn: dict[str, object] = {}
        self.request = dock.before_painting(self.draw)
        dock.connections.add(self._circle.dragged, model.drag_pupil)
        dock.connections.add(self._circle.released, model.end_drag)
        dock.connections.add(self._circle.released, self.request)  # for the hidden layers
        dock.connections.add(dock.viewer.scene.camera.events.zoom, lambda _: self.request())
        dock.connections.add(dock.layers.deleted, lambda key: model.show_layer(key, False))
        dock.connections.add(dock.layers.visibility_changed, self._on_visibility)

    def wanted(self, keys: tuple[str, ...]) -> frozenset[str]:
        """Those of these layers that must be up to date: on show, or hidden in the viewer."""
        shown = self._model.display.layers
        return frozenset(k for k in keys if k in shown or self._layers.get(k) is not None)

    def draw(self) -> None:
        """Bring every layer up to date."""
        model, anchor = self._model, image_layer(self._viewer, self._model)
        if anchor is not self._anchor or model.display.page != self._page:
            self._switch_to(anchor)
        if anchor is None:
            return
        if anchor.unique_id not in model.revealed and model.outcome.exposure is not None:
            model.revealed.add(anchor.unique_id)
            untouched = list(anchor.contrast_limits) == list(anchor.contrast_limits_range)
            if anchor.gamma == 1 and (untouched or layer_hints(anchor)):
                self.reveal_spots()
        self._layers.drawing, self.spots.pixel = True, screen_pixel(self._viewer, anchor)
        try:
            for key, (draw, state) in self._plan().items():
                self._update(key, draw, state)
        finally:
            self._layers.drawing = False

    def reveal_spots(self) -> None:
        """Give the frame the contrast in which its spots show best."""
        layer, exposure = self._anchor, self._model.outcome.exposure
        if layer is not None and exposure is not None:
            layer.contrast_limits, layer.gamma = exposure.limits, REVEALING_GAMMA

    def _plan(self) -> dict[str, tuple[Callable[[str, Placement], None], object]]:
        """Each layer, from the bottom up, with how to draw it and all that it depends on."""
        model, spots, pictures = self._model, self.spots, self.pictures
        display, marks = model.display, (model.outcome, spots.pixel)
        shifts = marks, display.magnification, display.left_out, display.subtracted
        return {
            **dict.fromkeys(
                MAP_LAYERS, (pictures.draw_map, (pictures.maps, display.map_limits_um))
            ),
            "PSF": (pictures.draw_psf, [*pictures.focus.values()]),
            "windows": (spots.draw_windows, marks),
            "rejected": (spots.draw_rejected, marks),
            "centroids": (spots.draw_centroids, marks),
            "spots": (spots.draw_spots, (marks, display.colouring, spots.spoilt)),
            "residuals": (spots.draw_arrows, marks),
            "displacements": (spots.draw_arrows, shifts),
            "selection": (spots.draw_selection, (marks, display.selected, spots.box)),
            "pupil": (self._draw_pupil, model.pupil),
        }

    def _switch_to(self, anchor: Layer | None) -> None:
        """The image comes to the front. With none, the canvas starts afresh."""
        model = self._model
        if anchor is not self._anchor:
            self._drawn.clear()
        before, self._anchor, self._page = self._anchor, anchor, model.display.page
        if anchor is not None:
            anchor.visible = True
            self._layers.raise_above(anchor)
        elif before is not None:
            self._layers.clear()
            model.update_display(layers_by_page=FIRST_LAYERS)
            model.set_methods(model.inputs.methods)

    def _update(self, key: str, draw: Callable[[str, Placement], None], state: object) -> None:
        assert self._anchor is not None
        wanted, layer = key in self._model.display.layers, self._layers.get(key)
        if not wanted and (layer is None or (self._model.dragging and not layer.visible)):
            return
        if layer is None or self._drawn.get(key, ()) != state:
            draw(key, Placement(self._anchor))
            self._drawn[key] = state
        if (layer := self._layers.get(key)) is not None and layer.visible != wanted:
            layer.visible = wanted

    def _draw_pupil(self, key: str, placement: Placement) -> None:
        self._circle.show(self._model.pupil, placement.anchor)

    def _on_visibility(self, key: str, visible: bool) -> None:
        if not self._layers.drawing:
            self._model.show_layer(key, visible)
