"""Which part of each lenslet a round beam lights. Lengths are in pitches."""

from functools import cache

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Lattice, LatticeKind, Pupil

_POINTS_ACROSS = 6
POINT_BLUR = 0.07  # so that the points of a cell merge into an even light
_CELL_BLUR = 0.29  # the RMS extent of a cell along any direction


@cache
def cell_points(kind: LatticeKind) -> Floats:
    """(points, 2), spread evenly over one lenslet, from its middle."""
    lattice, count = Lattice(kind, 1.0), _POINTS_ACROSS
    if kind == "square":
        return lattice.positions((np.indices((count, count)).reshape(2, -1).T + 0.5) / count - 0.5)
    # The middles of the small triangles that tile the hexagon.
    corners = lattice.cells(np.zeros((1, 2)))[0]
    up = [(i + 1 / 3, j + 1 / 3) for i in range(3) for j in range(3 - i)]
    down = [(i + 2 / 3, j + 2 / 3) for i in range(2) for j in range(2 - i)]
    return np.vstack([np.divide(up + down, 3) @ corners[[k - 1, k]] for k in range(6)])


def soft_step(x: Floats) -> Floats:
    """The normal distribution's integral to within 0.0003, in a fraction of the time."""
    return np.asarray(0.5 + 0.5 * np.tanh(x * (0.7979 + 0.0357 * x * x)))


def lit_share(distances: Floats, radius: float | Floats, hole: float | Floats = 0.0) -> Floats:
    """About how much of a lenslet is lit, from its distance to the pupil's centre."""
    # A cell's mean distance from the centre is a little more than that of its middle.
    mean = np.sqrt(distances**2 + _CELL_BLUR**2)
    inside = soft_step((radius - mean) / _CELL_BLUR)
    if not np.any(hole):
        return inside
    return np.asarray(inside - (hole > 0) * soft_step((hole - mean) / _CELL_BLUR))


def lit_by(pupil: Pupil, centres: Floats, pitch: float = 1.0) -> Floats:
    """About how much of the lenslet at each (row, column) lies in a pupil of the same unit."""
    distances = np.hypot(centres[..., 0] - pupil.row, centres[..., 1] - pupil.col)
    radius = pupil.radius / pitch
    return lit_share(distances / pitch, radius, radius * pupil.obscuration)


def lit_points(points: Floats, pupil: Pupil) -> Floats:
    """How much light the pupil gives each (row, column), from 0 to 1."""
    distances = np.hypot(points[..., 0] - pupil.row, points[..., 1] - pupil.col)
    lit = soft_step((pupil.radius - distances) / POINT_BLUR)
    if pupil.obscuration:
        lit -= soft_step((pupil.obscuration * pupil.radius - distances) / POINT_BLUR)
    return np.asarray(lit)
