"""A measurement's zonal map, and what its modes leave out of it."""

from dataclasses import replace

import numpy as np

from napari_shzern.geometry import share_of_neighbours
from napari_shzern.measurement.result import Measurement
from napari_shzern.problems import InputError, require_whole
from napari_shzern.wavefront import ZonalMap, sample_grid, unit_axes, zonal_surface

_FAINTEST = 0.15  # of a lenslet's light; less is as likely to have strayed from a neighbour
_STRAY = 0.02


def zonal_map(result: Measurement, *, max_size: int = 512) -> ZonalMap:
    """The wavefront from the slopes alone, over all of the beam, whatever the pupil and degree.

    Parameters
    ----------
    result
        A measurement. Spots that its fit would leave out as lost, outlying or excluded are left
        out here too.
    max_size
        The most samples across. Up to that, there are four to a pitch.

    Returns
    -------
    ZonalMap
        `values` in µm, indexed (row, column) like the frame, and NaN where it is dark. Sample
        [i, j] lies at the frame's `origin_px` + (i, j)·`step_px`. Its `warnings` say if the beam
        falls into separate parts.
    """
    if not isinstance(result, Measurement):
        raise InputError(f"A zonal map needs a result of `measure`, not {type(result).__name__}.")
    lenslets, lattice = result.lenslets, result.lattice
    # Beside a bright neighbour a lenslet is partly lit; a spot that the user placed has no flux.
    lit = share_of_neighbours(lenslets.indices, lattice.kind, np.nan_to_num(lenslets.flux))
    lit = np.where(lenslets.flux > 0, lit, 1.0)
    rows = (lenslets.flags & result.settings.left_out == 0) & (lit >= _FAINTEST)
    # Stray light makes spots outside the beam. A pupil that was set over them says otherwise.
    rows &= (np.asarray(lenslets.lit) >= _STRAY) | (
        result.used & (result.settings.pupil is not None)
    )
    slopes = lenslets.slopes_px[rows] * result.sensor.slope_um_per_px(1.0)
    size = require_whole("map's size", max_size, 2)
    return zonal_surface(lattice, lenslets.indices[rows], slopes, lit[rows], size)


def left_out_map(result: Measurement, zonal: ZonalMap | None = None) -> ZonalMap:
    """The zonal map less the reported modes, within the pupil.

    Parameters
    ----------
    result
        A measurement.
    zonal
        Its `zonal_map`, if that is at hand.

    Returns
    -------
    ZonalMap
        `values` in µm, on the samples of the zonal map.
    """
    zonal = zonal_map(result) if zonal is None else zonal
    if not isinstance(result, Measurement) or not isinstance(zonal, ZonalMap):
        raise InputError("Give a result of `measure` first, and then its `zonal_map` or nothing.")
    pupil = result.pupil
    rows, cols = (
        start + zonal.step_px * np.arange(count)
        for start, count in zip(zonal.origin_px, zonal.values.shape, strict=True)
    )
    x, y = unit_axes(pupil, rows, cols)
    radii = np.hypot(x, y[:, None])
    inside = (radii <= 1) & (radii >= pupil.obscuration) & np.isfinite(zonal.values)
    modal = sample_grid(result.frame_coefficients, np.clip(x, -1, 1), np.clip(y, -1, 1))
    left, parts = (zonal.values - modal)[inside], zonal.islands[inside]
    values = np.full(inside.shape, np.nan)
    values[inside] = left - (np.bincount(parts, left) / np.maximum(np.bincount(parts), 1))[parts]
    return replace(zonal, values=values, islands=np.where(inside, zonal.islands, -1))
