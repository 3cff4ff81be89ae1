"""Predicting a lenslet's value from those around it on the lattice."""

from functools import cache

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry.lattice import Lattice, LatticeKind


@cache
def steps_within(kind: LatticeKind, pitches: float) -> tuple[Ints, Floats]:
    """The index steps to every other lenslet this near, and the same steps in pitches."""
    span = range(-2 * int(pitches), 2 * int(pitches) + 1)
    steps = np.array([(i, j) for i in span for j in span if i or j])
    offsets = Lattice(kind, 1.0).positions(steps)
    near = np.linalg.norm(offsets, axis=1) <= pitches + 1e-9
    return steps[near], offsets[near]


def rows_at(indices: Ints, wanted: Ints) -> Ints:
    """The row of `indices` that holds each wanted pair of lattice indices; −1 where none does."""
    return rows_around(indices, wanted.reshape(-1, 2), np.zeros((1, 2), int)).reshape(
        wanted.shape[:-1]
    )


def rows_around(indices: Ints, sites: Ints, steps: Ints) -> Ints:
    """(sites, steps): as `rows_at`, for each of these steps from each of these sites."""
    known, starts, moves, size = _flattened(indices, sites, steps)
    table = np.full(size, -1)
    table[known] = np.arange(len(indices))
    return table.take(starts[:, None] + moves)


def neighbour_rows(indices: Ints, kind: LatticeKind, pitches: float) -> Ints:
    """(lenslets, neighbours): the rows of each one's neighbours this near; −1 where none is."""
    return rows_around(indices, indices, steps_within(kind, pitches)[0])


def sites_around(indices: Ints, kind: LatticeKind, pitches: float, of: Ints | None = None) -> Ints:
    """The sites that are not in `indices`, but this near to one of them (or to one in `of`)."""
    sites, steps = indices if of is None else of, steps_within(kind, pitches)[0]
    known, starts, moves, size = _flattened(indices, sites, steps)
    reached = np.full(size, -1)
    reached[(starts[:, None] + moves).ravel()] = np.arange(len(sites) * len(steps))
    reached[known] = -1
    site, step = np.divmod(reached[reached >= 0], len(steps))
    return np.asarray(sites[site] + steps[step])


def _flattened(indices: Ints, sites: Ints, steps: Ints) -> tuple[Ints, Ints, Ints, int]:
    """Each as places in one flat table that has room for every step, and that table's size."""
    i, j = (np.concatenate([indices[:, axis], sites[:, axis]]) for axis in (0, 1))
    reach = int(np.abs(steps).max())
    i -= i.min() - reach
    j -= j.min() - reach
    width = int(j.max()) + reach + 1
    places, size = i * width + j, (int(i.max()) + reach + 1) * width
    return places[: len(indices)], places[len(indices) :], steps @ (width, 1), size


def share_of_neighbours(indices: Ints, kind: LatticeKind, flux: Floats) -> Floats:
    """Each flux over that of a well-lit lenslet nearby, from 0 to 1: about the lit fraction."""
    rows = neighbour_rows(indices, kind, 1.8)
    around = np.sort(np.where(rows >= 0, flux[rows], 0), axis=1)
    # The second brightest, so that one glint does not dim its neighbours.
    well_lit = np.maximum(around[:, -2], np.finfo(np.float32).tiny)
    return np.asarray(np.clip(flux, 0, well_lit) / well_lit)


class LocalFit:
    """A polynomial through the neighbours of each wanted site, the site itself left out.

    `rows` lists each site's neighbours among the known ones, and `shares` what each adds to
    the prediction.
    """

    def __init__(
        self,
        known: Ints,
        wanted: Ints,
        kind: LatticeKind,
        *,
        degree: int,
        pitches: float,
        trust: Floats | None = None,
    ) -> None:
        steps, offsets = steps_within(kind, pitches)
        self.rows = rows_around(known, wanted, steps)
        weights = (self.rows >= 0) / (offsets**2).sum(axis=1)
        if trust is not None:
            weights = weights * trust[self.rows]
        if degree == 0:
            self.shares = weights / (weights.sum(axis=1, keepdims=True) + 1e-12)
            return
        powers = [(p, total - p) for total in range(degree + 1) for p in range(total + 1)]
        terms = np.prod(offsets[:, None, :] ** np.array(powers), axis=2)
        products = (terms[:, :, None] * terms[:, None, :]).reshape(len(terms), -1)
        normal = (weights @ products).reshape(-1, len(powers), len(powers))
        # A light damping keeps the fit defined where the neighbours are few or in one line.
        normal += np.diag([1e-12] + [3e-3] * (len(powers) - 1))
        first = np.broadcast_to(np.eye(len(powers))[:, :1], (len(normal), len(powers), 1))
        self.shares = weights * (np.linalg.solve(normal, first)[..., 0] @ terms.T)

    def predict(self, values: Floats) -> Floats:
        """(wanted, k) from the values (known, k); zero at a site with no neighbours."""
        return np.asarray((self.shares[:, None, :] @ values.take(self.rows, axis=0))[:, 0])

    @property
    def noise_gain(self) -> Floats:
        """The noise in a site's departure from its prediction, over that of one value."""
        return np.asarray(np.sqrt(1 + (self.shares**2).sum(axis=1)))


def fit_affine(indices: Ints, positions_px: Floats) -> Floats:
    """(3, 2): the two lattice steps, free to stretch and shear, and then the origin."""
    terms = np.vstack([indices.T, np.ones(len(indices))])
    return np.asarray(np.linalg.lstsq(terms @ terms.T, terms @ positions_px)[0])


def extend(indices: Ints, positions_px: Floats, wanted: Ints, kind: LatticeKind) -> Floats:
    """Where spots would lie at the wanted sites: on the lattice, bent as the nearest spots are."""
    affine = fit_affine(indices, positions_px)
    straight = indices @ affine[:2] + affine[2]
    bend = LocalFit(indices, wanted, kind, degree=1, pitches=3.2)
    return np.asarray(wanted @ affine[:2] + affine[2] + bend.predict(positions_px - straight))
