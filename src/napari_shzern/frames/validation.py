"""Checking that an array can be a camera frame."""

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Frame
from napari_shzern.problems import InputError, require_frame_size

_SMALLEST_SIDE = 16


def as_frame(image: ArrayLike, name: str = "frame") -> Frame:
    """`image` as a 2-D array of real numbers, or an error that calls it `name`."""
    shape = getattr(image, "shape", ())
    if len(shape) == 2:  # before a lazy array is loaded
        require_frame_size(*shape)
    try:
        frame = np.asarray(image)
    except ValueError as error:
        raise InputError(f"The {name} is not a rectangular array of numbers.") from error
    if frame.dtype.kind not in "buif":
        raise InputError(
            f"The {name} must be an array of real numbers, not {type(image).__name__} "
            f"of {frame.dtype}; to open a file, use read_frame."
        )
    if frame.ndim > 2:
        frame = frame.squeeze()
    if frame.ndim != 2:
        raise InputError(
            f"The {name} must be one grey image (rows, columns), but has the shape {frame.shape}; "
            "choose one frame or channel."
        )
    if min(frame.shape) < _SMALLEST_SIDE:
        raise InputError(f"The {name} has only {size_text(frame.shape)}, too few to hold spots.")
    if isinstance(image, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(image).reshape(frame.shape), np.nan, frame)
    return frame


def size_text(shape: tuple[int, ...]) -> str:
    """A frame's size, as messages give it."""
    return f"{shape[0]} × {shape[1]} pixels"


def require_same_size(frame_shape: tuple[int, ...], shape: tuple[int, ...], name: str) -> None:
    """Raise unless the frame called `name` has the measured frame's size."""
    if tuple(shape) != tuple(frame_shape):
        hint = ", unless origin_px says where the frame lies in it" * (name == "reference")
        raise InputError(
            f"The {name} has {size_text(shape)} but the frame has {size_text(frame_shape)}; "
            f"both must be of one size{hint}."
        )
