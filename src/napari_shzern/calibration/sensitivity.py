"""Which movements of the pupil a set of known aberrations can see."""

from collections.abc import Sequence

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.zernike import Coefficients, Mode, mode_index, pupil_matrices


def pupil_sensitivity(
    known: Sequence[Coefficients], degree: int, unknown: frozenset[Mode]
) -> Floats:
    """How the coefficients change with the pupil's row, column and radius, each over the radius.

    One row for each frame and measurable mode up to `degree`, in the unit of `known`.
    """
    blocks = []
    for aberration in known:
        whole = aberration.resized(max(aberration.degree, degree + 1))
        rows = [mode_index(*mode) for mode in whole.resized(degree).modes if mode not in unknown]
        blocks.append((pupil_matrices(whole.degree) @ whole.values).T[rows])
    return np.concatenate(blocks)
