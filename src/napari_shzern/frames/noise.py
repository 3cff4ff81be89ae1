"""The noise of a frame's background."""

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.ranks import median

_NOISE_SAMPLES = 20_000
# The mean square of the central 90 % of a unit normal distribution.
_TRIMMED_VARIANCE = 0.623
_CROWDED = 3.0
_SPECTRUM_SIDE = 128


def pixel_noise(pixels: Frame) -> float:
    """The standard deviation of the background, from differences between nearby pixels."""
    stride = max(1, pixels.size // _NOISE_SAMPLES)
    # The mixed difference ignores gradients, stripes and the straight streaks of square lenslets.
    down = pixels[2::stride].astype(float) - pixels[:-2:stride]
    steps = np.abs(down[:, 2:] - down[:, :-2]).ravel()
    kept = int(0.9 * steps.size)
    spread = np.sqrt(np.mean(np.sort(steps)[:kept] ** 2) / _TRIMMED_VARIANCE) / 2
    if (spectral := _spectral_noise(pixels)) < spread / _CROWDED:
        spread = spectral
    # Rounding to grey levels, or to float32, is noise too, even where every pixel reads the same.
    levels = np.abs(down[down != 0])
    grey_level = float(levels.min()) if levels.size else 0.0
    # Of pairs of rows, so that one wild pixel sets nothing.
    highest = pixels.max(axis=1)
    span = float(np.minimum(highest[1:], highest[:-1]).max()) - float(pixels[::stride].min())
    rounding = min(grey_level, span / 16) / np.sqrt(12)
    return max(float(spread), rounding, 1e-6 * span, float(np.finfo(np.float32).tiny))


def _spectral_noise(pixels: Frame) -> float:
    """Where fine spots leave no background, their power still falls on few frequencies."""
    top, left = np.maximum(np.subtract(pixels.shape, _SPECTRUM_SIDE) // 2, 0)
    middle = pixels[top:, left:][:_SPECTRUM_SIDE, :_SPECTRUM_SIDE].astype(float)
    window = np.outer(*map(np.hanning, middle.shape))
    power = np.abs(np.fft.rfft2((middle - middle.mean()) * window)) ** 2
    low = power[np.abs(np.fft.fftfreq(len(power))) < 0.3, : int(0.3 * middle.shape[1])]
    return float(np.sqrt(median(low) / np.log(2) / (window**2).sum()))
