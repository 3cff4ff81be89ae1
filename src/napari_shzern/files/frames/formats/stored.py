"""What a format's reader hands back, and how a bare array's axes become frames."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.frames.formats.colour import is_blank, look_like_frames, to_grey
from napari_shzern.problems import MAX_PIXELS, Caution, FileError

# No frame of spots is narrower, so a shorter axis counts frames or colours.
MIN_SIDE = 16

Index = tuple[int | slice, ...]


@dataclass(frozen=True)
class Stored:
    """Frames in an open file: (frames, rows, columns) from its header, and a reader of one."""

    shape: tuple[int, int, int]
    read: Callable[[int], Frame]
    label: str = ""  # what the file calls them, beside their key
    listed: bool = True  # among the choices, or else only given when asked for
    warnings: tuple[Caution, ...] = ()

    def __len__(self) -> int:
        return self.shape[0]


def frames_in_array(
    shape: tuple[int, ...], read: Callable[[Index], Any], *, frames_last: bool = False
) -> Stored | None:
    """The frames of an array whose axes have no labels, or None if it is no image.

    Frames run along the first axes, or along the last with `frames_last`, as in MATLAB.
    """
    long_axes = [axis for axis, size in enumerate(shape) if size >= MIN_SIDE]
    if len(long_axes) < 2 or 0 in shape:
        return None
    row_axis, col_axis = long_axes[:2] if frames_last else long_axes[-2:]
    others = [axis for axis, size in enumerate(shape) if size > 1]
    others = [axis for axis in others if axis not in (row_axis, col_axis)]
    colour = next((axis for axis in others if axis > col_axis and shape[axis] in (3, 4)), None)
    if frames_last and others == [colour] and shape[row_axis] * shape[col_axis] <= MAX_PIXELS:
        whole = np.squeeze(read((slice(None),) * len(shape)))
        colour = None if look_like_frames(np.moveaxis(whole, -1, 0)) else colour
    counted = [axis for axis in others if axis != colour]
    counts = [shape[axis] for axis in counted]

    def read_frame(number: int) -> Frame:
        place = np.unravel_index(number, counts or [1], order="F" if frames_last else "C")
        chosen = dict(zip(counted, map(int, place), strict=False))
        index = tuple(
            slice(None) if axis in (row_axis, col_axis, colour) else chosen.get(axis, 0)
            for axis in range(len(shape))
        )
        return to_grey(read(index), rgb=colour is not None)

    stored = Stored((math.prod(counts), shape[row_axis], shape[col_axis]), read_frame)
    return _lit_colour_plane(stored) if colour is None and counts in ([3], [4]) else stored


def _lit_colour_plane(stored: Stored) -> Stored:
    """Three or four planes are frames, unless all but one are blank: that is planar colour."""
    count, rows, cols = stored.shape
    if rows * cols > MAX_PIXELS:
        return stored
    planes = (stored.read(number) for number in range(count))
    lit = [number for number, plane in enumerate(planes) if not is_blank(plane)]
    return Stored((1, rows, cols), lambda _: stored.read(lit[0])) if len(lit) == 1 else stored


def loaded_once(load: Callable[[], Frame]) -> Callable[[Index], Frame]:
    """A reader for an array that can only be loaded whole."""
    loaded = cache(load)
    return lambda index: loaded()[index]


def is_real(dtype: np.dtype[Any]) -> bool:
    """Whether pixels can have this type."""
    return dtype.kind in "buif"


def truncated(path: Path) -> FileError:
    """The error for a file that ends before its header says it should."""
    return FileError(f"{path} is truncated: it ends before its last pixel; copy or save it again.")
