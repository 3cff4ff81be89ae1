"""From a frame's pixels to the rough places and lattice indices of its spots."""

from dataclasses import dataclass, replace

import numpy as np

from napari_shzern.arrays import Floats, Frame, Ints
from napari_shzern.frames import (
    Cleaning,
    Mosaic,
    find_mosaic,
    hot_pixels,
    is_plain,
    pixel_noise,
    signal_of,
)
from napari_shzern.geometry import Lattice, LatticeKind
from napari_shzern.problems import NoSpotsError
from napari_shzern.ranks import median
from napari_shzern.spots.lattice_search import find_scale
from napari_shzern.spots.lattice_walk import distinct_peaks, grow_lattice
from napari_shzern.spots.renumbering import number_like

FEWEST_SPOTS = 7
_SPOTS_TO_JUDGE_WIDTH = 400
_WORTH_SHOWING = 0.02  # of a strong peak; fainter ones off the lattice are side lobes


@dataclass(frozen=True, eq=False)
class Located:
    """A cleaned frame, and its spots to within a fraction of their width."""

    pixels: Floats
    noise: float
    cleaning: Cleaning
    kind: LatticeKind
    pitch_px: float
    binning: int  # of the pyramid's level at which they were found
    indices: Ints
    positions_px: Floats
    strengths: Floats
    rejected_px: Floats
    strays: float  # blobs off the lattice that are as strong as a spot, for each spot

    @property
    def bright_px(self) -> Floats:
        """A sample of the brighter spots."""
        bright = self.positions_px[self.strengths >= median(self.strengths)]
        return np.asarray(bright[:: 1 + len(bright) // _SPOTS_TO_JUDGE_WIDTH])


def locate_spots(frame: Frame, dark: Frame | None, name: str, like: Lattice | None) -> Located:
    """Find the spots, numbered along the axes of the lattice that they should be `like`.

    Raises NoSpotsError, calling the frame `name`, where it holds no lattice.
    """
    signal, pitch = signal_of(frame, dark, name), None if like is None else like.pitch_px
    counts = frame if is_plain(frame, dark) else signal
    located = _locate_without_hot_pixels(signal, counts, name, pitch)
    mosaic = find_mosaic(signal, located.bright_px, max(0.4 * located.pitch_px, 3.5))
    if mosaic is not None:
        located = _locate_in_mosaic(signal, mosaic, located, name, pitch)
    if like is None:
        return located
    indices = number_like(located.kind, located.indices, located.positions_px, like)
    return replace(located, kind=like.kind, indices=indices)


def refuse_negative(frame: Frame, name: str) -> None:
    """Raise if the frame's dark spots form a much stronger lattice than its bright ones."""
    signal = signal_of(frame, None, name)
    noise = pixel_noise(signal)
    negative = find_scale(-signal, noise)
    if negative is None:
        return
    positive = find_scale(signal, noise)
    if positive is None or negative.energy > 4 * positive.energy:
        raise NoSpotsError(
            f"The {name} has dark spots on a bright ground, so its counts are inverted; save it "
            "again without inverting."
        )


def _locate_in_mosaic(
    signal: Floats, mosaic: Mosaic, first: Located, name: str, pitch_px: float | None
) -> Located:
    level = mosaic.levelled(signal)
    spikes = hot_pixels.find_spikes(level, pixel_noise(level), level)
    hot = spikes.hot(*hot_pixels.limits(level, first.bright_px, min(first.binning, 2)))
    even = mosaic.evened(signal, hot)
    located = _locate_without_hot_pixels(even, even, name, pitch_px)
    cleaning = Cleaning(np.vstack([hot, located.cleaning.hot]), mosaic)
    pixels = cleaning.apply(signal) if len(located.cleaning.hot) else even
    return replace(located, pixels=pixels, cleaning=cleaning)


def _locate_without_hot_pixels(
    raw: Floats, counts: Frame, name: str, pitch_px: float | None
) -> Located:
    noise = pixel_noise(counts)
    spikes = hot_pixels.find_spikes(raw, noise, counts)
    hot = spikes.hot(hot_pixels.FIRST_WIDTH_LIMIT)
    located = _locate(raw, noise, pitch_px, hot)
    if located is None and len(hot) >= FEWEST_SPOTS:
        # Coarse pixels make the spots themselves as sharp as hot pixels.
        located = _locate(raw, noise, pitch_px, hot[:0])
    if located is None:
        raise _no_lattice(Cleaning(hot).apply(raw), noise, name)
    width, height = hot_pixels.limits(raw, located.bright_px, min(located.binning, 2))
    truly_hot = spikes.hot(width, height)
    if len(truly_hot) < len(spikes.hot(hot_pixels.FIRST_WIDTH_LIMIT, height)):
        # Some of what was taken for hot pixels was spots.
        located = _locate(raw, noise, pitch_px, truly_hot) or located
    pixels = Cleaning(truly_hot).apply(raw)
    return replace(located, pixels=pixels, cleaning=Cleaning(truly_hot))


def _locate(raw: Floats, noise: float, pitch_px: float | None, hot: Ints) -> Located | None:
    pixels = Cleaning(hot).apply(raw)
    scale = find_scale(pixels, noise, pitch_px)
    if scale is None:
        return None
    peaks, others = scale.peaks, distinct_peaks(scale)
    members, indices = grow_lattice(scale, others)
    if len(members) < FEWEST_SPOTS or np.linalg.matrix_rank(indices) < 2:
        return None
    others[members] = False
    strengths = peaks.strengths[members]
    others &= peaks.strengths > _WORTH_SHOWING * peaks.strong
    return Located(
        pixels=pixels,
        noise=noise,
        cleaning=Cleaning(hot),
        kind=scale.kind,
        pitch_px=scale.pitch_px,
        binning=peaks.binning,
        indices=indices,
        positions_px=peaks.positions_px[members],
        strengths=strengths,
        rejected_px=peaks.positions_px[others],
        strays=np.count_nonzero(peaks.strengths[others] > median(strengths) / 2) / len(members),
    )


def _no_lattice(pixels: Floats, noise: float, name: str) -> NoSpotsError:
    if np.ptp(pixels) < 14 * noise:
        return NoSpotsError(
            f"The {name} holds only noise, with no spots; check the light and raise the exposure."
        )
    return NoSpotsError(
        f"The {name} shows no square or hexagonal lattice of spots; check that it is a "
        "Hartmannogram, in focus, with 16 spots or more at least 6 pixels apart."
    )
