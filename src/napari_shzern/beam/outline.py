"""The beam's outline as points between lit and dark lenslets, and the shape that they trace.

Lengths are in pitches, and a circle is (row, column, radius).
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import ConvexHull

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam.light import Light
from napari_shzern.geometry import steps_within
from napari_shzern.ranks import median

# "unbounded" fills the chip, and "fading" has no edge before its spots grow too faint.
BeamShape = Literal["round", "oval", "angular", "unbounded", "fading"]

_DEEPEST = 1.0  # within the hull; an edge further in is that of a hole or a dead lenslet
_LEAST_RIM_SEEN = 0.36
_MOST_BEYOND = 0.08  # of the outline's points


@dataclass(frozen=True, eq=False)
class Outline:
    """`real` marks the points at which the light ends, rather than the chip."""

    points: Floats
    real: Mask
    hull: Floats  # (sides, 3): n·point + offset is the distance outside each side
    tolerance: float  # how far a point may stray from a round beam's circle


def trace_outline(light: Light, members: Mask, shares: Floats, scatter: float) -> Outline:
    """Where the lit share crosses a half, between each member and its dark neighbours."""
    offsets = steps_within(light.kind, 1.0)[1]
    inner = np.flatnonzero(members)
    around = light.neighbours[inner]
    which, way = np.nonzero((around < 0) | ~members[around])
    inner, outer = inner[which], around[which, way]
    # A straight edge lights as much of the two lenslets as it lies beyond the first one's start.
    beyond = np.where(outer < 0, 0, np.clip(shares[outer], 0, 0.5))
    reach = np.clip(shares[inner], 0.3, 1) + beyond - 0.5
    points = light.sites[inner] + reach[:, None] * offsets[way]
    hull = ConvexHull(points, qhull_options="QJ").equations
    outermost = (points @ hull[:, :2].T + hull[:, 2]).max(axis=1) > -_DEEPEST
    tolerance = 0.2 + 0.005 * float(np.ptp(points, axis=0).max()) + 0.4 * scatter
    return Outline(points[outermost], outer[outermost] >= 0, hull, tolerance)


def name_shape(outline: Outline) -> tuple[BeamShape, Floats]:
    """The beam's shape, and its circle: the rim if it is round, and else the largest inside it.

    A beam is round if a good part of one circle is seen as an edge and no light lies beyond it,
    however much else is blocked or off the chip.
    """
    edge = outline.points[outline.real]
    if len(edge) >= 6:
        if _is_oval(outline):
            return "oval", largest_inside(outline)
        circle = _best_circle(edge, outline.points, outline.tolerance)
        beyond = _outside(outline.points, circle) > 2 * outline.tolerance
        if (
            beyond.mean() <= _MOST_BEYOND
            and _rim_seen(edge, circle, outline.tolerance) >= _LEAST_RIM_SEEN
        ):
            return "round", circle
    return "angular" if outline.real.mean() > 0.5 else "unbounded", largest_inside(outline)


def _outside(points: Floats, circle: Floats) -> Floats:
    """Each point's distance outside a circle, or outside each of several."""
    row, col, radius = circle.T[..., None]
    return np.asarray(np.sqrt((points[:, 0] - row) ** 2 + (points[:, 1] - col) ** 2) - radius)


def _best_circle(edge: Floats, every: Floats, tolerance: float) -> Floats:
    """Of the circles through three points, the one with most on it and least beyond; refined."""
    middle = every.mean(axis=0)
    edge = edge[np.argsort(np.arctan2(*(edge - middle).T))]
    starts = np.linspace(0, len(edge), 24, endpoint=False)[:, None, None]
    spans = np.outer([0.1, 0.17, 0.25, 0.33], np.arange(3)) * len(edge)
    triples = edge[(starts + spans).astype(int).reshape(-1, 3) % len(edge)] - middle
    design = np.concatenate([2 * triples, np.ones((len(triples), 3, 1))], axis=2)
    normal = design.mT @ design + 1e-9 * np.eye(3)
    found = np.linalg.solve(normal, design.mT @ (triples**2).sum(axis=2, keepdims=True))[..., 0]
    radii = np.sqrt(np.abs(found[:, 2] + (found[:, :2] ** 2).sum(axis=1)))
    circles = np.column_stack([found[:, :2] + middle, radii])
    on = (1 / (1 + (_outside(edge, circles) / tolerance) ** 2)).sum(axis=1)
    beyond = (_outside(every, circles) > 2 * tolerance).sum(axis=1)
    # A straight side is an arc of a huge circle.
    possible = radii < np.ptp(every, axis=0).sum()
    circle: Floats = circles[np.where(possible, on - beyond, -np.inf).argmax()]
    for _ in range(4):
        misses = _outside(edge, circle)
        outwards = (edge - circle[:2]) / np.maximum(misses + circle[2], 1e-9)[:, None]
        weights = 1 / (1 + (misses / (1.5 * tolerance)) ** 2)
        design = np.column_stack([outwards, np.ones(len(edge))]) * weights[:, None]
        circle = circle + np.clip(np.linalg.lstsq(design, misses * weights)[0], -1, 1)
    return circle


def _rim_seen(edge: Floats, circle: Floats, tolerance: float) -> float:
    """The share of the circle's length along which points of the edge lie."""
    on = edge[np.abs(_outside(edge, circle)) < 1.5 * tolerance]
    if len(on) < 3 or circle[2] < 1:
        return 0.0
    angles = np.sort(np.arctan2(*(on - circle[:2]).T))
    gaps = np.diff(angles, append=angles[0] + math.tau)
    return float(np.minimum(gaps, 1.3 / circle[2]).sum() / math.tau)


def _is_oval(outline: Outline) -> bool:
    """Whether an ellipse that is clearly no circle follows nearly all of the outline."""
    if outline.real.mean() < 0.7:
        return False
    y, x = (outline.points[outline.real] - outline.points.mean(axis=0)).T
    design, size = np.column_stack([x * x, x * y, y * y, x, y]), float(np.hypot(x, y).mean())
    weights = np.ones(len(x))
    for _ in range(5):
        conic = np.linalg.lstsq(design * weights[:, None], weights)[0]
        misses = (design @ conic - 1) * size / 2
        weights = 1 / (1 + (misses / (1.5 * outline.tolerance)) ** 2)
    bends = np.linalg.eigvalsh([[conic[0], conic[1] / 2], [conic[1] / 2, conic[2]]])
    if bends[0] <= 0 or np.mean(np.abs(misses) < 1.5 * outline.tolerance) < 0.85:
        return False
    major, minor = bends**-0.5
    error = 3 * 1.48 * median(np.abs(misses)) / math.sqrt(len(x))
    return bool(major - minor > outline.tolerance + 3 * error)


def largest_inside(outline: Outline) -> Floats:
    """The largest circle within the outline's hull."""
    from scipy.optimize import least_squares, linprog

    normals, offsets = outline.hull[:, :2], -outline.hull[:, 2]
    limits = np.column_stack([normals, np.ones(len(normals))])
    radius = linprog((0, 0, -1), limits, offsets, bounds=(None, None)).x[2]
    # In an oblong the disc can slide; take the place nearest to the middle.
    middle = outline.points.mean(axis=0)

    def misfit(centre: Floats) -> Floats:
        overhang = np.maximum(normals @ centre + radius - offsets, 0)
        return np.concatenate([overhang, 0.1 * (centre - middle)])

    centre = least_squares(misfit, middle).x
    return np.append(centre, max((offsets - normals @ centre).min(), 0.5))
