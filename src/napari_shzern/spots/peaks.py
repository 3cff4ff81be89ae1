"""Blobs at one scale of an image pyramid."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from skimage.feature import peak_local_max
from skimage.filters import difference_of_gaussians

from napari_shzern.arrays import Floats

_SIGMAS = (1.0, 2.0)
_SIGNIFICANCE = 5.0
_GLINTS = 6
# What the band-pass leaves of unit white noise, times the binning; the same at every level to 15 %.
_NOISE_GAIN = 0.19


@dataclass(frozen=True, eq=False)
class Peaks:
    """Blobs that stand out from the noise, strongest first."""

    positions_px: Floats
    strengths: Floats
    roundness: Floats  # the ratio of the two curvatures: 1 for a disc, 0 for a streak
    binning: int
    noise: float  # of the strengths

    def __len__(self) -> int:
        return len(self.strengths)

    @property
    def strong(self) -> float:
        """The strength of a strong peak; not of the strongest, which may be a glint."""
        return float(self.strengths[min(_GLINTS, len(self) - 1)])

    def count_above(self, share: float) -> int:
        """How many peaks have at least this share of a strong one's strength."""
        return int(np.count_nonzero(self.strengths >= share * self.strong))

    def strongest_within(self, *distances_px: float) -> list[Floats]:
        """For each peak, the greatest strength within each distance of it, its own included."""
        tree = KDTree(self.positions_px, balanced_tree=False, compact_nodes=False)
        stronger, weaker = tree.query_pairs(max(distances_px), output_type="ndarray").T
        places = self.positions_px @ (1, 1j)
        apart, found = np.abs(places[stronger] - places[weaker]), []
        for distance in distances_px:
            found.append(self.strengths.copy())
            near = apart <= distance
            np.maximum.at(found[-1], weaker[near], self.strengths[stronger[near]])
        return found


def find_peaks(level: Floats, binning: int, pixel_noise: float) -> Peaks:
    """The blobs of one pyramid level, placed in the pixels of the whole frame."""
    band = difference_of_gaussians(level, *_SIGMAS, mode="nearest", truncate=3.0)
    noise = pixel_noise * _NOISE_GAIN / binning
    found = peak_local_max(band, threshold_abs=_SIGNIFICANCE * noise, exclude_border=1)
    places = found[:, 0] * band.shape[1] + found[:, 1]

    def at(down: int, right: int) -> Floats:
        return np.asarray(band.take(places + down * band.shape[1] + right), dtype=float)

    top = at(0, 0)
    bends = np.column_stack([2 * top - at(1, 0) - at(-1, 0), 2 * top - at(0, 1) - at(0, -1)])
    bends = np.maximum(bends, 1e-6 * top[:, None])
    shifts = np.column_stack([at(1, 0) - at(-1, 0), at(0, 1) - at(0, -1)]) / (2 * bends)
    twist = (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / 4
    mean, spread = bends.mean(axis=1), np.hypot((bends[:, 0] - bends[:, 1]) / 2, twist)
    positions = (found + shifts + 0.5) * binning - 0.5
    return Peaks(positions, top, (mean - spread) / (mean + spread), binning, noise)
