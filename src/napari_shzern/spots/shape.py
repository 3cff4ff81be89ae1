"""What a typical spot looks like, and what saturation took from the clipped ones."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Floats, Mask
from napari_shzern.frames import cut_patches, inside_frame, patch_offsets, patch_side

_SPOTS_IN_PROFILE = 150


@dataclass(frozen=True)
class Profile:
    """The median of the brighter spots."""

    width_px: float  # full width at half maximum
    signal_to_noise: float  # of one such spot, through a matched filter
    peak: float
    trough: float  # how far the darkest pixel of a cell is below the background, beyond noise


def clipped_flux(
    pixels: Floats, at_top: Mask, centres_px: Floats, levels: Floats, reach_px: float
) -> Floats:
    """The counts that clipping took from each spot, judged from the spot's flanks.

    The fourth root of a diffraction spot's main lobe is close to a paraboloid.
    """
    patches, corners = cut_patches(pixels, centres_px, patch_side(reach_px))
    marked, _ = cut_patches(at_top, centres_px, patch_side(reach_px))
    rows, cols = patch_offsets(patches, corners, centres_px)
    r, c = (
        a.reshape(len(patches), -1) / reach_px
        for a in np.broadcast_arrays(rows[:, :, None], cols[:, None, :])
    )
    terms = np.stack([np.ones_like(r), r, c, r * r, r * c, c * c], axis=2).astype(float)
    values, clipped = patches.reshape(len(patches), -1), marked.reshape(len(patches), -1)
    room = np.maximum(values.max(axis=1) - levels, np.finfo(np.float32).tiny)[:, None]
    shares = (values - levels[:, None]) / room
    beside = ndimage.binary_dilation(marked, axes=(1, 2)).reshape(clipped.shape)
    flanks = ~clipped & (beside | (shares > 0.35)) & (r * r + c * c < 1)
    weighted = terms.transpose(0, 2, 1) * flanks[:, None, :]
    roots = np.clip(shares, 0, 1)[..., None] ** 0.25
    fitted = terms @ np.linalg.solve(weighted @ terms + 1e-6 * np.eye(6), weighted @ roots)
    lost = (np.clip(fitted[..., 0], 1, 2) ** 4 - 1) * clipped * room
    return np.where(flanks.sum(axis=1) >= 6, lost.sum(axis=1), 0)


def spot_profile(
    pixels: Floats, centres_px: Floats, levels: Floats, pitch_px: float, noise: float
) -> Profile:
    """The profile of the spots at these centres."""
    whole = inside_frame(centres_px, pixels.shape, pitch_px / 2 + 1)
    chosen = np.flatnonzero(whole if whole.any() else ~whole)
    chosen = chosen[:: 1 + len(chosen) // _SPOTS_IN_PROFILE]
    patches, _ = cut_patches(pixels, centres_px[chosen], 2 * int(pitch_px / 2) + 1)
    light = patches - levels[chosen, None, None]
    typical = np.median(light, axis=0)
    # In a crowded frame the spots pass for noise, except in the darkest parts of their cells.
    between = (light - typical)[:, typical <= np.percentile(typical, 20)]
    steps = np.diff(np.unique(patches[0]))
    rounding = steps.min() / math.sqrt(12) if len(steps) else noise
    noise = min(noise, max(np.clip(between, *np.percentile(between, [1, 99])).std(), rounding))
    above_half = np.clip(4 * (typical / max(typical.max(), noise) - 0.5) + 0.5, 0, 1)
    # The noise left in the median would otherwise count as signal.
    power = np.sum((typical / noise) ** 2) - 1.6 * typical.size / len(chosen)
    return Profile(
        2 * math.sqrt(max(above_half.sum(), 1) / math.pi),
        math.sqrt(max(power, 0)),
        float(typical.max()),
        float(-np.median(light.min(axis=(1, 2))) - 5 * noise),
    )
