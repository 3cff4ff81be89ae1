"""Zonal integration: a height at each lenslet, from the slopes alone, by least squares.

The rise between two neighbours is the mean of their slopes, after Southwell (J. Opt. Soc. Am. 70,
998). With four slopes in a line it is (7(s₁ + s₂) − (s₀ + s₃))/12, which is of higher order and
allows for each slope being a mean over its lenslet. Lengths are in pitches, on the unit lattice.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse
from scipy.sparse import csgraph, linalg

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Lattice, LatticeKind, rows_at, steps_within

_WELL_LIT = 0.5
_LEAST_WEIGHT = 0.02
_MOST_ITERATIONS = 300


@dataclass(frozen=True, eq=False)
class Zones:
    """Lenslets and their slopes. A partly lit one measures the slope at the centre of its light."""

    kind: LatticeKind
    indices: Ints
    slopes: Floats  # (lenslets, 2), in height for each pitch
    lit: Floats  # from 0 to 1
    inwards: Floats  # unit vectors away from the beam's edge; zero where there is none

    @property
    def places(self) -> Floats:
        """Where the slopes were measured."""
        middles = Lattice(self.kind, 1.0).positions(self.indices)
        return np.asarray(middles + self.inwards * (1 - self.lit[:, None]) / 2)

    def neighbours(self, steps: Ints) -> Ints:
        """(lenslets, steps): the row of the lenslet each step away, or −1."""
        return rows_at(self.indices, self.indices[:, None] + steps)


def find_islands(kind: LatticeKind, indices: Ints) -> Ints:
    """For each lenslet, the number of the group that it is joined to by its sides."""
    around = rows_at(indices, indices[:, None] + steps_within(kind, 1.0)[0])
    own, step = np.nonzero(around >= 0)
    links = sparse.coo_array((np.ones(len(own)), (own, around[own, step])), (len(indices),) * 2)
    return np.asarray(csgraph.connected_components(links, directed=False)[1])


def integrate(zones: Zones, islands: Ints) -> Floats:
    """The height at each of `zones.places`, with a mean of zero on each island."""
    start, end, rise = _rises(zones)
    # A partly lit lenslet's spot is both fainter and wider.
    weights = np.maximum(np.minimum(zones.lit[start], zones.lit[end]) ** 2, _LEAST_WEIGHT)
    links, count = np.arange(len(rise)), len(zones.indices)
    difference = sparse.csr_array(
        (np.repeat([1.0, -1.0], len(rise)), (np.tile(links, 2), np.concatenate([end, start]))),
        shape=(len(rise), count),
    )
    # Tying one lenslet of each island to zero settles the heights that slopes cannot give.
    ties = np.zeros(count)
    ties[np.unique(islands, return_index=True)[1]] = 1
    normal = difference.T @ (sparse.diags_array(weights) @ difference) + sparse.diags_array(ties)
    heights = _solve(normal.tocsr(), difference.T @ (weights * rise), zones.indices)
    means = np.bincount(islands, zones.lit * heights) / np.bincount(islands, zones.lit)
    return np.asarray(heights - means[islands])


def _rises(zones: Zones) -> tuple[Ints, Ints, Floats]:
    """Each pair of neighbours once, and the rise from the first to the second."""
    steps, directions = steps_within(zones.kind, 1.0)
    places, found = zones.places, []
    for step, direction in zip(steps, directions, strict=True):
        if tuple(step) < (0, 0):
            continue
        before, end, after = zones.neighbours(np.outer([-1, 1, 2], step)).T
        start = np.flatnonzero(end >= 0)
        before, end, after = before[start], end[start], after[start]
        mean = (zones.slopes[start] + zones.slopes[end]) / 2
        rise = (mean * (places[end] - places[start])).sum(axis=1)
        # The rule is the mean less a twelfth of each end's second difference. At an edge, one of
        # those stands for both.
        along = zones.slopes @ direction
        whole = np.append(
            (zones.lit > 0.9) | (~zones.inwards.any(axis=1) & (zones.lit > _WELL_LIT)), False
        )
        usable = np.array([whole[before], whole[after]]) & whole[start] & whole[end]
        bends = [
            along[before] - 2 * along[start] + along[end],
            along[start] - 2 * along[end] + along[after],
        ]
        rise -= (usable * bends).sum(axis=0) / np.maximum(usable.sum(axis=0), 1) / 6
        found.append((start, end, rise))
    start, end, rise = map(np.concatenate, zip(*found, strict=True))
    return start, end, rise


def _solve(normal: sparse.csr_array, right: Floats, indices: Ints) -> Floats:
    """Conjugate gradients, guided by the exact solution for the rectangle round the beam.

    That takes about as many steps for any number of lenslets, where a factorisation's cost grows
    with their power 1.5. A beam too tortuous for it is factorised after all.
    """
    place = tuple((indices - indices.min(axis=0)).T)
    shape = [fft.next_fast_len(int(side) + 1, real=True) for side in np.ptp(indices, axis=0)]
    rows, cols = (2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in shape)
    stiffness = np.add.outer(rows, cols)
    stiffness[0, 0] = 1 / stiffness.size
    diagonal = normal.diagonal()

    def guess(residual: Floats) -> Floats:
        grid = np.zeros(shape)
        grid[place] = residual
        smooth = fft.idctn(fft.dctn(grid, norm="ortho") / stiffness, norm="ortho")
        return np.asarray(smooth[place] + residual / diagonal)

    guide = linalg.LinearOperator(normal.shape, guess, dtype=float)
    heights, unfinished = linalg.cg(normal, right, rtol=1e-8, maxiter=_MOST_ITERATIONS, M=guide)
    return np.asarray(linalg.spsolve(normal.tocsc(), right) if unfinished else heights)
