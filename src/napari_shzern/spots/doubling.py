"""Telling from their shapes that a frame holds two sets of spots."""

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Floats, Mask
from napari_shzern.frames import Background, cut_patches, inside_frame, patch_offsets
from napari_shzern.geometry import neighbour_rows
from napari_shzern.ranks import median, percentile
from napari_shzern.spots.indexing import Located

_SPOTS_TO_JUDGE, _FEWEST_SPOTS = 30, 6
_CROWDED = 0.4  # pitches; spots so wide take their shape from their neighbours
_TWIN = 0.2  # of a spot's peak; side lobes and their coma stay below that
_DRAWN_OUT = 0.1  # ellipticity; that of two like spots 0.7 widths apart


def share_doubled(located: Located, background: Background, width_px: float, noise: float) -> float:
    """The share of the wholly lit spots that have a twin, or are drawn out by one close by."""
    indices, positions, pitch = located.indices, located.positions_px, located.pitch_px
    around = neighbour_rows(indices, located.kind, 1.5)
    least = 0.3 * percentile(located.strengths, 90)
    lit = (around >= 0).all(axis=1) & (located.strengths > least)
    whole = np.flatnonzero(lit & inside_frame(positions, located.pixels.shape, pitch / 2 + 1))
    if len(whole) < _FEWEST_SPOTS or width_px > _CROWDED * pitch:
        return 0.0
    whole = whole[:: 1 + len(whole) // _SPOTS_TO_JUDGE]
    patches, corners = cut_patches(located.pixels, positions[whole], 2 * int(pitch / 2) + 1)
    rows, cols = patch_offsets(patches, corners, positions[whole])
    level, per_row, per_col = background.planes(positions[whole]).T[:, :, None]
    light = patches - (level + per_row * rows)[:, :, None] - (per_col * cols)[:, None, :]

    # A wavefront that is curved within a lenslet draws its spot out too, and strains the lattice.
    steps = positions[around[whole]] - positions[whole, None]
    strain = np.linalg.norm(steps - np.median(steps, axis=0), axis=2).max(axis=1)
    steady = np.abs(np.linalg.norm(steps, axis=2).min(axis=1) - pitch)
    allowed = _DRAWN_OUT + (strain * (strain + 2 * steady)) / width_px**2
    ellipticity, error = _ellipticity(light, rows, cols, width_px, noise)
    unlike = np.abs(ellipticity - median(ellipticity.real) - 1j * median(ellipticity.imag))
    return float(np.mean((unlike > allowed + 3 * error) | _has_twin(light, width_px, noise)))


def _ellipticity(
    light: Floats, rows: Floats, cols: Floats, width_px: float, noise: float
) -> tuple[Floats, Floats]:
    """Each spot's as a complex number, from its weighted moments; and its standard error."""
    places = (cols[:, None, :] + 1j * rows[:, :, None]) / width_px
    # A spot that is hardly wider than a pixel takes its shape from where it falls among them.
    blur = max(1.0, 3 / width_px)
    window = np.exp(-(np.abs(places / blur) ** 2))
    totals = np.maximum((light * window).sum(axis=(1, 2)), noise)
    places -= ((light * window * places).sum(axis=(1, 2)) / totals)[:, None, None]
    sizes = np.abs((light * window * np.abs(places) ** 2).sum(axis=(1, 2)))
    sizes += totals * (0.6 / width_px) ** 2
    gains = np.sqrt((np.abs(window * places**2) ** 2).sum(axis=(1, 2)))
    return (light * window * places**2).sum(axis=(1, 2)) / sizes, 1.5 * noise * gains / sizes


def _has_twin(light: Floats, width_px: float, noise: float) -> Mask:
    """A twin is a peak of its own, apart from the main one, with no like on the opposite side."""
    if (step := int(width_px / 3)) > 1:
        light = ndimage.uniform_filter(light, step, axes=(1, 2))[:, ::step, ::step]
    count, rows, cols = light.shape
    smooth = ndimage.gaussian_filter(light, 0.7, axes=(1, 2))
    top = np.column_stack(np.divmod(smooth.reshape(count, -1).argmax(axis=1), cols))
    heights = smooth[np.arange(count), top[:, 0], top[:, 1]]
    # The rim of a cell may rise towards the next spot.
    inner, peaks = np.s_[:, 1:-1, 1:-1], ndimage.maximum_filter(smooth, 3, axes=(1, 2))
    high = smooth[inner] > np.maximum(_TWIN * heights, 4 * noise)[:, None, None]
    spot, *where = np.nonzero(high & (smooth[inner] == peaks[inner]))
    apart = np.column_stack(where) + 1 - top[spot]

    def at(share: float) -> Floats:
        places = np.clip(top[spot] + share * apart, 0, (rows - 1, cols - 1))
        return np.asarray(ndimage.map_coordinates(smooth, [spot, *places.T], order=1))

    twin = at(1)
    dips = twin - np.minimum(at(0.5), at(0.7)) > np.maximum(0.15 * twin, 3 * noise)
    return np.isin(np.arange(count), spot[dips & (twin - at(-1) > _TWIN * heights[spot])])
