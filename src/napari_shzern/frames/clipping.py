"""The level at which the camera clipped."""

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Frame

# A symmetric spot can have four equal pixels on top; more than that is clipping.
_PLATEAU_PIXELS = 5


def saturation_level(frame: Frame) -> float | None:
    """The value at which the camera clipped, or None where nothing shows that it did."""
    finite = frame if frame.dtype.kind != "f" else frame[np.isfinite(frame)]
    top = float(finite.max())
    if is_full_scale(top):
        return top
    at_top = frame == top
    if np.count_nonzero(at_top) < _PLATEAU_PIXELS:
        return None
    labels, _ = ndimage.label(at_top)
    sizes = np.bincount(labels[at_top])
    # Spots that are only just clipped show as a pile-up at the top, with plateaus of mixed sizes.
    below = finite[finite < top]
    piled_up = sizes.sum() > 10 * np.count_nonzero(below == below.max(initial=finite.min()))
    mixed = len(np.unique(sizes[1:])) > 1
    return top if sizes.max() >= _PLATEAU_PIXELS or (piled_up and mixed) else None


def is_full_scale(value: float) -> bool:
    """Whether this is the top code of an 8- to 16-bit camera, also when shifted up to 16 bits."""
    return any(value in (2**bits - 1, 2**16 - 2 ** (16 - bits)) for bits in (8, 10, 12, 14, 16))
