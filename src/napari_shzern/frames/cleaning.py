"""Camera counts to light: the dark taken off, and gaps mended."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Floats, Frame, Ints
from napari_shzern.frames.hot_pixels import repair
from napari_shzern.frames.mosaic import Mosaic
from napari_shzern.problems import NoSpotsError

_HUGE_PEDESTAL = 256  # times the range of the signal
_FILL_VALUE = 3  # ranges below the background


@dataclass(frozen=True, eq=False)
class Cleaning:
    """The camera's flaws that were found in one frame, and can be taken out of the next."""

    hot: Ints
    mosaic: Mosaic | None = None

    def apply(self, signal: Floats) -> Floats:
        """The signal without them; the same array if there are none."""
        if self.mosaic is not None:
            return self.mosaic.evened(signal, self.hot)
        if len(self.hot):
            signal = signal.copy()
            repair(signal, self.hot)
        return signal


def is_plain(frame: Frame, dark: Frame | None) -> bool:
    """Whether the signal is just a camera's own counts, which have nothing to mend."""
    return dark is None and frame.dtype.kind == "u" and frame.itemsize <= 2


def signal_of(frame: Frame, dark: Frame | None, name: str = "frame") -> Floats:
    """A new float32 array of the frame less the dark, with NaN, infinity and fill values mended."""
    if is_plain(frame, dark) and frame.min() < frame.max():
        return frame.astype(np.float32, order="C")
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


def _fill_gaps(pixels: Floats, name: str) -> None:
    gaps = ~np.isfinite(pixels)
    if gaps.all():
        raise NoSpotsError(f"The {name} holds no finite numbers: every pixel is NaN or infinite.")
    typical = np.median(pixels[~gaps])
    pixels[gaps] = 0
    share = ndimage.uniform_filter((~gaps).astype(np.float32), 3)[gaps]
    total = ndimage.uniform_filter(pixels, 3)[gaps]
    pixels[gaps] = np.where(share > 0.05, total / np.maximum(share, 0.05), typical)
