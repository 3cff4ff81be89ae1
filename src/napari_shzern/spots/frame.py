"""Checking a camera frame, and what its pixels say of noise and saturation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from napari_shzern.arrays import Floats, Frame
from napari_shzern.problems import InputError, NoSpotsError, require_frame_size

_SMALLEST_SIDE = 16
_HUGE_PEDESTAL = 256  # times the range of the signal
_FILL_VALUE = 3  # ranges below the background
_NOISE_SAMPLES = 80_000
# The mean square of the central 90 % of a unit normal distribution.
_TRIMMED_VARIANCE = 0.623
# A symmetric spot can have four equal pixels on top; more than that is clipping.
_PLATEAU_PIXELS = 5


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
        raise InputError(
            f"The {name} has {size_text(shape)} but the frame has {size_text(frame_shape)}; "
            "both must be of one size, from the same region of the camera."
        )


def signal_of(frame: Frame, dark: Frame | None, name: str = "frame") -> Floats:
    """A new float32 array of the frame less the dark, with NaN, infinity and fill values mended."""
    with np.errstate(over="ignore", invalid="ignore"):
        exact = frame if dark is None else np.subtract(frame, dark, dtype=float)
        sample = exact[:: 1 + len(exact) // 100].astype(float)
        sample = sample[np.isfinite(sample)]
        low, middle = np.percentile(sample, [2, 50]) if sample.size else (0.0, 0.0)
        pixels = exact.astype(np.float32, order="C")
        span = float(np.fmax.reduce(pixels, axis=None)) - low
        if 0 < span < abs(middle) / _HUGE_PEDESTAL:  # which would use up float32's digits
            pixels, low = (exact - middle).astype(np.float32, order="C"), low - middle
    if span > 0 and np.fmin.reduce(pixels, axis=None) < low - _FILL_VALUE * span:
        pixels[pixels < low - _FILL_VALUE * span] = np.nan
    if not np.isfinite(pixels).all():
        _fill_gaps(pixels, name)
    if pixels.min() == pixels.max():
        if dark is not None and frame.min() != frame.max():
            raise NoSpotsError(f"Nothing is left of the {name} once the dark is subtracted.")
        kind = "all black" if pixels[0, 0] <= 0 else f"blank (every pixel is {pixels[0, 0]:g})"
        raise NoSpotsError(f"The {name} is {kind}; check the light, the shutter and the exposure.")
    return pixels


def pixel_noise(pixels: Floats) -> float:
    """The standard deviation of the background, from differences between nearby pixels."""
    stride = max(1, pixels.size // _NOISE_SAMPLES)
    # The mixed difference ignores gradients, stripes and the straight streaks of square lenslets.
    down = pixels[2::stride].astype(float) - pixels[:-2:stride]
    steps = np.abs(down[:, 2:] - down[:, :-2]).ravel()
    kept = int(0.9 * steps.size)
    spread = np.sqrt(np.mean(np.partition(steps, kept)[:kept] ** 2) / _TRIMMED_VARIANCE) / 2
    # Rounding to grey levels, or to float32, is noise too, even where every pixel reads the same.
    levels = np.abs(down[down != 0])
    grey_level = float(levels.min()) if levels.size else 0.0
    # Of pairs of rows, so that one wild pixel sets nothing.
    highest = pixels.max(axis=1)
    span = float(np.minimum(highest[1:], highest[:-1]).max()) - float(pixels.min())
    rounding = min(grey_level, span / 16) / np.sqrt(12)
    return max(float(spread), rounding, 1e-6 * span, float(np.finfo(np.float32).tiny))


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


def _fill_gaps(pixels: Floats, name: str) -> None:
    gaps = ~np.isfinite(pixels)
    if gaps.all():
        raise NoSpotsError(f"The {name} holds no finite numbers: every pixel is NaN or infinite.")
    typical = np.median(pixels[~gaps])
    pixels[gaps] = 0
    share = ndimage.uniform_filter((~gaps).astype(np.float32), 3)[gaps]
    total = ndimage.uniform_filter(pixels, 3)[gaps]
    pixels[gaps] = np.where(share > 0.05, total / np.maximum(share, 0.05), typical)
