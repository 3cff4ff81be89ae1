"""From a frame's pixels to the rough places and lattice indices of its spots."""

from dataclasses import dataclass, replace

import numpy as np

from napari_shzern.arrays import Floats, Frame, Ints
from napari_shzern.frames import hot_pixels, pixel_noise, signal_of
from napari_shzern.problems import NoSpotsError
from napari_shzern.spots.lattice_search import Scale, find_scale
from napari_shzern.spots.lattice_walk import distinct_peaks, grow_lattice

FEWEST_SPOTS = 7
_SPOTS_TO_JUDGE_WIDTH = 400


@dataclass(frozen=True, eq=False)
class Located:
    """A cleaned frame, and its spots to within a fraction of their width."""

    pixels: Floats
    noise: float
    hot: Ints
    scale: Scale
    indices: Ints
    positions_px: Floats
    strengths: Floats
    rejected_px: Floats


def locate_spots(frame: Frame, dark: Frame | None, name: str) -> Located:
    """Raises NoSpotsError, calling the frame `name`, where it holds no lattice."""
    raw = signal_of(frame, dark, name)
    noise = pixel_noise(raw)
    spikes = hot_pixels.find_spikes(raw, noise)
    hot = spikes.hot(hot_pixels.FIRST_WIDTH_LIMIT)
    located = _locate(raw, noise, hot)
    if located is None and len(hot) >= FEWEST_SPOTS:
        # Coarse pixels make the spots themselves as sharp as hot pixels.
        located = _locate(raw, noise, hot[:0])
    if located is None:
        raise _no_lattice(raw, noise, hot, name)
    bright = located.positions_px[located.strengths >= np.median(located.strengths)]
    bright = bright[:: 1 + len(bright) // _SPOTS_TO_JUDGE_WIDTH]
    width, height = hot_pixels.limits(raw, bright, located.scale.peaks.binning)
    truly_hot = spikes.hot(width, height)
    if len(truly_hot) < len(spikes.hot(hot_pixels.FIRST_WIDTH_LIMIT, height)):
        # Some of what was taken for hot pixels was spots.
        return _locate(raw, noise, truly_hot) or located
    return replace(located, pixels=_repaired(raw, truly_hot), hot=truly_hot)


def _repaired(raw: Floats, hot: Ints) -> Floats:
    pixels = raw.copy() if len(hot) else raw
    hot_pixels.repair(pixels, hot)
    return pixels


def _locate(raw: Floats, noise: float, hot: Ints) -> Located | None:
    pixels = _repaired(raw, hot)
    scale = find_scale(pixels, noise)
    if scale is None:
        return None
    peaks, others = scale.peaks, distinct_peaks(scale)
    members, indices = grow_lattice(scale, others)
    if len(members) < FEWEST_SPOTS or np.linalg.matrix_rank(indices) < 2:
        return None
    others[members] = False
    positions, strengths = peaks.positions_px[members], peaks.strengths[members]
    rejected = peaks.positions_px[others]
    return Located(pixels, noise, hot, scale, indices, positions, strengths, rejected)


def _no_lattice(raw: Floats, noise: float, hot: Ints, name: str) -> NoSpotsError:
    pixels = _repaired(raw, hot)
    if np.ptp(pixels) < 14 * noise:
        return NoSpotsError(
            f"The {name} holds only noise, with no spots; check the light and raise the exposure."
        )
    return NoSpotsError(
        f"The {name} shows no square or hexagonal lattice of spots; check that it is a "
        "Hartmannogram, in focus, with 16 spots or more at least 6 pixels apart."
    )
