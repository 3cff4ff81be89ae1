"""A frame at half its size, a quarter, and so on."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from napari_shzern.arrays import Floats

_SMALLEST_SIDE = 16
# Plain binning would alias a fine lattice to a coarse one.
_WEIGHTS = np.array([1, 3, 3, 1], dtype=np.float32) / 8
_FINEST_SHORTCUT = 2


class Pyramid:
    """Level k is the frame halved k times. Each is made when it is first asked for."""

    def __init__(self, pixels: Floats) -> None:
        self._levels = {0: pixels}
        self.height = max((min(pixels.shape) // _SMALLEST_SIDE).bit_length(), 1)

    def level(self, step: int) -> Floats:
        """The frame, binned by 2 to the power of `step`."""
        if step not in self._levels:
            # Level 1 costs more than all those above it, and only a fine pitch needs it.
            below = step - 1 if step > _FINEST_SHORTCUT else 0
            finer = self.level(below)
            down, across = (_halving(length, step - below) for length in finer.shape)
            self._levels[step] = np.ascontiguousarray((across @ (down @ finer).T).T)
        return self._levels[step]


@lru_cache(maxsize=64)
def _halving(length: int, times: int) -> csr_array:
    """The matrix that halves an axis so many times, with the pixels at its ends repeated."""
    half = length // 2
    sources = np.clip(2 * np.arange(half)[:, None] + np.arange(-1, 3), 0, 2 * half - 1)
    once = csr_array(
        (np.tile(_WEIGHTS, half), sources.ravel(), 4 * np.arange(half + 1)), shape=(half, length)
    )
    return once if times == 1 else _halving(half, times - 1) @ once
