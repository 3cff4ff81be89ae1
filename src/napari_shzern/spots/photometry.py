"""How much light each lenslet passes, and what a typical spot looks like."""

import math
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Frame
from napari_shzern.spots.lattice import LatticeKind
from napari_shzern.spots.patches import cut_patches, inside_frame, patch_offsets, patch_side

_SPOTS_IN_PROFILE = 300


@dataclass(frozen=True)
class Profile:
    """The mean of the brighter spots."""

    width_px: float  # full width at half maximum
    signal_to_noise: float  # of one such spot, through a matched filter
    peak: float


def cell_flux(
    pixels: Floats, centres_px: Floats, levels: Floats, kind: LatticeKind, basis_px: Floats
) -> Floats:
    """The counts above the background in the lattice's cell around each centre."""
    steps = [basis_px[0], basis_px[1]] + ([basis_px[1] - basis_px[0]] if kind != "square" else [])
    pitch = float(np.linalg.norm(basis_px, axis=1).max())
    flux = np.empty(len(centres_px))
    side = patch_side(0.72 * pitch)
    batch = 1 + 60_000 // side**2
    for start in range(0, len(flux), batch):
        part = slice(start, start + batch)
        patches, corners = cut_patches(pixels, centres_px[part], side)
        rows, cols = patch_offsets(patches, corners, centres_px[part])
        light = patches - levels[part, None, None].astype(np.float32)
        for step in steps:
            length = float(np.linalg.norm(step))
            down, right = (step / length).astype(np.float32)
            along = np.abs((rows * down)[:, :, None] + (cols * right)[:, None, :])
            # A pixel on the border is shared with the neighbour.
            light *= np.clip(length / 2 + 0.5 - along, 0, 1, out=along)
        flux[part] = light.sum(axis=(1, 2))
    return flux


def clipped_flux(
    frame: Frame, centres_px: Floats, levels: Floats, top: float, reach_px: float
) -> Floats:
    """The counts that clipping at `top` took from each spot, judged from the spot's flanks.

    The fourth root of a diffraction spot's main lobe is close to a paraboloid.
    """
    patches, corners = cut_patches(frame, centres_px, patch_side(reach_px))
    rows, cols = patch_offsets(patches, corners, centres_px)
    r, c = (
        a.reshape(len(patches), -1) / reach_px
        for a in np.broadcast_arrays(rows[:, :, None], cols[:, None, :])
    )
    terms = np.stack([np.ones_like(r), r, c, r * r, r * c, c * c], axis=2).astype(float)
    values = patches.reshape(len(patches), -1)
    room = np.maximum(top - levels, np.finfo(np.float32).tiny)[:, None]
    shares, clipped = np.nan_to_num((values - levels[:, None]) / room), values >= top
    flanks = ~clipped & (shares > 0.2) & (r * r + c * c < 1)
    weighted = terms.transpose(0, 2, 1) * flanks[:, None, :]
    roots = np.clip(shares, 0, 1)[..., None] ** 0.25
    fitted = terms @ np.linalg.solve(weighted @ terms + 1e-9 * np.eye(6), weighted @ roots)
    lost = (np.clip(fitted[..., 0], 1, 2) ** 4 - 1) * clipped * room
    return np.where(flanks.sum(axis=1) >= 8, lost.sum(axis=1), 0)


def spot_profile(
    pixels: Floats, centres_px: Floats, levels: Floats, pitch_px: float, noise: float
) -> Profile:
    """The profile of the spots at these centres."""
    whole = inside_frame(centres_px, pixels.shape, pitch_px / 2 + 1)
    chosen = np.flatnonzero(whole if whole.any() else ~whole)
    chosen = chosen[:: 1 + len(chosen) // _SPOTS_IN_PROFILE]
    patches, _ = cut_patches(pixels, centres_px[chosen], 2 * int(pitch_px / 2) + 1)
    mean = (patches - levels[chosen, None, None]).mean(axis=0)
    above_half = np.clip(4 * (mean / max(mean.max(), noise) - 0.5) + 0.5, 0, 1)
    # The noise left in the mean would otherwise count as signal.
    power = np.sum((mean / noise) ** 2) - mean.size / len(chosen)
    return Profile(
        2 * math.sqrt(max(above_half.sum(), 1) / math.pi),
        math.sqrt(max(power, 0)),
        float(mean.max()),
    )
