"""The RMS error against known aberrations, as a smooth function of the pupil."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Pupil, to_xy
from napari_shzern.measurement import Measurement, mode_averages
from napari_shzern.problems import InputError
from napari_shzern.threads import one_blas_thread
from napari_shzern.wavefront import Reconstructor, averaged_degree, wavefront_rms
from napari_shzern.zernike import Coefficients


def rms_error_um(measured: Coefficients, known: Coefficients, obscuration: float) -> float:
    """The true RMS of the difference over the pupil, but for modes that were not measurable."""
    return wavefront_rms((measured - known).to("um"), obscuration)


def pooled(errors: Sequence[float]) -> float:
    """The RMS over several frames."""
    return math.sqrt(float(np.mean(np.square(errors))))


class PupilObjective:
    """The pooled error, in µm, that a pupil would give; infinite where it allows no fit.

    The spots and the degree are frozen as they are in `measurements`.
    A lenslet then enters and leaves the fit through its lit area alone, so nothing
    jumps as the pupil moves.
    """

    def __init__(self, measurements: Sequence[Measurement], known: Sequence[Coefficients]) -> None:
        self._frames = []
        for result, aberration in zip(measurements, known, strict=True):
            rows = np.flatnonzero(result.lenslets.flags & result.settings.left_out == 0)
            self._frames.append((result, aberration, rows))

    @one_blas_thread
    def __call__(self, pupil: Pupil) -> float:
        try:
            return pooled([_error_um(*frame, pupil) for frame in self._frames])
        except InputError:
            return math.inf


def _error_um(result: Measurement, known: Coefficients, rows: Ints, pupil: Pupil) -> float:
    degree = averaged_degree(result.method, result.fit_degree)
    # NumPy, as single precision on a device would drown the finite differences.
    means = mode_averages(result.lenslets, rows, pupil, degree, "numpy")
    lit = means.areas > 0
    reconstructor = Reconstructor(
        means.areas[lit],
        means.averages[lit],
        method=result.method,
        degree=result.degree,
        fit_degree=result.fit_degree,
    )
    moves = to_xy(result.lenslets.slopes_px[rows[lit]])
    values = reconstructor.solve(moves * result.sensor.slope_um_per_px(pupil.radius))
    measured = result.sensor.to_pupil_axes(replace(result.coefficients, values=values))
    return rms_error_um(measured, known, pupil.obscuration)


def moved(pupil: Pupil, offsets: Floats) -> Pupil:
    """The pupil with its row, column and radius changed by these fractions of its radius."""
    row, col, radius = np.array([pupil.row, pupil.col, pupil.radius]) + offsets * pupil.radius
    return replace(pupil, row=row, col=col, radius=radius)
