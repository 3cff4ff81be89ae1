"""The RMS error against known aberrations, as a smooth function of the pupil."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.measurement import Measurement
from napari_shzern.problems import InputError
from napari_shzern.spots import Pupil, SpotFlag, to_xy
from napari_shzern.wavefront import Reconstructor, averaged_degree, lenslet_averages, wavefront_rms
from napari_shzern.zernike import Coefficients

_LEFT_OUT = SpotFlag.LOST | SpotFlag.EXCLUDED | SpotFlag.OUTLIER


def rms_error_um(measured: Coefficients, known: Coefficients, obscuration: float) -> float:
    """The true RMS of the difference over the pupil, but for modes that were not measurable."""
    return wavefront_rms((measured - known).to("um"), obscuration)


def pooled(errors: Sequence[float]) -> float:
    """The RMS over several frames."""
    return math.sqrt(float(np.mean(np.square(errors))))


class PupilObjective:
    """The pooled error, in µm, that a pupil would give; infinite where it allows no fit.

    The spots and the degree are frozen as they are in `measurements`, which share their method
    and degree. A lenslet then enters and leaves the fit through its lit area alone, so nothing
    jumps as the pupil moves.
    """

    def __init__(self, measurements: Sequence[Measurement], known: Sequence[Coefficients]) -> None:
        self._first = measurements[0]
        self._frames = list(zip(measurements, known, strict=True))
        # Frames that keep the same lenslets share their averages and their factorisation.
        self._groups: dict[bytes, tuple[Floats, list[tuple[int, Floats]]]] = {}
        for frame, result in enumerate(measurements):
            lenslets = result.lenslets
            kept = (lenslets.flags & _LEFT_OUT) == 0
            cells_px = result.lattice.cells(lenslets.centres_px[kept])
            _, members = self._groups.setdefault(cells_px.tobytes(), (cells_px, []))
            members.append((frame, to_xy(lenslets.displacements_px[kept])))

    def __call__(self, pupil: Pupil) -> float:
        first, errors = self._first, []
        degree = averaged_degree(first.method, first.fit_degree)
        for cells_px, members in self._groups.values():
            # NumPy, as single precision on a device would drown the finite differences.
            means = lenslet_averages(pupil.to_unit(cells_px), degree, pupil.obscuration, "numpy")
            lit = means.areas > 0
            try:
                reconstructor = Reconstructor(
                    means.areas[lit],
                    means.averages[lit],
                    method=first.method,
                    degree=first.degree,
                    fit_degree=first.fit_degree,
                )
            except InputError:
                return math.inf
            for frame, displacements_px in members:
                result, known = self._frames[frame]
                slopes = displacements_px[lit] * result.sensor.slope_um_per_px(pupil.radius)
                measured = replace(result.coefficients, values=reconstructor.solve(slopes))
                errors.append(rms_error_um(measured, known, pupil.obscuration))
        return pooled(errors)


def moved(pupil: Pupil, offsets: Floats) -> Pupil:
    """The pupil with its row, column and radius changed by these fractions of its radius."""
    row, col, radius = np.array([pupil.row, pupil.col, pupil.radius]) + offsets * pupil.radius
    return replace(pupil, row=row, col=col, radius=radius)
