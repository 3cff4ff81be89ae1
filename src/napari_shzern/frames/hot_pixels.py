"""Hot pixels and cosmic rays: peaks far sharper than the frame's own spots."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Frame, Ints
from napari_shzern.frames.patches import cut_patches, inside_frame, patch_side
from napari_shzern.ranks import median, percentile

# Until the spots are known, a peak whose neighbours reach less than this share of it is hot.
FIRST_WIDTH_LIMIT = 0.2
_SIGNIFICANCE = 6.0
_SAMPLE = 15_000
_BYTES_AT_ONCE = 120_000  # few enough to stay in the processor's cache
_HARMLESS = 0.1  # of a spot's height; shot noise in its side lobes reaches that
_AROUND = np.array([(r, c) for r in range(-2, 3) for c in range(-2, 3)])
_NEIGHBOURS = _AROUND[np.abs(_AROUND).max(axis=1) == 1]
_RING = _AROUND[np.abs(_AROUND).max(axis=1) == 2]


@dataclass(frozen=True, eq=False)
class Spikes:
    """Pixels that stand well above their neighbours, and the share of each that those reach."""

    pixels: Ints
    widths: Floats
    heights: Floats

    def hot(self, width_limit: float, least_height: float = 0.0) -> Ints:
        """The (row, column) of the spikes that are this narrow and this high."""
        return self.pixels[(self.widths < width_limit) & (self.heights >= least_height)]


def find_spikes(pixels: Floats, noise: float, counts: Frame) -> Spikes:
    """The candidates for hot pixels, single or in pairs.

    `counts` holds the same values as `pixels`, in a narrower type if there is one.
    """
    sample = pixels[:: 1 + pixels.size // _SAMPLE]
    span = percentile(sample, 99) - median(sample)
    least = max(0.75 * _SIGNIFICANCE * noise, _HARMLESS / 2 * span)
    strip = 1 + _BYTES_AT_ONCE // (counts.itemsize * pixels.shape[1])
    places = np.concatenate(
        [_standing_out(counts, top, strip, least) for top in range(0, len(pixels), strip)]
    )
    where = np.column_stack(np.divmod(places, pixels.shape[1]))
    around, tops = _gather(pixels, where, _NEIGHBOURS).T, pixels.take(places)
    # The top of a spot is less far above its neighbours than they are above the ground.
    margins = np.maximum(_SIGNIFICANCE * noise / 2, 0.4 * (tops - around.min(axis=0)))
    where = where[(around >= tops - margins).sum(axis=0) < 2]
    widths, heights, roughness = _describe(pixels, where)
    clear = heights > _SIGNIFICANCE * np.maximum(noise, roughness)
    return Spikes(where[clear], widths[clear], heights[clear])


def _standing_out(pixels: Frame, top: int, count: int, least: float) -> Ints:
    """The flat places, in `count` rows, that are this far above three of their four neighbours."""
    last, width = len(pixels) - 1, pixels.shape[1]
    bottom = min(top + count, last + 1)
    if top and bottom <= last:
        flat = pixels[top - 1 : bottom + 1].ravel()
    else:
        flat = pixels[last - np.abs(last - np.abs(np.arange(top - 1, bottom + 1)))].ravel()
    # At the ends of a row one neighbour is that of the next row, which does as well as any.
    up, down, left, right, own = (
        flat[width + step : len(flat) - width + step] for step in (-width, width, -1, 1, 0)
    )
    second, other = np.maximum(up, down), np.maximum(left, right)
    np.minimum(second, other, out=second)
    np.maximum(second, np.minimum(up, down, out=other), out=second)
    np.maximum(second, np.minimum(left, right, out=other), out=second)
    above = np.subtract(np.maximum(own, second, out=other), second, out=other)
    limit = least if above.dtype.kind == "f" else int(least)
    return np.asarray(np.flatnonzero(above > limit) + top * width)


def limits(pixels: Floats, spots_px: Floats, reach_px: float) -> tuple[float, float]:
    """The width below which a spike is none of these spots, and the least height to matter."""
    patches, corners = cut_patches(pixels, spots_px, patch_side(reach_px))
    brightest = np.divmod(patches.reshape(len(patches), -1).argmax(axis=1), patches.shape[2])
    widths, heights, _ = _describe(pixels, corners + np.column_stack(brightest))
    return min(0.5 * percentile(widths, 10), 0.6 * median(widths)), _HARMLESS * median(heights)


def repair(frame: Frame, hot: Ints) -> None:
    """Replace these pixels, in place, by the median of their neighbours."""
    if len(hot):
        frame[hot[:, 0], hot[:, 1]] = np.sort(_gather(frame, hot, _NEIGHBOURS), axis=1)[:, 4]


def _describe(pixels: Floats, where: Ints) -> tuple[Floats, Floats, Floats]:
    """Each peak's width, its height, and the scatter of the pixels around it."""
    ring = np.sort(_gather(pixels, where, _RING), axis=1)
    floor = ring[:, 4]
    heights = np.maximum(pixels[where[:, 0], where[:, 1]] - floor, np.finfo(np.float32).tiny)
    second = np.sort(_gather(pixels, where, _NEIGHBOURS), axis=1)[:, -2]
    return np.clip(second - floor, 0, heights) / heights, heights, (ring[:, 11] - floor) / 1.35


def _gather(frame: Frame, where: Ints, offsets: Ints) -> Frame:
    """The pixels at these offsets from each place, mirrored at the border."""
    last, flat = np.subtract(frame.shape, 1), np.array([frame.shape[1], 1])
    places = ((offsets @ flat)[:, None] + where @ flat).T
    border = np.flatnonzero(~inside_frame(where, frame.shape, 2))
    mirrored = last - np.abs(last - np.abs(where[border, None] + offsets))
    places[border] = mirrored @ flat
    return np.asarray(frame.take(places.T).T)
