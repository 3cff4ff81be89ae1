"""Measuring the light at the spots, and at the dark sites around them."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam import Light
from napari_shzern.frames import Background, inside_frame
from napari_shzern.geometry import LocalFit, extend, sites_around
from napari_shzern.opencl import Backend
from napari_shzern.ranks import median, percentile
from napari_shzern.spots.estimators import Estimator
from napari_shzern.spots.indexing import FEWEST_SPOTS, Located
from napari_shzern.spots.measuring import Measured
from napari_shzern.spots.windows import Windows
from napari_shzern.zernike import zernike_basis

_UNEVEN = 0.15
_STRAY = 0.15  # of a lit lenslet, in the dark ones around


@dataclass(frozen=True, eq=False)
class Survey:
    """`flux` is each spot's, and `haze` the level of the beam's own light between the spots."""

    light: Light
    flux: Floats
    haze: float


def survey_light(
    located: Located, background: Background, measured: Measured, lost: Floats, backend: Backend
) -> Survey:
    """Measure the spots and two rings of sites around them. `lost` is what clipping took."""
    kind, indices, count = measured.kind, measured.indices, len(measured.indices)
    every = np.vstack([indices, sites_around(indices, kind, 2.3)])
    empty = extend(indices, measured.positions_px, every[count:], kind)
    centres = np.vstack([measured.positions_px, empty])
    planes = np.vstack([measured.planes, background.planes(empty)])
    widest, known = measured.estimators[-1], measured.wide_flux
    if widest.threshold is not None:
        widest, known = Estimator(widest.radius_px), known[:0]
    rest = slice(len(known), None)
    windows = Windows(planes[rest], widest, backend, fixed=len(centres[rest]))
    flux = np.concatenate([known, windows.find(located.pixels, centres[rest]).strengths])
    plain = (flux[:count] > 0) & (lost == 0)
    sharpness = np.zeros(len(every))
    np.divide(measured.core_flux, flux[:count], out=sharpness[:count], where=plain)
    flux[:count] += lost
    # The widest window follows the lit area best, unless stray light has the lenslets' period.
    some, narrow = slice(None, None, 1 + count // 300), measured.core_flux
    around = LocalFit(indices, indices[some], kind, degree=0, pitches=1.0)
    uneven = _scatter(around, some, flux[:count]) > max(
        _UNEVEN, 1.5 * _scatter(around, some, narrow)
    )
    has_spot = np.arange(len(every)) < count
    seen = has_spot | inside_frame(centres, located.pixels.shape, 0.4 * located.pitch_px)
    dark = np.abs(flux[seen & ~has_spot])
    stray = len(dark) > 20 and percentile(dark, 75) > _STRAY * percentile(flux[:count], 75)
    if uneven or stray or np.count_nonzero(flux[:count] > 0) < max(FEWEST_SPOTS, count / 2):
        core = Windows(planes[count:], measured.core, backend, fixed=len(empty))
        flux = np.concatenate([narrow, core.find(located.pixels, empty).strengths])
    light = Light(kind, every[seen], np.nan_to_num(flux[seen]), has_spot[seen], sharpness[seen])
    return Survey(light, flux[:count], _haze(light.sites, light.has_spot, planes[seen, 0]))


def _haze(sites: Floats, has_spot: Mask, levels: Floats) -> float:
    """The step in the background at the beam's edge; stray light has none."""
    if min(np.count_nonzero(has_spot), np.count_nonzero(~has_spot)) < FEWEST_SPOTS:
        return 0.0
    offsets = sites - sites.mean(axis=0)
    smooth = zernike_basis(2, *(offsets / np.abs(offsets).max()).T)
    return float(np.linalg.lstsq(np.column_stack([has_spot, smooth]), levels)[0][0])


def _scatter(around: LocalFit, some: slice, values: Floats) -> float:
    """How much the values differ from their neighbours', as a share of their size."""
    departures = values[some] - around.predict(values[:, None])[:, 0]
    return median(np.abs(departures)) / max(median(values), 1e-300)
