"""Square cut-outs around many points of a frame at once."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_shzern.arrays import Floats, Frame, Ints, Mask


def patch_side(reach_px: float) -> int:
    """The side of a patch that holds every pixel within `reach_px` of any point."""
    return 2 * math.ceil(reach_px) + 1


def cut_patches(frame: Frame, centres_px: Floats, side: int) -> tuple[Frame, Ints]:
    """Patches (points, rows, columns), moved inwards at the border, and their top-left pixels."""
    shape = np.minimum(side, frame.shape)
    corners = np.clip(np.rint(centres_px).astype(int) - side // 2, 0, frame.shape - shape)
    return sliding_window_view(frame, tuple(shape))[corners[:, 0], corners[:, 1]], corners


def patch_offsets(patches: Frame, corners: Ints, centres_px: Floats) -> tuple[Floats, Floats]:
    """The offsets of each patch's rows, and of its columns, from its centre."""
    first = (corners - centres_px).astype(np.float32)
    _, rows, cols = patches.shape
    return (
        first[:, :1] + np.arange(rows, dtype=np.float32),
        first[:, 1:] + np.arange(cols, dtype=np.float32),
    )


def inside_frame(points_px: Floats | Ints, shape: tuple[int, ...], margin_px: float) -> Mask:
    """Which points are at least this far inside the frame's border."""
    rows, cols = (
        np.abs(points_px[..., axis] - (shape[axis] - 1) / 2) <= shape[axis] / 2 - margin_px
        for axis in (0, 1)
    )
    return np.asarray(rows & cols)
