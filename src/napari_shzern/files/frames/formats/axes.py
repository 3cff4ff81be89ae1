"""Arrays whose axes have names: only one of those axes may count frames."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.frames.formats.stored import MIN_SIDE, Index, Stored, frames_in_array

# ImageJ shows no more at once. Writers that were told nothing call a lone axis of any length C.
_MOST_CHANNELS = 7
_NAMES = {"c": "channel", "ch": "channel", "channels": "channel", "t": "time"}
_ROWS, _COLUMNS = ("y", "row", "rows", "height"), ("x", "col", "column", "columns", "width")


def split_by_axes(
    name: str, stored: Stored, axes: Sequence[tuple[str, int]], channels: Sequence[str] = ()
) -> dict[str, Stored]:
    """One entry for each channel, and for each plane of a series in time.

    `axes` names and sizes those along which the frames of `stored` run, slowest first. The entries
    are called "`name`/channel0" and so on, and "`name`/all" is every frame as it is stored.
    """
    kinds = [_NAMES.get(axis.lower(), axis.lower()) for axis, _ in axes]
    sizes = [size for _, size in axes]
    long = [k for k, size in enumerate(sizes) if size > 1]
    timed = any(kinds[k] == "time" for k in long)
    apart = [k for k in long if kinds[k] == "channel" or (timed and kinds[k] == "z")]
    mislabelled = len(long) == 1 and len(stored) > _MOST_CHANNELS and not any(channels)
    if not apart or mislabelled or math.prod(sizes) != len(stored):
        return {name or "image": stored}
    prefix = f"{name}/" if name else ""
    numbers = np.arange(len(stored)).reshape(sizes)
    found = {f"{prefix}all": replace(stored, listed=False)}
    for places in itertools.product(*(range(sizes[k]) for k in apart)):
        chosen = dict(zip(apart, places, strict=True))
        own = numbers[tuple(chosen.get(k, slice(None)) for k in range(len(sizes)))].ravel()
        channel = next((place for k, place in chosen.items() if kinds[k] == "channel"), None)
        found[prefix + "/".join(f"{kinds[k]}{place}" for k, place in chosen.items())] = replace(
            stored,
            shape=(len(own), *stored.shape[1:]),
            read=partial(_read_chosen, stored, own),
            label=channels[channel] if channel is not None and channel < len(channels) else "",
        )
    return found


def frames_by_axes(
    name: str,
    shape: tuple[int, ...],
    read: Callable[[Index], Any],
    axes: Sequence[str],
    channels: Sequence[str] = (),
) -> dict[str, Stored]:
    """The entries of an array. Where `axes` do not name its rows and columns, its shape decides."""
    names = [str(axis or "").lower() for axis in axes] if len(axes) == len(shape) else []
    row_axis, col_axis = _image_axes(names)
    if row_axis == col_axis or 0 in shape or min(shape[row_axis], shape[col_axis]) < MIN_SIDE:
        stored = frames_in_array(shape, read)
        return {} if stored is None else {name or "image": stored}
    others = [k for k in range(len(shape)) if k not in (row_axis, col_axis)]
    sizes = [shape[k] for k in others]

    def read_frame(number: int) -> Frame:
        place = dict(zip(others, map(int, np.unravel_index(number, sizes or [1])), strict=False))
        frame = np.asarray(read(tuple(place.get(k, slice(None)) for k in range(len(shape)))))
        return frame if row_axis < col_axis else frame.T

    whole = Stored((math.prod(sizes), shape[row_axis], shape[col_axis]), read_frame)
    return split_by_axes(name, whole, [(names[k], shape[k]) for k in others], channels)


def _image_axes(names: list[str]) -> tuple[int, int]:
    """Those of rows and columns, or two equal numbers if the names do not tell."""
    rows, cols = ([k for k, name in enumerate(names) if name in each] for each in (_ROWS, _COLUMNS))
    # In NeXus, a detector's own axes are dots, and x and y may be where a stage has moved it.
    if rows and cols and names.count(".") < 2:
        return rows[0], cols[0]
    free = [k for k, name in enumerate(names) if _NAMES.get(name, name) not in ("channel", "time")]
    return (free[-2], free[-1]) if 2 <= len(free) < len(names) else (0, 0)


def _read_chosen(stored: Stored, numbers: Frame, number: int) -> Frame:
    return stored.read(int(numbers[number]))
