"""The spots, their lenslets and their shifts, as hairlines that hide none of their pixels."""

from typing import Any

import numpy as np
from napari.layers import Points, Vectors

from napari_shzern.arrays import Floats
from napari_shzern.gui.common import BaseDock, Placement, outlines
from napari_shzern.gui.sensor.state.figures import shown_shifts_px
from napari_shzern.gui.sensor.state.marks import spot_marks, suited_magnification
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.measurement import Point
from napari_shzern.plots import STATUS_COLOURS, drawn_positions

_NO_POINTS: Floats = np.empty((0, 2))
_NO_VECTORS: Floats = np.empty((0, 2, 2))
_LINE_COLOURS = {
    "windows": "#8fa3b8",
    "displacements": "#d8fbff",
    "residuals": "#ff6ec7",
    "selection": "white",
}
# In pixels of the screen. napari drops parts of a line thinner than one.
_HAIRLINE = 1.1
_ARROW = 1.6
_DOT = 3.0
_PITCH_FOR_DOTS = 40  # with less, a dot would hide its spot
_RING = 0.72  # pitches across


class SpotLayers:
    """Each `draw_…` method brings one layer up to date. The user's edits go to the model."""

    def __init__(self, dock: BaseDock, model: SensorModel) -> None:
        self._dock, self._model, self._layers = dock, model, dock.layers
        self.box: tuple[Point, Point] | None = None  # being dragged
        self.pixel = 1.0  # of the screen, in those of the image
        self.spoilt = 0  # counts the user's edits of the spots layer, each of which needs a redraw
        self._drawn_px = _NO_POINTS

    def draw_spots(self, key: str, placement: Placement) -> None:
        """A ring round each spot; another shape, too, where it is not in the fit."""
        marks, new = spot_marks(self._model.outcome), self._layers.get(key) is None
        self._drawn_px = _NO_POINTS if marks is None else marks.positions_px
        style: dict[str, Any] = {}
        if marks is not None:
            colours = marks.colours(self._model.display.colouring)
            style = {
                "size": marks.sizes * _RING * marks.pitch_px,
                "symbol": marks.symbols,
                "border_color": colours,
                "face_color": colours * (1, 1, 1, 0),  # or it would tint the ring's inner edge
                "features": marks.features,
            }
        self._draw_points(key, placement, self._drawn_px, **style)
        if new and (layer := self._layers.get(key)) is not None:
            self._dock.connections.add(layer.events.data, self._on_edited)

    def draw_centroids(self, key: str, placement: Placement) -> None:
        """A dot on each exact centroid, once the zoom leaves room for it."""
        marks, pixel = spot_marks(self._model.outcome), self.pixel
        found = _NO_POINTS
        if marks is not None and marks.pitch_px >= _PITCH_FOR_DOTS * pixel:
            found = marks.positions_px[marks.found]
        self._draw_points(
            key,
            placement,
            found,
            {"face_color": "#ff1f4b", "border_color": "#ff1f4b"},
            size=np.full(len(found), _DOT * pixel),
            border_width=np.zeros(len(found)),
        )

    def draw_rejected(self, key: str, placement: Placement) -> None:
        """A small ring round each detection that is off the lattice."""
        marks, colour = spot_marks(self._model.outcome), STATUS_COLOURS["rejected"]
        rejected = _NO_POINTS if marks is None else marks.rejected_px
        size = np.full(len(rejected), 0 if marks is None else _RING * marks.pitch_px / 2)
        initial = {"face_color": f"{colour}00", "border_color": colour}
        self._draw_points(key, placement, rejected, initial, size=size)

    def draw_windows(self, key: str, placement: Placement) -> None:
        """Each lenslet's outline."""
        fit, spots, edges = self._model.outcome.fit, self._model.outcome.spots, _NO_VECTORS
        if fit is not None:
            edges = outlines(fit.lattice.cells(fit.lenslets.centres_px))
        elif spots is not None:
            edges = outlines(spots.lattice.cells(spots.positions_px))
        self._draw_lines(key, placement, edges)

    def draw_selection(self, key: str, placement: Placement) -> None:
        """A frame round the selected spot, or the box that is being dragged."""
        fit, index, edges = self._model.outcome.fit, self._model.selected, _NO_VECTORS
        if self.box is not None:
            (top, left), (bottom, right) = self.box
            edges = outlines(np.array([(top, left), (top, right), (bottom, right), (bottom, left)]))
        elif fit is not None and index is not None:
            edges = outlines(fit.lattice.cells(drawn_positions(fit)[[index]]))
        self._draw_lines(key, placement, edges)

    def draw_arrows(self, key: str, placement: Placement) -> None:
        """Displacements or residuals. The layer's name states their magnification."""
        fit, layer, display = self._model.outcome.fit, self._layers.get(key), self._model.display
        if fit is None:
            self._draw_lines(key, placement, _NO_VECTORS)
            return
        arrows = fit.residuals_px[fit.used] if key == "residuals" else shown_shifts_px(fit, display)
        chosen = display.magnification if key == "displacements" else None
        present = None if layer is None or not len(layer.data) else layer.length
        length = chosen or suited_magnification(arrows, fit.lattice.pitch_px, present)
        # One for every lenslet, if only of no length: napari is slow to take another number.
        vectors = np.stack([fit.lenslets.centres_px, np.zeros((len(fit.used), 2))], axis=1)
        vectors[fit.used, 1] = arrows
        self._draw_lines(key, placement, vectors, length=length)
        self._layers.retitle(key, f"{key} ×{length:g}")
        if layer is None:
            self._watch_length(key)

    def _draw_points(
        self, key: str, placement: Placement, points: Floats, initial: Any = (), **style: Any
    ) -> None:
        style.setdefault("border_width", np.full(len(points), _HAIRLINE * self.pixel))
        initial = {"border_width_is_relative": False, "antialiasing": 0.6, **dict(initial)}
        initial["canvas_size_limits"] = (2, 10_000)
        layer = self._draw(key, Points, points, placement, initial, style if len(points) else {})
        if layer is not None and key != "spots" and layer.editable:
            layer.editable = False

    def _draw_lines(self, key: str, placement: Placement, vectors: Floats, **style: Any) -> None:
        shape = "arrow" if "length" in style else "line"
        initial = {"edge_color": _LINE_COLOURS[key], "vector_style": shape, "opacity": 0.9}
        style["edge_width"] = (_ARROW if shape == "arrow" else _HAIRLINE) * self.pixel
        self._draw(key, Vectors, vectors, placement, initial, style)

    def _draw(
        self, key: str, kind: Any, data: Floats, placement: Placement, initial: Any, style: Any
    ) -> Any:
        if not len(data) and self._layers.get(key) is None:
            return None
        return self._layers.show(
            key, kind, data, placement=placement, initial=initial, in_place=True, **style
        )

    def _on_edited(self, event: Any) -> None:
        """With napari's own tools, a deleted mark excludes its spot and a new one places it."""
        if self._layers.drawing or str(event.action).endswith("ing"):
            return
        before, after = (set(map(tuple, each)) for each in (self._drawn_px, event.source.data))
        self._drawn_px, self.spoilt = np.array(event.source.data), self.spoilt + 1
        self._model.correct_spots(removed=before - after, added=after - before)
        self._model.update_display()

    def _watch_length(self, key: str) -> None:
        """napari's own "length" control is a magnification too, so the name must follow it."""
        layer = self._layers.get(key)

        def follow(_event: Any) -> None:
            if not self._layers.drawing and self._layers.get(key) is layer:
                self._layers.retitle(key, f"{key} ×{layer.length:g}")
                if key == "displacements":
                    self._model.update_display(magnification=layer.length)

        self._dock.connections.add(layer.events.length, follow)
