"""The smooth light under the spots: pedestal, gradients and stray light."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Floats


@dataclass(frozen=True, eq=False)
class Background:
    """Levels on a coarse grid, whose first node is at `origin_px`."""

    levels: Floats
    origin_px: Floats
    step_px: int

    def planes(self, centres_px: Floats) -> Floats:
        """(points, 3): the level at each point, and its change per row and per column."""
        nodes = ((centres_px - self.origin_px) / self.step_px).T + 1
        return np.column_stack(
            [ndimage.map_coordinates(m, nodes, order=1, mode="nearest") for m in self._maps]
        )

    @cached_property
    def _maps(self) -> list[Floats]:
        # An odd reflection carries a gradient on to the border of the frame.
        levels = np.pad(self.levels, 1, mode="reflect", reflect_type="odd")
        return [levels, *np.gradient(levels, self.step_px)]


def estimate_background(pixels: Floats, pitch_px: float) -> Background:
    """The darker pixels of each block of about one lenslet, smoothed over its neighbours."""
    step = min(max(round(pitch_px), 8), *pixels.shape)
    rows, cols = np.floor_divide(pixels.shape, step)
    top, left = np.remainder(pixels.shape, step) // 2
    blocks = pixels[top : top + rows * step, left : left + cols * step]
    # An odd stride meets every colour of a mosaic.
    stride = 2 * (step // 20) + 1
    blocks = blocks.reshape(rows, step, cols, step)[
        :, stride // 2 :: stride, :, stride // 2 :: stride
    ]
    blocks = blocks.swapaxes(1, 2).reshape(rows, cols, -1)
    count = blocks.shape[2]
    # A mean of ranks, since a median of grey levels moves in whole steps.
    darker = np.sort(blocks, axis=2)[..., count // 10 : count * 6 // 10].mean(axis=2)
    levels = np.pad(darker.astype(float), 3, mode="reflect", reflect_type="odd")
    levels = ndimage.gaussian_filter(ndimage.median_filter(levels, 3), 0.7)[3:-3, 3:-3]
    return Background(levels, np.array([top, left]) + (step - 1) / 2, step)
