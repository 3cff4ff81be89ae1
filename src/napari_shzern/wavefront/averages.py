"""Exact means of the Zernike modes over each lenslet's part of the pupil."""

import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats, Ints
from napari_shzern.opencl import Backend, device_failed, device_for
from napari_shzern.problems import Caution, DeviceError, require_whole
from napari_shzern.wavefront.edge_integrals import (
    MAX_AVERAGED_DEGREE,
    integrate_arcs,
    integrate_numpy,
    integrate_opencl,
    repays_a_launch,
)
from napari_shzern.wavefront.outlines import Outlines, clip_outlines


@dataclass(frozen=True, eq=False)
class LensletAverages:
    """What `average_zernikes` returns, with the back end that did the work."""

    areas: Floats
    averages: Floats
    backend: Literal["opencl", "numpy"]
    warnings: tuple[Caution, ...] = ()


def average_zernikes(
    cells: ArrayLike, degree: int, obscuration: float = 0.0, backend: Backend = "auto"
) -> tuple[Floats, Floats]:
    """The lit area of each lenslet, and the exact mean of every Zernike mode over that area.

    Parameters
    ----------
    cells
        Polygons of shape (lenslets, corners, 2): x and y on the unit pupil, anticlockwise.
    degree
        The highest radial degree, up to 31.
    obscuration
        The radius of the pupil's central hole, from 0 to below 1.
    backend
        "opencl", "numpy", or "auto" for the faster of the two. If a device fails midway, NumPy
        does the work and a `RuntimeWarning` says so.

    Returns
    -------
    areas
        (lenslets,). The whole unit disc has the area π.
    averages
        (lenslets, modes): real unit-RMS ANSI modes from j = 0; zero where the area is zero.
    """
    result = lenslet_averages(cells, degree, obscuration, backend)
    for caution in result.warnings:
        warnings.warn(caution.message, RuntimeWarning, stacklevel=2)
    return result.areas, result.averages


def lenslet_averages(
    cells: ArrayLike, degree: int, obscuration: float = 0.0, backend: Backend = "auto"
) -> LensletAverages:
    """As `average_zernikes`, but a failed device is reported in the result."""
    degree = require_whole("degree", degree, 0, MAX_AVERAGED_DEGREE)
    outlines = clip_outlines(cells, obscuration)
    areas, edges, obscured = outlines.areas, outlines.edges, outlines.obscured
    lit = areas > 0
    scales = np.divide(1.0, areas, out=np.zeros_like(areas), where=lit)
    if obscured.size:
        # The parts within the obscuration are integrated as further cells, then taken off.
        edges = np.concatenate([edges, outlines.hole_edges], axis=2)
        scales = np.concatenate([scales, scales[obscured]])

    too_small = backend == "auto" and not repays_a_launch(edges, degree)
    device = None if too_small else device_for(backend)
    means = None
    cautions: tuple[Caution, ...] = ()
    if device is not None and areas.size:
        try:
            means = integrate_opencl(device, edges, scales, degree)
        except DeviceError as error:
            cautions = (device_failed(error),)
        else:
            if not device.fp64:
                redo = _beyond_single_precision(outlines)
                means[:, redo] = integrate_numpy(edges.take(redo, axis=2), scales[redo], degree)
    ran: Literal["opencl", "numpy"] = "numpy" if means is None else "opencl"
    if means is None:
        means = integrate_numpy(edges, scales, degree)

    means, hidden = means[:, : len(areas)], means[:, len(areas) :]
    if obscured.size:
        arcs = integrate_arcs(
            outlines.hole_edges, outlines.hole_arcs_rad, float(obscuration), degree
        )
        means[:, obscured] -= hidden + arcs * scales[obscured]
    means[0] = lit
    return LensletAverages(areas, means.T, ran, cautions)


def _beyond_single_precision(outlines: Outlines) -> Ints:
    """The few cells, and their hidden parts, whose edge integrals cancel to under four digits.

    Those are small ones near the centre, where the integrand peaks, or at the obscuration.
    """
    x, y = outlines.edges[:2, 0]
    delicate = x * x + y * y < 0.15**2
    delicate[outlines.obscured] = True
    delicate &= (outlines.areas > 0) & (outlines.areas < 1e-3)
    return np.flatnonzero(np.concatenate([delicate, delicate[outlines.obscured]]))
