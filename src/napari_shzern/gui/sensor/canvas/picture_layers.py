"""The maps over the frame, and the focus beside it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from napari.layers import Image
from napari.utils import Colormap

from napari_shzern.gui.common import BaseDock, Placement, fit_view
from napari_shzern.gui.sensor.state.figures import Focus, Maps
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.wavefront import Method, WavefrontMap
from napari_shzern.zernike import UNIT_LABELS

# Dark at zero, so that pale arrows show all over it.
_DIVERGING = ["#6fb9ff", "#1f66c2", "#22252b", "#c2431f", "#ffa463"]
_ROOM_TO_MOVE = 0.08  # of a map's width
_NO_PICTURE = np.full((2, 2), np.nan, np.float32)


class PictureLayers:
    """Draws `maps` and `focus`. Contrast limits that the user has set on a map stay."""

    def __init__(self, dock: BaseDock, model: SensorModel) -> None:
        self._dock, self._model, self._layers = dock, model, dock.layers
        self.maps: Maps | None = None
        self.focus: Mapping[Method, Focus] = {}
        self._grids: dict[str, WavefrontMap] = {}
        self._automatic: dict[str, float] = {}
        self._um_per_unit: dict[str, float] = {}  # of each map as drawn

    def draw_map(self, key: str, placement: Placement) -> None:
        """One of `maps`, with its name and unit beside its colour bar."""
        maps, new = self.maps, self._layers.get(key) is None
        if maps is None or key not in maps.pictures:
            self._blank(key, placement)
            return
        picture, chosen = maps.pictures[key], self._model.display.map_limits_um.get(key)
        picture = self._grids[key] = _on_grid(picture, None if new else self._grids.get(key))
        largest = maps.largest(key) or 1.0
        limit = self._automatic[key] = _steady_limit(largest, self._automatic.get(key))
        limits = [-limit, limit] if chosen is None else [um / maps.um_per_unit for um in chosen]
        self._um_per_unit[key] = maps.um_per_unit
        layer = self._layers.show(
            key,
            Image,
            picture.values.astype(np.float32),
            placement=Placement(placement.anchor, picture.origin_px, picture.step_px),
            initial=_map_style() if new else None,
            in_place=True,
            contrast_limits=limits,
        )
        reach = 2 * max(limit, *map(abs, limits))
        if not reach / 3 < layer.contrast_limits_range[1] < 3 * reach or new:
            layer.contrast_limits_range = (-reach, reach)
        self._layers.retitle(key, f"{key} ({UNIT_LABELS[maps.unit]})")
        if new:
            layer.colorbar.position = layer.name_overlay.position = "top_left"
            layer.name_overlay.font_size = 8
            self._watch_limits(key, layer)
        layer.name_overlay.visible = layer.colorbar.visible = True

    def draw_psf(self, key: str, placement: Placement) -> None:
        """The last method's PSF. It lies in another plane than the frame, so stands beside it."""
        psf, fit = self.focus.get(self._model.inputs.methods[-1], Focus()).psf, self._model.result
        if psf is None or fit is None:
            self._blank(key, placement)
            return
        (rows, cols), samples = fit.lenslets.frame_shape, len(psf.intensity)
        new = self._layers.get(key) is None
        layer = self._layers.show(
            key,
            Image,
            psf.intensity.astype(np.float32),
            placement=Placement(placement.anchor, (0.2 * rows, 1.03 * cols), 0.6 * rows / samples),
            initial={"colormap": "inferno", "gamma": 0.5},
            contrast_limits=(0, float(psf.intensity.max())),
        )
        self._layers.retitle(key, f"PSF (±{samples // 2 * psf.step:g} λ/D)")
        if new:
            fit_view(self._dock.viewer, [placement.anchor, layer])

    def _blank(self, key: str, placement: Placement) -> None:
        if (layer := self._layers.get(key)) is not None:
            self._layers.show(key, Image, _NO_PICTURE, placement=placement)
            layer.name_overlay.visible = layer.colorbar.visible = False

    def _watch_limits(self, key: str, layer: Image) -> None:
        def keep(_event: Any) -> None:
            if not self._layers.drawing:
                low, high = (limit * self._um_per_unit[key] for limit in layer.contrast_limits)
                kept = {**self._model.display.map_limits_um, key: (low, high)}
                self._model.update_display(map_limits_um=kept)

        self._dock.connections.add(layer.events.contrast_limits, keep)


def _on_grid(picture: WavefrontMap, before: WavefrontMap | None) -> WavefrontMap:
    """On the samples of the map before, if they will do: napari is slow to move a layer."""
    if before is None or before.step_px != picture.step_px:
        return picture
    steps = np.subtract(picture.origin_px, before.origin_px) / picture.step_px
    ahead = np.rint(steps).astype(int)
    behind = np.subtract(before.values.shape, picture.values.shape) - ahead
    room = round(_ROOM_TO_MOVE * len(picture.values))
    margins = np.column_stack([ahead, behind])
    if margins.min() < 0 or margins.max() > 3 * room or not np.allclose(steps, ahead):
        margins = np.full((2, 2), room)
    row, col = picture.origin_px - margins[:, 0] * picture.step_px
    values = np.pad(picture.values, margins, constant_values=np.nan)
    return WavefrontMap(values, (round(row, 9), round(col, 9)), picture.step_px)


def _map_style() -> dict[str, Any]:
    colormap = Colormap(_DIVERGING, name="shzern wavefront", nan_color="transparent")
    return {"colormap": colormap, "blending": "translucent_no_depth", "opacity": 1.0}


def _steady_limit(largest: float, present: float | None) -> float:
    """A round limit, for numbered ticks. `present` stays while it will do, so as not to flicker."""
    if present is not None and 0.6 * present <= largest <= present:
        return present
    decade = 10.0 ** math.floor(math.log10(largest))
    return min(
        step * decade for step in (1, 1.5, 2, 3, 4, 5, 7, 10, 15) if step * decade >= largest
    )
