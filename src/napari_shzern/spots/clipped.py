"""Which spots the camera clipped, and how much light that took from them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Floats, Frame, Mask
from napari_shzern.frames import cut_patches, patch_offsets, patch_side, saturation_level
from napari_shzern.spots.indexing import Located
from napari_shzern.spots.measuring import Measured


@dataclass(frozen=True, eq=False)
class Clipped:
    """`top` is the camera's highest level, where the spots show it."""

    top: float | None
    spots: Mask
    lost_flux: Floats


def find_clipped(frame: Frame, located: Located, measured: Measured, width_px: float) -> Clipped:
    """Judge by the spots' cores in the raw frame, less its hot pixels."""
    positions, side = measured.positions_px, patch_side(width_px / 2)
    cores = cut_patches(frame, positions, side)[0].astype(float)
    cores[np.isinf(cores)] = np.nan
    hot = np.zeros(frame.shape, dtype=bool)
    if len(located.cleaning.hot):
        hot[tuple(located.cleaning.hot.T)] = True
        cores[cut_patches(hot, positions, side)[0]] = np.nan
    top, lost = saturation_level(cores), np.zeros(len(positions))
    if top is None:
        return Clipped(None, lost > 0, lost)
    spots = np.asarray((cores >= top).any(axis=(1, 2)))
    reach, levels = min(1.3 * width_px, located.pitch_px / 2), measured.planes[spots, 0]
    lost[spots] = _lost_flux(located.pixels, (frame >= top) & ~hot, positions[spots], levels, reach)
    return Clipped(top, spots, lost)


def _lost_flux(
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
