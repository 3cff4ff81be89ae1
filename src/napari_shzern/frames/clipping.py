"""The level at which the camera clipped."""

import numpy as np

from napari_shzern.arrays import Floats

# A symmetric spot can have four equal pixels on top; more than that is clipping.
_PLATEAU_PIXELS = 5
_FULL_SCALES = {top for n in (8, 10, 12, 14, 16) for top in (2**n - 1, 2**16 - 2 ** (16 - n))}


def saturation_level(cores: Floats) -> float | None:
    """The value at which the camera clipped these spots, or None where nothing shows that it did.

    `cores` is (spots, rows, columns), with NaN for pixels that tell nothing. The rest of the frame
    is no guide: it may hold a counter or a time stamp.
    """
    top = float(np.fmax.reduce(cores, axis=None))
    if is_full_scale(top):
        return top
    if np.count_nonzero(at_top := cores == top) < _PLATEAU_PIXELS:
        return None
    counts = np.count_nonzero(at_top, axis=(-2, -1)).reshape(-1)
    # Spots that are only just clipped show as a pile-up at the top, with plateaus of mixed sizes.
    below = cores[cores < top]
    piled_up = counts.sum() > 10 * np.count_nonzero(below == below.max(initial=-np.inf))
    mixed = len(np.unique(counts[counts > 0])) > 1
    return top if counts.max() >= _PLATEAU_PIXELS or (piled_up and mixed) else None


def is_full_scale(value: float) -> bool:
    """Whether this is the top code of an 8- to 16-bit camera, also when shifted up to 16 bits."""
    return value in _FULL_SCALES
