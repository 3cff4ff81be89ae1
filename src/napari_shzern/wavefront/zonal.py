"""The wavefront from its slopes alone, as a picture over a beam of any shape."""

import math
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Lattice, LatticeKind, rows_at, sites_around, steps_within
from napari_shzern.problems import Caution, InputError
from napari_shzern.wavefront.integration import Zones, find_islands, integrate
from napari_shzern.wavefront.maps import WavefrontMap

_SAMPLES_PER_PITCH = 4
_SMALLEST_ISLAND = 3
_SURROUNDED = 0.7  # of the neighbours, for a lost spot to be filled in
_NEAR = 1.5  # pitches: the eight around a square lenslet, or the six around a hexagonal one


@dataclass(frozen=True, eq=False)
class ZonalMap(WavefrontMap):
    """A `WavefrontMap` in µm. `islands` numbers each sample's part of the beam; −1 is dark."""

    islands: Ints
    warnings: tuple[Caution, ...]


def zonal_surface(
    lattice: Lattice, indices: Ints, slopes: Floats, lit: Floats, max_size: int
) -> ZonalMap:
    """Integrate (row, column) slopes in µm a pixel, and sample the result on the frame's axes.

    `lit` is each lenslet's light over that of its well-lit neighbours.
    """
    islands = find_islands(lattice.kind, indices) if len(indices) else np.zeros(0, int)
    kept = np.bincount(islands)[islands] >= _SMALLEST_ISLAND
    if not kept.any():
        raise InputError("A zonal map needs at least three usable spots side by side.")
    indices, islands = indices[kept], np.unique(islands[kept], return_inverse=True)[1]
    unit = Lattice(lattice.kind, 1.0)
    to_pixels = np.linalg.solve(unit.basis_px, lattice.basis_px)
    inwards = _inwards(lattice.kind, indices)
    zones = Zones(lattice.kind, indices, slopes[kept] @ to_pixels.T, lit[kept], inwards)
    heights = integrate(zones, islands)

    middles, pitch = lattice.positions(indices), lattice.pitch_px
    low, high = middles.min(axis=0) - 0.7 * pitch, middles.max(axis=0) + 0.7 * pitch
    step = max(pitch / _SAMPLES_PER_PITCH, float((high - low).max()) / max_size)
    rows, cols = (np.arange(a + step / 2, b, step) for a, b in zip(low, high, strict=True))
    at = lattice.indices_at(np.stack(np.meshgrid(rows, cols, indexing="ij"), axis=-1))
    owners = _islands_at(zones, islands, at)
    values = np.full(owners.shape, np.nan)
    values[owners >= 0] = _between(zones, heights, islands, at[owners >= 0], owners[owners >= 0])
    origin = (float(rows[0]), float(cols[0]))
    return ZonalMap(values, origin, step, owners, _island_warning(int(islands.max()) + 1))


def _inwards(kind: LatticeKind, indices: Ints) -> Floats:
    steps, offsets = steps_within(kind, _NEAR)
    away = -((rows_at(indices, indices[:, None] + steps) < 0) @ offsets)
    lengths = np.linalg.norm(away, axis=1, keepdims=True)
    return np.asarray(np.where(lengths > 0.5, away / np.maximum(lengths, 0.5), 0))


def _islands_at(zones: Zones, islands: Ints, at: Floats) -> Ints:
    """The island of each point, given in lattice indices; −1 off the lit part of every lenslet."""
    # A lost spot amid one island is bridged. A wider hole, or a gap between islands, stays dark.
    lost = sites_around(zones.indices, zones.kind, 1.0)
    around = rows_at(zones.indices, lost[:, None] + steps_within(zones.kind, _NEAR)[0])
    theirs = np.append(islands, -1)[around]
    alone = ((theirs == theirs.max(axis=1, keepdims=True)) | (around < 0)).all(axis=1)
    bridged = alone & ((around >= 0).mean(axis=1) >= _SURROUNDED)
    sites = np.vstack([zones.indices, lost[bridged]])
    owners = np.concatenate([islands, theirs.max(axis=1)[bridged], [-1]])
    inwards = np.pad(_inwards(zones.kind, sites)[: len(islands)], ((0, bridged.sum() + 1), (0, 0)))
    lit = np.pad(zones.lit, (0, bridged.sum() + 1), constant_values=1)

    unit, corner = Lattice(zones.kind, 1.0), np.floor(at).astype(int)
    nearest, least = corner, np.full(at.shape[:-1], math.inf)
    for step in np.ndindex(2, 2):
        distance = np.linalg.norm(unit.positions(at - corner - step), axis=-1)
        nearest = np.where((distance < least)[..., None], corner + step, nearest)
        least = np.minimum(least, distance)
    rows = rows_at(sites, nearest)
    depth = (unit.positions(at - nearest) * inwards[rows]).sum(axis=-1)
    dark = inwards[rows].any(axis=-1) & (lit[rows] < 0.9) & (depth < 0.5 - lit[rows])
    return np.asarray(np.where(dark, -1, owners[rows]))


def _between(zones: Zones, heights: Floats, islands: Ints, at: Floats, owners: Ints) -> Floats:
    """The heights at these points, each reached from the lenslets at the corners of its cell.

    The mean of the slopes at both ends makes that exact for any quadratic, also at an edge.
    """
    points, places = Lattice(zones.kind, 1.0).positions(at), zones.places
    curvatures, corner = _curvatures(zones), np.floor(at).astype(int)
    total, height = np.zeros((2, len(at)))
    slope, way = np.zeros((2, len(at), 2))
    for step in np.ndindex(2, 2):
        rows = rows_at(zones.indices, corner + step)
        nearness = np.prod(1 - np.abs(at - corner - step), axis=1) + 1e-9
        weight = nearness * ((rows >= 0) & (islands[rows] == owners))
        offset, own = points - places[rows], zones.slopes[rows]
        total += weight
        height += weight * (heights[rows] + (own * offset).sum(axis=1) / 2)
        slope += weight[:, None] * (own + np.einsum("ki,kij->kj", offset, curvatures[rows]))
        way += weight[:, None] * offset
    total[total == 0] = np.nan
    return np.asarray((height + (slope * way).sum(axis=1) / (2 * total)) / total)


def _curvatures(zones: Zones) -> Floats:
    """(lenslets, 2, 2): how the slopes change from each lenslet to its neighbours."""
    around, places = zones.neighbours(steps_within(zones.kind, _NEAR)[0]), zones.places
    offsets = (places[around] - places[:, None]) * (around >= 0)[..., None]
    changes = zones.slopes[around] - zones.slopes[:, None]
    across = offsets.transpose(0, 2, 1)
    return np.asarray(np.linalg.solve(across @ offsets + 1e-4 * np.eye(2), across @ changes))


def _island_warning(count: int) -> tuple[Caution, ...]:
    message = (
        f"The beam falls into {count} separate parts, and slopes do not tell their heights from "
        "one another; each has a mean of zero, so compare heights only within a part."
    )
    return (Caution("separate_islands", message),) if count > 1 else ()
