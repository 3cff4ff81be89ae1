"""The model, drawn as napari layers over its image."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Layer, Points, Vectors
from napari.utils import Colormap

from napari_shzern.arrays import Floats
from napari_shzern.gui.common import (
    CircleControl,
    Dock,
    Placement,
    fit_view,
    frame_layers,
    outlines,
    screen_pixel,
)
from napari_shzern.gui.sensor.canvas.marks import spot_marks, suited_magnification
from napari_shzern.gui.sensor.state.figures import Figures
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.values import FIRST_LAYERS, MAP_LAYERS
from napari_shzern.zernike import UNIT_LABELS

# Black at zero and added to the frame, so that the spots stay as bright as they were.
_DIVERGING = ["#7cc4ff", "#1f66c2", "#000000", "#c2431f", "#ffb37c"]
_NO_PICTURE = np.full((2, 2), np.nan, np.float32)
_NO_VECTORS = np.empty((0, 2, 2))
_LINE_COLOURS = {"windows": "#8fa3b8", "displacements": "#66f0ff", "residuals": "#ff6ec7"}


def image_layer(dock: Dock, model: SensorModel) -> Image | None:
    """The layer being measured; until there is one, the reference."""
    frames = model.inputs.image or model.inputs.reference
    found = (
        layer for layer in frame_layers(dock.viewer) if frames and layer.unique_id == frames.source
    )
    return next(found, None)


def _round_up(limit: float) -> float:
    """A limit that gives the colour bar numbered ticks, and holds still in a live view."""
    decade = 10.0 ** math.floor(math.log10(limit))
    return min(step * decade for step in (1, 1.5, 2, 3, 4, 5, 7, 10, 15) if step * decade >= limit)


class Overlays:
    """Keeps the layers in step with the model. One is created when it is first wanted."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        self._dock, self._model, self._layers = dock, model, dock.layers
        self._circle = CircleControl(dock.viewer, dock.connections, dock.layers, "pupil", "#ffd91a")
        self._anchor: Layer | None = None
        self._figures: Figures | None = None
        self._drawn: dict[str, object] = {}
        self._deleted: set[str] = set()
        self._drawing = False
        self._request = dock.defer(self._draw)
        for signal in (model.inputs_changed, model.outcome_changed, model.display_changed):
            dock.connections.add(signal, self._request)
        # Apart from the rest, so that the circle keeps up with the mouse.
        dock.connections.add(self._circle.dragged, model.set_pupil)
        dock.connections.add(self._circle.dragged, self._follow_drag)
        zoomed = dock.defer(self._follow_zoom)
        dock.connections.add(dock.viewer.scene.camera.events.zoom, lambda _: zoomed())
        dock.connections.add(dock.layers.deleted, self._on_deleted)
        dock.connections.add(dock.layers.visibility_changed, self._on_visibility)

    def show_figures(self, figures: Figures | None) -> None:
        """Draw these maps and this PSF, or none."""
        self._figures = figures
        self._request()

    def _draw(self) -> None:
        anchor = image_layer(self._dock, self._model)
        if anchor is not self._anchor:
            self._switch_to(anchor)
        if anchor is None:
            return
        model, display = self._model, self._model.display
        self._drawing = True
        try:
            for key in MAP_LAYERS:
                self._update(key, self._draw_map, self._figures)
            self._update("PSF", self._draw_psf, self._figures)
            self._update("windows", self._draw_windows, model.outcome)
            self._update("spots", self._draw_spots, (model.outcome, display.colouring))
            self._update("residuals", self._draw_arrows, model.outcome)
            self._update("displacements", self._draw_arrows, (model.outcome, display.magnification))
            self._update("pupil", self._draw_pupil, model.pupil)
        finally:
            self._drawing = False

    def _switch_to(self, anchor: Layer | None) -> None:
        """Another image starts afresh: what was deleted for the last one comes back."""
        self._anchor = anchor
        self._drawn.clear()
        restored, self._deleted = self._deleted & FIRST_LAYERS - set(MAP_LAYERS), set()
        if anchor is None:
            self._layers.clear()
            lead = f"wavefront {self._model.inputs.methods[-1]}"
            self._model.update_display(layers=FIRST_LAYERS - set(MAP_LAYERS) | {lead})
        else:
            self._model.update_display(layers=self._model.display.layers | restored)
            anchor.visible = True
            self._layers.raise_above(anchor)

    def _update(self, key: str, draw: Callable[[str, Placement], None], state: object) -> None:
        assert self._anchor is not None
        wanted = key in self._model.display.layers
        layer = self._layers.get(key)
        if layer is None and not wanted and (key not in MAP_LAYERS or key in self._deleted):
            return
        if layer is None or self._drawn.get(key, ()) != state:
            draw(key, Placement(self._anchor))
            self._drawn[key] = state
        if (layer := self._layers.get(key)) is not None and layer.visible != wanted:
            layer.visible = wanted

    def _follow_drag(self) -> None:
        if self._anchor is not None:
            self._update("pupil", self._draw_pupil, self._model.pupil)

    def _draw_pupil(self, key: str, placement: Placement) -> None:
        self._circle.show(self._model.pupil, placement.anchor)

    def _draw_spots(self, key: str, placement: Placement) -> None:
        marks, layer = spot_marks(self._model.outcome), self._layers.get(key)
        if marks is None:
            if layer is not None:
                self._layers.show(key, Points, np.empty((0, 2)), placement=placement)
            return
        colours = marks.colours(self._model.display.colouring)
        layer = self._layers.show(
            key,
            Points,
            marks.positions_px,
            placement=placement,
            initial={"border_width": 0.1, "canvas_size_limits": (3, 10_000)},
            features=marks.features,
            size=marks.sizes_px,
            symbol=marks.symbols,
            face_color=colours * (1, 1, 1, 0),
            border_color=colours,
        )
        # napari's own point tools would move a mark and leave the measurement as it was.
        layer.editable = False

    def _draw_windows(self, key: str, placement: Placement) -> None:
        fit, spots = self._model.outcome.fit, self._model.outcome.spots
        if fit is not None:
            lattice, centres = fit.lattice, fit.lenslets.centres_px
        elif spots is not None:
            lattice, centres = spots.lattice, spots.positions_px
        else:
            self._draw_lines(key, placement, _NO_VECTORS)
            return
        edges = outlines(lattice.cells(centres))
        self._draw_lines(key, placement, edges)

    def _draw_arrows(self, key: str, placement: Placement) -> None:
        fit, layer = self._model.outcome.fit, self._layers.get(key)
        if fit is None:
            self._draw_lines(key, placement, _NO_VECTORS)
            return
        arrows = fit.residuals_px if key == "residuals" else fit.lenslets.displacements_px
        arrows, pitch = arrows[fit.used], fit.lattice.pitch_px
        chosen = self._model.display.magnification if key == "displacements" else None
        present = None if layer is None or not len(layer.data) else layer.length
        length = chosen or suited_magnification(arrows, pitch, present)
        vectors = np.stack([fit.lenslets.centres_px[fit.used], arrows], axis=1)
        self._draw_lines(key, placement, vectors, length=length)
        self._layers.retitle(key, f"{key} ×{length:g}")
        if layer is None:
            self._watch_length(key)

    def _draw_lines(self, key: str, placement: Placement, vectors: Floats, **style: Any) -> None:
        if len(vectors) or self._layers.get(key) is not None:
            shape = "line" if key == "windows" else "arrow"
            initial = {"edge_color": _LINE_COLOURS[key], "vector_style": shape, "opacity": 0.9}
            style["edge_width"] = self._line_width(key, placement.anchor)
            self._layers.show(key, Vectors, vectors, placement=placement, initial=initial, **style)

    def _line_width(self, key: str, anchor: Layer) -> float:
        """In the screen's pixels, since napari drops parts of a line thinner than one."""
        return (1.05 if key == "windows" else 1.7) * screen_pixel(self._dock.viewer, anchor)

    def _follow_zoom(self) -> None:
        for key in _LINE_COLOURS:
            if (layer := self._layers.get(key)) is not None and self._anchor is not None:
                layer.edge_width = self._line_width(key, self._anchor)

    def _draw_map(self, key: str, placement: Placement) -> None:
        figures = self._figures
        if figures is None or key not in figures.maps:
            self._blank(key, placement)
            return
        picture = figures.maps[key]
        limit = _round_up(float(np.nanmax(np.abs(picture.values), initial=0.0)) or 1.0)
        colormap = Colormap(_DIVERGING, name="shzern wavefront", nan_color="transparent")
        layer = self._layers.show(
            key,
            Image,
            picture.values.astype(np.float32),
            placement=Placement(placement.anchor, picture.origin_px, picture.step_px),
            initial={"colormap": colormap, "blending": "additive", "opacity": 0.6},
            contrast_limits=(-limit, limit),
        )
        layer.contrast_limits_range = (-limit, limit)
        layer.colorbar.visible = True
        self._layers.retitle(key, f"{key} ({UNIT_LABELS[figures.unit]})")

    def _draw_psf(self, key: str, placement: Placement) -> None:
        figures, new = self._figures, self._layers.get(key) is None
        psf = None if figures is None else [*figures.qualities.values()][-1].psf
        if figures is None or psf is None:
            self._blank(key, placement)
            return
        frames = figures.outcome.inputs.image
        assert frames is not None
        (rows, cols), samples = frames.frame_shape, len(psf.intensity)
        # It lies in another plane than the frame, so it stands beside it.
        beside = Placement(placement.anchor, (0.2 * rows, 1.03 * cols), 0.6 * rows / samples)
        self._layers.show(
            key,
            Image,
            psf.intensity.astype(np.float32),
            placement=beside,
            initial={"colormap": "inferno", "gamma": 0.5},
            contrast_limits=(0, float(psf.intensity.max())),
        )
        self._layers.retitle(key, f"PSF (±{samples // 2 * psf.step:g} λ/D)")
        if new:
            fit_view(self._dock.viewer, [placement.anchor, self._layers.get(key)])

    def _blank(self, key: str, placement: Placement) -> None:
        if (layer := self._layers.get(key)) is not None:
            self._layers.show(key, Image, _NO_PICTURE, placement=placement)
            layer.colorbar.visible = False

    def _watch_length(self, key: str) -> None:
        """napari's own "length" control is a magnification too, so the name must follow it."""
        layer = self._layers.get(key)

        def follow(_event: Any) -> None:
            if not self._drawing and self._layers.get(key) is layer:
                self._layers.retitle(key, f"{key} ×{layer.length:g}")
                if key == "displacements":
                    self._model.update_display(magnification=layer.length)

        self._dock.connections.add(layer.events.length, follow)

    def _on_deleted(self, key: str) -> None:
        self._deleted.add(key)
        self._model.show_layer(key, False)

    def _on_visibility(self, key: str, visible: bool) -> None:
        if not self._drawing:
            shown = self._model.display.layers
            self._model.update_display(layers=shown | {key} if visible else shown - {key})
