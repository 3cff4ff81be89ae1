"""Giving peaks their lattice indices, by walking from neighbour to neighbour."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import LocalFit, sites_around
from napari_shzern.problems import MAX_SPOTS
from napari_shzern.ranks import median, percentile
from napari_shzern.spots.lattice_search import Scale, too_many_spots

_OWN_GROUND = 0.4  # pitches around a spot that hold no other
_SHARE_OF_NEARBY = 0.13
_SHARE_OF_STRONG = 0.004
_STREAK = 0.15  # of the strong peaks' roundness
_CLUTTERED = 0.25  # peaks off the lattice, for each one on it
_FLAT = (2**32, 1)  # makes one number of two indices
_EXACT = 0.15
_TOLERANCE = 0.27  # pitches between a peak and the place that its neighbours predict
# The walk jumps this far over dead lenslets and spider vanes, but only on to a clear spot.
_JUMP = 3.0
_JUMP_TOLERANCE = 0.15
_JUMP_STRENGTH = 0.4


def distinct_peaks(scale: Scale) -> Mask:
    """The peaks that may be spots: no side lobe, streak or faint clutter beside a bright spot."""
    peaks, pitch = scale.peaks, scale.pitch_px
    around, beside = peaks.strongest_within(1.8 * pitch, _OWN_GROUND * pitch)
    nearby = np.minimum(around, peaks.strong)
    return np.asarray(
        (peaks.strengths >= beside)
        & (peaks.strengths >= _SHARE_OF_NEARBY * nearby)
        & (peaks.strengths >= _SHARE_OF_STRONG * peaks.strong)
        & (peaks.roundness >= _STREAK * median(peaks.roundness[: peaks.count_above(0.5)]))
    )


def grow_lattice(scale: Scale, usable: Mask) -> tuple[Ints, Ints]:
    """Which of the scale's usable peaks lie on its lattice, and their indices there."""
    members, indices = _walk(scale, usable)
    strengths = scale.peaks.strengths
    clutter = np.delete(strengths, members)[np.delete(usable, members)]
    if len(clutter) <= _CLUTTERED * len(members):
        return members, indices
    # Some of so much clutter falls on the lattice by chance, and leads the walk astray.
    floor = min(1.3 * percentile(clutter, 90), 0.5 * scale.strength)
    return _walk(scale, usable & (strengths >= floor))


def _walk(scale: Scale, usable: Mask) -> tuple[Ints, Ints]:
    peaks = scale.peaks
    candidates = np.flatnonzero(usable)
    if not len(candidates):
        return candidates, np.zeros((0, 2), dtype=int)
    tree = KDTree(peaks.positions_px[candidates], balanced_tree=False, compact_nodes=False)
    seed = candidates[tree.query(peaks.positions_px[scale.seed])[1]]
    members, indices = _plain_core(scale, tree, int(np.searchsorted(candidates, seed)))
    members, free = candidates[members], usable.copy()
    free[members] = False

    def take(sites: Ints, tolerance: float, weakest: float) -> Ints:
        nonlocal members, indices
        if not free.any():
            return sites[:0]
        expected = _expected(scale, indices, peaks.positions_px[members], sites)
        misses, nearest = tree.query(expected)
        found = candidates[nearest]
        fits = (misses < tolerance * scale.pitch_px) & free[found]
        fits &= peaks.strengths[found] >= weakest
        found, first = np.unique(found[fits], return_index=True)
        taken = sites[fits][first]
        free[found] = False
        members, indices = np.concatenate([members, found]), np.concatenate([indices, taken])
        return np.asarray(taken)

    newest = indices
    while len(newest):
        if len(members) > MAX_SPOTS:
            raise too_many_spots()
        newest = take(sites_around(indices, scale.kind, 1.5, of=newest), _TOLERANCE, 0.0)
        if not len(newest):
            far = sites_around(indices, scale.kind, _JUMP)
            newest = take(far, _JUMP_TOLERANCE, _JUMP_STRENGTH * scale.strength)
    return members, indices


def _plain_core(scale: Scale, tree: KDTree, seed: int) -> tuple[Ints, Ints]:
    """The peaks around the seed that are an exact step from all their neighbours; all at once."""
    alone, count = (np.array([seed]), np.zeros((1, 2), dtype=int)), tree.n
    steps = np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    wanted = tree.data[:, None] + steps[:2] @ scale.basis_px
    links = np.full((count + 1, 4), count)
    links[:-1, :2] = tree.query(wanted, distance_upper_bound=_EXACT * scale.pitch_px)[1]
    for axis in (0, 1):
        links[links[:-1, axis], axis + 2] = np.arange(count)
    plain = (links < count).all(axis=1)
    plain[count] = False
    if not plain[seed]:
        return alone
    starts, ways = np.nonzero(plain[:, None] & plain[links])
    ends = links[starts, ways]
    firsts = np.searchsorted(starts, np.arange(count + 1))
    graph = csr_array((np.ones(len(starts)), ends, firsts), shape=(count, count))
    members, parents = breadth_first_order(graph, seed)
    parents[parents < 0] = seed
    indices = np.zeros((count, 2), dtype=int)
    down = parents[ends] == starts
    indices[ends[down]] = steps[ways[down]]
    indices[seed] = 0
    while (parents != seed).any():  # sums the steps up the tree, twice as far each time
        indices, parents = indices + indices.take(parents, axis=0), parents[parents]
    joined, flat = np.isin(starts, members, kind="table"), indices @ _FLAT
    agree = (flat[ends] - flat[starts] == (steps @ _FLAT)[ways])[joined].all()
    distinct = np.diff(np.sort(flat[members])).all()
    return (members, indices[members]) if agree and distinct else alone


def _expected(scale: Scale, indices: Ints, positions_px: Floats, sites: Ints) -> Floats:
    bend = LocalFit(indices, sites, scale.kind, degree=1, pitches=_JUMP + 0.2)
    return np.asarray(
        sites @ scale.basis_px + bend.predict(positions_px - indices @ scale.basis_px)
    )
