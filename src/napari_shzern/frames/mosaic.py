"""A colour camera's raw mosaic: a gain and a level that repeat every two pixels."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d

from napari_shzern.arrays import Floats, Ints
from napari_shzern.frames.hot_pixels import repair
from napari_shzern.frames.patches import cut_patches, patch_offsets, patch_side
from napari_shzern.ranks import percentile

_LEAST_CONTRAST = 0.02
_SIGNIFICANCE = 6.0
_LEAST_GAIN = 0.02  # of the mean; evening out a darker colour would give only noise
_SPOTS = 50
_CHECKER = np.array([-1, 6, -15, 20, -15, 6, -1]) / 64


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Each is (2, 2), by whether the row and the column are odd. The gains have a mean of 1."""

    gains: Floats
    levels: Floats

    def levelled(self, pixels: Floats) -> Floats:
        """Each pixel at the mean gain, which leaves hot ones as sharp as they were."""
        even = np.empty_like(pixels)
        for (row, col), gain in np.ndenumerate(self.gains):
            even[row::2, col::2] = (pixels[row::2, col::2] - self.levels[row, col]) / gain
        return even

    def evened(self, pixels: Floats, hot: Ints) -> Floats:
        """What a grey camera would have seen, without these hot pixels."""
        even = self.levelled(pixels)
        repair(even, hot)  # or the filter below would ring round each
        # The darkest colour's noise is amplified most, and shows as a checkerboard; light cannot.
        checker = correlate1d(
            correlate1d(even, _CHECKER, 0, mode="mirror"), _CHECKER, mode="mirror"
        )
        for (row, col), share in np.ndenumerate(self.gains**-2.0 / np.sum(self.gains**-2.0)):
            even[row::2, col::2] -= 4 * max(share - 0.25, 0) / 0.75 * checker[row::2, col::2]
        return even


def find_mosaic(pixels: Floats, spots_px: Floats, reach_px: float) -> Mosaic | None:
    """The mosaic that these spots show, if any.

    Very sharp spots can favour every other pixel too. But they do so in their core alone, whereas
    a mosaic does the same to their flanks.
    """
    # A few spots tell whether there is one, but its gains need many.
    few = spots_px[:: 1 + len(spots_px) // _SPOTS]
    return _mosaic_of(pixels, few, reach_px) and _mosaic_of(pixels, spots_px, reach_px)


def _mosaic_of(pixels: Floats, spots_px: Floats, reach_px: float) -> Mosaic | None:
    patches, corners = cut_patches(pixels, spots_px, patch_side(reach_px))
    rows, cols = patch_offsets(patches, corners, spots_px)
    patches = patches.astype(float)
    far = (rows[:, :, None] ** 2 + cols[:, None, :] ** 2) / reach_px**2
    odd_row, odd_col = ((corners[:, k, None] + np.arange(patches.shape[k + 1])) % 2 for k in (0, 1))
    colours = 2 * odd_row[:, :, None] + odd_col[:, None, :]
    ground, its_colours = patches[far > 0.8], colours[far > 0.8]
    outside = [ground[its_colours == colour] for colour in range(4)]
    levels = np.array([np.minimum(each, percentile(each, 80)).mean() for each in outside])
    light = (patches - levels[colours]) * np.maximum(1 - far, 0) ** 2

    def sums(values: Floats) -> Floats:
        by_colour = np.eye(2)[odd_row].mT @ values @ np.eye(2)[odd_col]
        return np.asarray(by_colour.reshape(-1, 4).T)

    each, flanks = sums(light), sums(light * far).sum(axis=1)
    if each.sum() <= 0 or flanks.sum() <= 0:
        return None
    gains = 4 * each.sum(axis=1) / each.sum()
    contrast = gains - 1
    error = 4 * np.linalg.norm(each - np.outer(gains, each.mean(axis=0))) / each.sum()
    if np.linalg.norm(contrast) < max(2 * _LEAST_CONTRAST, _SIGNIFICANCE * error):
        return None
    if (flanks / flanks.mean() - 1) @ contrast < 0.4 * contrast @ contrast:
        return None
    return Mosaic(np.maximum(gains, _LEAST_GAIN).reshape(2, 2), levels.reshape(2, 2))
