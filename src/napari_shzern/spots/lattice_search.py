"""Finding the scale at which a frame's blobs form a lattice."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Complexes, Floats
from napari_shzern.geometry import LatticeKind, to_row_col, to_xy
from napari_shzern.problems import MAX_SPOTS, InputError
from napari_shzern.ranks import median, percentile
from napari_shzern.spots.peaks import Peaks, find_peaks
from napari_shzern.spots.pyramid import Pyramid

_FEWEST_PEAKS = 7
_FEWEST_REGULAR, _PEAKS_TO_JUDGE = 4, 600
# Levels are tried with the peaks above each of these shares of the strong ones.
_SHARES = (0.5, 0.2, 0.05, 0.0)
_STEP_TOLERANCE = 0.2  # pitches
_SMALLEST_PITCH = 4.5  # pixels of the level; below it the band-pass merges neighbours
_PARTED_PITCH = 5.5
_GHOST_SHARE = 0.3
_MOST_OBLONG = (
    1.8  # one step over the other, as when astigmatism stretches and shrinks by a quarter
)


@dataclass(frozen=True, eq=False)
class Scale:
    """One level's peaks, and the lattice that the stronger of them suggest."""

    peaks: Peaks
    kind: LatticeKind
    basis_px: Floats  # as in Lattice, but free to stretch and shear with the aberration
    regular: int  # how many peaks have their neighbours in the right places
    seed: int  # one of them, near the middle
    strength: float  # of the weaker regular peaks

    @cached_property
    def pitch_px(self) -> float:
        """The mean length of the two steps."""
        return float(np.linalg.norm(self.basis_px, axis=1).mean())

    @property
    def energy(self) -> float:
        """How much of the frame this explains. Ghosts and moiré are many, but weak."""
        return self.regular * (self.strength * self.peaks.binning) ** 2


def find_scale(pixels: Floats, noise: float, pitch_px: float | None = None) -> Scale | None:
    """The lattice that explains most of the frame, at the level that shows it best.

    The level that suits `pitch_px` is tried first, and then the others from the coarsest.
    """
    pyramid = Pyramid(pixels)
    suited = int(math.log2(pitch_px / _PARTED_PITCH)) if pitch_px else None
    scales: list[Scale] = []
    for step in sorted(range(1, pyramid.height), key=lambda step: (step != suited, -step)):
        for scale in _scales_of(find_peaks(pyramid.level(step), 2**step, noise)):
            scales.append(scale)
            if scale in _like_the_best(scales) and _settles_it(scale, pixels):
                return scale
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


def _settles_it(scale: Scale, pixels: Floats) -> bool:
    """Whether the finer levels, which cost four times as much each, can have nothing to add.

    The level must part the spots, show many and little else, and keep a fair part of their height.
    The moiré of a finer lattice does not.
    """
    peaks = scale.peaks
    if scale.pitch_px < _PARTED_PITCH * peaks.binning or scale.regular < max(100, 0.8 * len(peaks)):
        return False
    middle = np.rint(peaks.positions_px[scale.seed]).astype(int)
    reach = math.ceil(scale.pitch_px)
    around = pixels[tuple(slice(max(k - reach, 0), k + reach) for k in middle)]
    tall = peaks.strengths[scale.seed] > 0.02 * np.ptp(around)
    return bool(tall and _murk(peaks) < 1.1 and _well_above_noise(peaks))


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
            if scale := lattice_among(peaks, count):
                yield scale


def lattice_among(peaks: Peaks, count: int) -> Scale | None:
    """The lattice of the `count` strongest peaks, if they form one."""
    points = peaks.positions_px[:count]
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    distances, nearest = tree.query(points[:: 1 + count // 120], k=min(9, count))
    if median(distances[:, 2]) < _SMALLEST_PITCH * peaks.binning:
        return None
    if (suggested := _basis_of(points[nearest[:, 1:]] - points[nearest[:, :1]])) is None:
        return None
    kind, basis = suggested
    pitch = float(np.linalg.norm(basis, axis=1).mean())
    moves = [basis[0], basis[1]] + ([basis[1] - basis[0]] if kind == "hexagonal" else [])
    stride = 1 + count // _PEAKS_TO_JUDGE
    wanted = points[::stride, None] + np.concatenate([moves, np.negative(moves)])
    _, found = tree.query(wanted, distance_upper_bound=_STEP_TOLERANCE * pitch)
    # Where the streaks of two spots meet, a faint ghost sits half-way; it is no neighbour.
    strengths = np.append(peaks.strengths[:count], 0)
    neighbours = (strengths[found] > _GHOST_SHARE * strengths[:-1:stride, None]).sum(axis=1)
    regular = np.flatnonzero(neighbours > len(moves))
    if len(regular) < max(_FEWEST_REGULAR, 0.3 * len(wanted)):
        return None
    best = stride * regular[neighbours[regular] == neighbours.max()]
    regular *= stride
    if len(regular) * stride > 1.1 * MAX_SPOTS:  # nearer to the limit, the walk counts them
        raise too_many_spots()
    middle = np.average(points[regular], axis=0, weights=peaks.strengths[regular])
    seed = best[np.linalg.norm(points[best] - middle, axis=1).argmin()]
    strength = percentile(peaks.strengths[regular], 25)
    return Scale(peaks, kind, basis, len(regular) * stride, int(seed), strength)


def _basis_of(steps: Floats) -> tuple[LatticeKind, Floats] | None:
    """The two shortest steps that most peaks share, from the steps (peaks, neighbours, 2).

    They are free to stretch and shear, so the kind is only what the lattice looks like.
    """
    every = to_xy(steps) @ (1, 1j)
    trials, every = every[:: 1 + len(every) // 10].ravel(), every.ravel()
    alike = np.abs(every - trials[:, None]) < _STEP_TOLERANCE * np.abs(trials)[:, None]
    support = alike.sum(axis=1)
    common = np.flatnonzero(support >= 0.6 * support.max())
    first = common[np.abs(trials[common]).argmin()]
    across = common[np.abs(np.sin(np.angle(trials[common] / trials[first]))) > 0.6]
    if not len(across):
        return None
    a, b = (_typical(every, trials[k]) for k in (first, across[np.abs(trials[across]).argmin()]))
    b -= a * round((b / a).real)
    if abs(b) > _MOST_OBLONG * abs(a):
        return None
    # As in Lattice: the second step anticlockwise of the first, and the first nearest to x.
    b *= math.copysign(1, (b / a).imag)
    if abs(math.cos(np.angle(b / a))) < 0.26:
        ring = [a, b, -a, -b]
    else:
        b += a * ((b / a).real < 0)
        ring = [a, b, b - a, -a, -b, a - b]
    start = int(np.abs(np.angle(ring)).argmin())
    basis = to_row_col([(step.real, step.imag) for step in (ring + ring)[start : start + 2]])
    return "square" if len(ring) == 4 else "hexagonal", basis


def _typical(steps: Complexes, guess: complex) -> complex:
    both = np.concatenate([steps, -steps])
    for _ in range(2):
        near = both[np.abs(both - guess) < 1.5 * _STEP_TOLERANCE * abs(guess)]
        guess = complex(median(near.real), median(near.imag)) if len(near) else guess
    return guess


def too_many_spots() -> InputError:
    """The refusal of a frame past the limit on spots."""
    return InputError(f"The frame has more spots than the limit of {MAX_SPOTS:,}; crop it.")
