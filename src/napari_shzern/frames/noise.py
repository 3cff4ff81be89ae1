"""The noise of a frame's background."""

import numpy as np

from napari_shzern.arrays import Floats

_NOISE_SAMPLES = 80_000
# The mean square of the central 90 % of a unit normal distribution.
_TRIMMED_VARIANCE = 0.623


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
