"""Finding the scale at which a frame's blobs form a lattice."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Lattice, LatticeKind, to_xy
from napari_shzern.problems import MAX_SPOTS, InputError
from napari_shzern.spots.peaks import Peaks, find_peaks, halve

_FEWEST_PEAKS = 7
_FEWEST_REGULAR = 4
# Levels are tried with the peaks above each of these shares of the strong ones.
_SHARES = (0.5, 0.2, 0.05, 0.0)
_STEP_TOLERANCE = 0.2  # pitches
_SMALLEST_PITCH = 4.5  # pixels of the level; below it the band-pass merges neighbours
_SMALLEST_LEVEL = 16
_GHOST_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Scale:
    """One level's peaks, and the lattice that the stronger of them suggest."""

    peaks: Peaks
    kind: LatticeKind
    basis_px: Floats  # as in Lattice, but free to stretch and shear with the aberration
    regular: int  # how many peaks have their neighbours in the right places
    seed: int  # one of them, near the middle
    strength: float  # of the weaker regular peaks

    @property
    def pitch_px(self) -> float:
        """The mean length of the two steps."""
        return float(np.linalg.norm(self.basis_px, axis=1).mean())

    @property
    def energy(self) -> float:
        """How much of the frame this explains. Ghosts and moiré are many, but weak."""
        return self.regular * (self.strength * self.peaks.binning) ** 2


def find_scale(pixels: Floats, noise: float) -> Scale | None:
    """The lattice that explains most of the frame, at the level that shows it best."""
    scales: list[Scale] = []
    level, binning = pixels, 1
    while min(level.shape) >= 2 * _SMALLEST_LEVEL:
        level, binning = halve(level), 2 * binning
        scales += _scales_of(find_peaks(level, binning, noise))
    # The full frame costs three times all the rest, and only a fine pitch needs it.
    if not any(s.peaks.binning == 2 and s.pitch_px >= 13 for s in _like_the_best(scales)):
        scales += _scales_of(find_peaks(pixels, 1, noise))
    alike = _like_the_best(scales)
    if not alike:
        return None
    # Stray light may have the lenslets' period too; sharp spots stand clear of it at a finer level.
    clearest = min((_murk(s.peaks) for s in alike if _well_above_noise(s.peaks)), default=math.inf)
    alike = [s for s in alike if _murk(s.peaks) <= 1.5 * clearest]
    most = max(s.regular for s in alike)
    complete = [s for s in alike if s.regular >= 0.9 * most]
    # The coarsest level that still parts the spots is the least moved by speckle and side lobes.
    return max(
        complete,
        key=lambda s: (s.pitch_px >= 6.5 * s.peaks.binning, s.peaks.binning, s.regular),
    )


def _murk(peaks: Peaks) -> float:
    """How many middling peaks there are to each strong one."""
    return peaks.count_above(0.2) / peaks.count_above(0.5)


def _well_above_noise(peaks: Peaks) -> bool:
    return peaks.strong > 25 * peaks.noise


def _like_the_best(scales: list[Scale]) -> list[Scale]:
    best = max(scales, key=lambda s: s.energy, default=None)
    if best is None:
        return []
    return [s for s in scales if s.kind == best.kind and abs(s.pitch_px / best.pitch_px - 1) < 0.1]


def _scales_of(peaks: Peaks) -> Iterator[Scale]:
    if len(peaks) < _FEWEST_PEAKS:
        return
    tried = 0
    for count in sorted(peaks.count_above(share) for share in _SHARES):
        if count > 1.1 * tried:
            tried = count
            if scale := _lattice_among(peaks, count):
                yield scale


def _lattice_among(peaks: Peaks, count: int) -> Scale | None:
    """The lattice of the `count` strongest peaks, if they form one."""
    points = peaks.positions_px[:count]
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    distances, nearest = tree.query(points[:: 1 + count // 500], k=7)
    pitch = float(np.median(distances[:, 2]))
    if pitch < _SMALLEST_PITCH * peaks.binning:
        return None
    steps = (points[nearest] - points[nearest[:, :1]])[np.abs(distances / pitch - 1) < 0.25]
    if not len(steps):
        return None
    kind, basis = _basis_of(steps, pitch)
    moves = [basis[0], basis[1]] + ([basis[1] - basis[0]] if kind == "hexagonal" else [])
    # Far past the limit on spots, a sample is enough to tell whether to refuse the frame.
    stride = 1 + count // (4 * MAX_SPOTS)
    wanted = points[::stride, None] + np.concatenate([moves, np.negative(moves)])
    _, found = tree.query(wanted, distance_upper_bound=_STEP_TOLERANCE * pitch)
    # Where the streaks of two spots meet, a faint ghost sits half-way; it is no neighbour.
    strengths = np.append(peaks.strengths[:count], 0)
    neighbours = (strengths[found] > _GHOST_SHARE * strengths[:-1:stride, None]).sum(axis=1)
    regular = np.flatnonzero(neighbours > len(moves))
    if len(regular) < max(_FEWEST_REGULAR, 0.3 * len(wanted)):
        return None
    if len(regular) > MAX_SPOTS or stride > 1:
        raise too_many_spots()
    best = regular[neighbours[regular] == neighbours.max()]
    middle = np.average(points[regular], axis=0, weights=peaks.strengths[regular])
    seed = best[np.linalg.norm(points[best] - middle, axis=1).argmin()]
    strength = float(np.percentile(peaks.strengths[regular], 25))
    return Scale(peaks, kind, basis, len(regular), int(seed), strength)


def _basis_of(steps: Floats, pitch: float) -> tuple[LatticeKind, Floats]:
    """The kind of lattice, by the symmetry of the steps between neighbours, and its basis."""
    x, y = to_xy(steps).T
    fourfold, sixfold = (np.exp(1j * sides * np.arctan2(y, x)).mean() for sides in (4, 6))
    if abs(fourfold) > abs(sixfold):
        ideal = Lattice("square", pitch, math.degrees(np.angle(fourfold)) / 4)
    else:
        ideal = Lattice("hexagonal", pitch, math.degrees(np.angle(sixfold)) / 6)
    basis = ideal.basis_px
    for step in basis:
        along = steps * np.sign(steps @ step)[:, None]
        near = np.linalg.norm(along - step, axis=1) < 0.35 * pitch
        if near.any():
            step[:] = np.median(along[near], axis=0)
    return ideal.kind, basis


def too_many_spots() -> InputError:
    """The refusal of a frame past the limit on spots."""
    return InputError(f"The frame has more spots than the limit of {MAX_SPOTS:,}; crop it.")
