"""Colour pictures: the counts behind real colour, and telling false colour from it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Frame
from napari_shzern.problems import InputError

_SAMPLED_PIXELS = 30_000
_MAP_LENGTH = 256
_FEWEST_COLOURS = 8
# As shares of full scale. Noise and JPEG stay within the first.
_OFF_LINE = 0.05
_STRONG_TINT = 0.12
_OPPOSED = 0.1  # the product of two channels' parts in the line's direction


class FalseColourError(InputError):
    """A picture whose colours stand for counts, by a colour map that it does not name."""

    def __init__(self, name: object = "The picture") -> None:
        super().__init__(
            f"{name} is in false colour (a colour map), so its brightness is not the camera's "
            "counts; save the frame as a grey image."
        )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return InputError, self.args


def to_grey(array: ArrayLike, rgb: bool) -> Frame:
    """If `rgb`, the brightest of red, green and blue along the last axis; alpha is dropped.

    Unlike a weighted sum, that keeps the counts and the saturation level, whether the light is
    in one channel or in all. A picture in false colour is refused.
    """
    array = np.asarray(array)
    if not rgb:
        return array
    if _is_false_colour(array.reshape(-1, array.shape[-1])):
        raise FalseColourError
    return _brightest(array)


def through_palette(indices: Frame, palette: Frame) -> Frame:
    """The counts of a palette picture, given its (entries, 3) colours.

    Those are the colours' brightness, unless the palette is blank, or is a colour map laid over
    the counts. Then they are the indices.
    """
    if len(palette) <= indices.max() or (palette == palette[0]).all():
        return indices
    steps = np.abs(np.diff(palette.astype(float), axis=0)).max()
    is_map = len(palette) >= _MAP_LENGTH and steps < _STRONG_TINT * palette.max()
    if is_map and _bends(palette.astype(float), float(palette.max())):
        return indices
    return to_grey(palette[indices.astype(np.intp)], rgb=True)


def look_like_frames(planes: Iterable[Frame]) -> bool:
    """Whether planes that are stored as colours are more likely frames, not to be merged.

    A laser lights the channels equally or very unequally; frames differ, with about equal light.
    """
    lit = [plane for plane in map(np.nan_to_num, planes) if not is_blank(plane)]
    light = [float(plane.mean(dtype=float)) - float(plane.min()) for plane in lit]
    bright = [plane for plane, own in zip(lit, light, strict=True) if own > 0.9 * max(light)]
    return any((plane != bright[0]).any() for plane in bright[1:])


def is_blank(plane: Frame) -> bool:
    """Whether all pixels are equal."""
    return bool((plane == plane[0, 0]).all())


def _brightest(array: Frame) -> Frame:
    return np.asarray(np.fmax(np.fmax(array[..., 0], array[..., 1]), array[..., 2]))


def _is_false_colour(pixels: Frame) -> bool:
    """More light of one colour moves a pixel along a straight line, whereas a colour map bends.

    Clipping and a second lamp bend it too. But a camera's noise makes many colours where a map
    has few, and if compression hides that, most maps still show as a tinted background.
    """
    # The golden ratio's multiples fall into step with no lattice.
    count = min(len(pixels), _SAMPLED_PIXELS)
    chosen = (np.arange(count) * 0.6180339887498949 % 1 * len(pixels)).astype(np.intp)
    sample = np.nan_to_num(pixels[chosen, :3].astype(float), posinf=0, neginf=0)
    if (sample == sample[:, :1]).all():
        return False
    full_scale = 255.0 if pixels.dtype.itemsize == 1 else float(sample.max())
    _, firsts = np.unique(sample @ [1, np.pi, np.e], return_index=True)
    tinted = np.ptp(np.median(sample, axis=0)) > _STRONG_TINT * full_scale
    if full_scale <= 0 or not (tinted or len(firsts) <= _MAP_LENGTH):
        return False
    # Coarse steps give the many shades of a noisy background no more weight than the spots'.
    _, firsts = np.unique(sample // (_OFF_LINE * full_scale) @ [1, np.pi, np.e], return_index=True)
    return bool(len(firsts) >= _FEWEST_COLOURS and _bends(sample[firsts], full_scale))


def _bends(colours: Frame, full_scale: float) -> bool:
    """Whether a good part of the colours lie off their best line, or one falls as another rises.

    A few marks drawn on a grey frame do neither.
    """
    if np.mean(np.ptp(colours, axis=1) == 0) > 0.5:
        return False
    centred = colours - colours.mean(axis=0)
    _, axes = np.linalg.eigh(centred.T @ centred)
    distances = np.linalg.norm(centred @ axes[:, :2], axis=1)
    opposed = axes[:, 2].min() * axes[:, 2].max() < -_OPPOSED
    return bool(opposed or np.median(distances) > _OFF_LINE * full_scale)
