"""What a frame's spots look like."""

import math
from dataclasses import dataclass

import numpy as np

from napari_shzern.frames import Background, cut_patches, inside_frame
from napari_shzern.ranks import median, percentile
from napari_shzern.spots.doubling import share_doubled
from napari_shzern.spots.indexing import Located

_SPOTS_TO_JUDGE = 60


@dataclass(frozen=True)
class Shape:
    """The median of the brighter spots."""

    width_px: float  # full width at half maximum
    signal_to_noise: float  # of one such spot, through a matched filter
    peak: float
    trough: float  # how far the darkest pixel of a cell is below the background, beyond noise
    doubled: float  # the share of spots that have a second peak beside them


def spot_shape(located: Located, background: Background) -> Shape:
    """The shape of a sample of the brighter spots."""
    pixels, pitch, noise = located.pixels, located.pitch_px, located.noise
    bright = located.strengths >= 0.5 * percentile(located.strengths, 90)
    whole = bright & inside_frame(located.positions_px, pixels.shape, pitch / 2 + 1)
    centres = located.positions_px[whole if whole.any() else bright]
    centres = centres[:: 1 + len(centres) // _SPOTS_TO_JUDGE]
    patches, _ = cut_patches(pixels, centres, 2 * int(pitch / 2) + 1)
    light = patches - background.planes(centres)[:, :1, None]
    typical = np.median(light, axis=0)
    # In a crowded frame the spots pass for noise, except in the darkest parts of their cells.
    between = (light - typical)[:, typical <= percentile(typical, 20)]
    steps = np.diff(np.unique(patches[0]))
    rounding = steps.min() / math.sqrt(12) if len(steps) else noise
    between = np.clip(between, percentile(between, 1), percentile(between, 99))
    noise = min(noise, max(between.std(), rounding))
    above_half = np.clip(4 * (typical / max(typical.max(), noise) - 0.5) + 0.5, 0, 1)
    # The noise left in the median would otherwise count as signal.
    power = np.sum((typical / noise) ** 2) - 1.6 * typical.size / len(centres)
    width = 2 * math.sqrt(max(above_half.sum(), 1) / math.pi)
    return Shape(
        width_px=width,
        signal_to_noise=math.sqrt(max(power, 0)),
        peak=float(typical.max()),
        trough=-median(light.min(axis=(1, 2))) - 5 * noise,
        doubled=share_doubled(located, background, width, noise),
    )
