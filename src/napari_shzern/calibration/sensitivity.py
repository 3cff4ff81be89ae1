"""Which movements of the pupil a set of known aberrations can see."""

from collections.abc import Sequence

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.zernike import Coefficients, Mode, gradient_matrices, mode_index, rms_scale


def pupil_sensitivity(
    known: Sequence[Coefficients], degree: int, unknown: frozenset[Mode]
) -> Floats:
    """How the coefficients change with the pupil's row, column and radius, each over the radius.

    One row for each frame and measurable mode up to `degree`, in the unit of `known`.
    """
    blocks = []
    for aberration in known:
        whole = aberration.resized(max(aberration.degree, degree + 1))
        along_x, along_y = (matrix @ whole.values for matrix in gradient_matrices(whole.degree))
        rows = [mode_index(*mode) for mode in whole.resized(degree).modes if mode not in unknown]
        blocks.append(np.column_stack([-along_y[rows], along_x[rows], _dilation(whole)[rows]]))
    return np.concatenate(blocks)


def _dilation(aberration: Coefficients) -> Floats:
    """The coefficients of ρ·∂W/∂ρ, from ρR′[n] = n·R[n] + Σ 2(k + 1)·R[k] over lower k."""
    result = np.zeros_like(aberration.values)
    for n, m in aberration.modes:
        amplitude = aberration.values[mode_index(n, m)] * rms_scale(n, m)
        for k in range(abs(m), n + 1, 2):
            result[mode_index(k, m)] += amplitude * (n if k == n else 2 * k + 2) / rms_scale(k, m)
    return result
