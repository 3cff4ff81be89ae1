"""Measuring the light at the spots, and at the dark sites around them."""

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.beam import Light
from napari_shzern.frames import Background, inside_frame
from napari_shzern.geometry import (
    Lattice,
    LocalFit,
    extend,
    share_of_neighbours,
    sites_around,
)
from napari_shzern.spots.centroids import find_centroids
from napari_shzern.spots.indexing import FEWEST_SPOTS, Located
from napari_shzern.spots.table import Estimator
from napari_shzern.zernike import zernike_basis

_WELL_LIT = 0.4
_UNEVEN = 0.15


def survey_light(
    located: Located,
    background: Background,
    indices: Ints,
    positions_px: Floats,
    strengths: Floats,
    clipped: Floats,
    measured: tuple[Estimator, Floats],
) -> Light:
    """Measure the light at these spots, and at two rings of sites around them.

    `clipped` is what saturation took from each spot. `measured` is the widest estimator that was
    used on them, and the strengths that it gave.
    """
    kind, spots = located.scale.kind, len(indices)
    every = np.vstack([indices, sites_around(indices, kind, 2.3)])
    centres = np.vstack([positions_px, extend(indices, positions_px, every[spots:], kind)])
    planes = background.planes(centres)
    widest, known = measured
    if widest.threshold is not None:
        widest, known = Estimator(widest.radius_px), known[:0]
    rest = slice(len(known), None)
    more = find_centroids(located.pixels, centres[rest], planes[rest], widest, len(centres[rest]))
    flux = np.concatenate([known, more.strengths])
    flux[:spots] += clipped
    seen = inside_frame(centres, located.pixels.shape, 0.4 * located.scale.pitch_px)
    has_spot = np.arange(len(every)) < spots
    sites = Lattice(kind, 1.0).positions(every)
    haze = _haze(sites[seen], has_spot[seen], planes[seen, 0])
    # The widest window follows the lit area best, unless stray light has the lenslets' period.
    around = LocalFit(indices, indices, kind, degree=0, pitches=1.0)
    if _scatter(around, flux[has_spot]) > max(_UNEVEN, 1.5 * _scatter(around, strengths)):
        flux = np.pad(strengths, (0, len(every) - spots))
    well_lit = has_spot.copy()
    well_lit[has_spot] = share_of_neighbours(indices, kind, flux[has_spot]) > _WELL_LIT
    if np.count_nonzero(well_lit & seen) < FEWEST_SPOTS:
        flux, well_lit, seen = np.pad(strengths, (0, len(every) - spots)), has_spot, seen | has_spot
    return Light(kind, sites, flux, has_spot, well_lit, seen, haze)


def _haze(sites: Floats, has_spot: Mask, levels: Floats) -> float:
    """The step in the background at the beam's edge; stray light has none."""
    if min(np.count_nonzero(has_spot), np.count_nonzero(~has_spot)) < FEWEST_SPOTS:
        return 0.0
    offsets = sites - sites.mean(axis=0)
    smooth = zernike_basis(2, *(offsets / np.abs(offsets).max()).T)
    return float(np.linalg.lstsq(np.column_stack([has_spot, smooth]), levels)[0][0])


def _scatter(around: LocalFit, values: Floats) -> float:
    """How much the values differ from their neighbours', as a share of their size."""
    departures = values - around.predict(values[:, None])[:, 0]
    return float(np.median(np.abs(departures)) / max(np.median(values), 1e-300))
