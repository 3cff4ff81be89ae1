"""Lenslet outlines clipped to the pupil: their straight edges and their lit areas.

Arrays here have the lenslets along the last axis, which suits vector units and GPUs alike.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.problems import InputError, require_obscuration

# A lenslet with less of its area lit counts as dark: its averages would be rounding error.
_LEAST_LIT_FRACTION = 1e-9
_FURTHEST_CORNER = 1e9


@dataclass(frozen=True, eq=False)
class Outlines:
    """`edges` is (4, corners, lenslets): x and y of each edge's start, then of its step.

    `edges` are clipped to the unit disc. For the lit lenslets that reach into the obscuration,
    listed in `obscured`, `hole_edges` are clipped to that, and `hole_arcs_rad` is how much of its
    circle lies within them.
    """

    areas: Floats
    edges: Floats
    obscured: Ints
    hole_edges: Floats
    hole_arcs_rad: Floats


def lit_areas(cells: ArrayLike, obscuration: float = 0.0) -> Floats:
    """The area of each cell within the unit pupil; `cells` as for `average_zernikes`."""
    return clip_outlines(cells, obscuration).areas


def clip_outlines(cells: ArrayLike, obscuration: float) -> Outlines:
    """Clip cells of shape (lenslets, corners, 2) to the unit disc or annulus."""
    obscuration = require_obscuration(obscuration)
    edges = _edges(cells)
    x, y, dx, dy = edges
    # Taken about a corner, so that a small cell far from the centre keeps its digits.
    areas = 0.5 * ((x[1:-1] - x[0]) * dy[1:-1] - (y[1:-1] - y[0]) * dx[1:-1]).sum(axis=0)
    # A cell that has collapsed to a line comes out on either side of zero.
    rounding = 1e-12 * np.einsum("ijk,ijk->k", edges[2:], edges[2:])
    _require_anticlockwise(areas < -rounding)
    least = np.where(areas > rounding, _LEAST_LIT_FRACTION * np.minimum(areas, np.pi), np.inf)

    cut = np.flatnonzero((x * x + y * y).max(axis=0) > 1)
    obscured = cut[:0]
    if obscuration:
        gaps = np.maximum(np.maximum(edges[:2].min(axis=1), -edges[:2].max(axis=1)), 0.0)
        obscured = np.flatnonzero((gaps * gaps).sum(axis=0) < obscuration**2)

    # Both circles in one pass: there are so few cells on them that each call is what costs.
    radii = np.repeat([1.0, obscuration], [len(cut), len(obscured)])
    clipped, parts, arcs = _clip(edges.take(np.concatenate([cut, obscured]), axis=2), radii)
    edges[..., cut], areas[cut] = clipped[..., : len(cut)], parts[: len(cut)]
    areas[obscured] -= parts[len(cut) :]
    areas[areas <= least] = 0.0
    kept = np.flatnonzero((areas[obscured] > 0) & (parts[len(cut) :] > 0))
    holes = len(cut) + kept
    return Outlines(areas, edges, obscured[kept], clipped.take(holes, axis=2), arcs[holes])


def _edges(cells: ArrayLike) -> Floats:
    expected = "The cells must be an array of (lenslets, corners, 2), with at least 3 corners"
    try:
        corners = np.asarray(cells)
    except ValueError as error:
        raise InputError(f"{expected}, and as many in each cell.") from error
    if corners.dtype.kind not in "fiu":
        raise InputError(f"{expected}, of real numbers, not of {corners.dtype.name}.")
    if corners.ndim != 3 or corners.shape[1] < 3 or corners.shape[2] != 2:
        raise InputError(f"{expected}, not {corners.shape}.")
    edges = np.empty((4, corners.shape[1], len(corners)))
    starts, steps = edges[:2], edges[2:]
    starts[:] = corners.T
    if not -_FURTHEST_CORNER < starts.min(initial=0) <= starts.max(initial=0) < _FURTHEST_CORNER:
        raise InputError(
            f"The cells' corners must be finite, and within {_FURTHEST_CORNER:g} pupil radii."
        )
    np.subtract(starts[:, 1:], starts[:, :-1], out=steps[:, :-1])
    np.subtract(starts[:, 0], starts[:, -1], out=steps[:, -1])
    return edges


def _require_anticlockwise(clockwise: Mask) -> None:
    if clockwise.any():
        raise InputError(
            f"The corners of cell {clockwise.argmax()} run clockwise; give them anticlockwise, "
            "with x to the right and y up."
        )


def _clip(edges: Floats, radii: Floats) -> tuple[Floats, Floats, Floats]:
    """The edges' parts within centred discs, the cells' areas there, and their arcs of them."""
    x, y, dx, dy = edges
    length2 = np.maximum(dx * dx + dy * dy, 1e-200)
    along, across = x * dx + y * dy, x * dy - y * dx
    half_chord = np.sqrt(np.maximum(radii**2 * length2 - across * across, 0.0))
    enter = np.minimum(np.maximum((-along - half_chord) / length2, 0.0), 1.0)
    leave = np.minimum(np.maximum((half_chord - along) / length2, 0.0), 1.0)
    inside = leave - enter

    # What lies outside the disc stands for the arc that it covers, seen from the centre.
    end_x, end_y, rest = x + dx, y + dy, 1 - leave
    arcs = np.arctan2(enter * across, x * x + y * y + enter * along)
    arcs += np.arctan2(rest * across, end_x * end_x + end_y * end_y - rest * (along + length2))
    arcs = arcs.sum(axis=0)
    # Where no edge enters the disc, the cell holds all of it or none.
    entered = inside > 0
    arcs = np.where(entered.any(axis=0), arcs, np.rint(arcs / (2 * np.pi)) * (2 * np.pi))
    areas = 0.5 * ((inside * across).sum(axis=0) + radii**2 * arcs)

    clipped = edges * inside
    clipped[:2] = (edges[:2] + enter * edges[2:]) * entered
    return clipped, areas, arcs
