"""The RMS error around an optimised pupil."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.calibration.objective import PupilObjective, moved
from napari_shzern.calibration.pupil import PupilFit
from napari_shzern.problems import InputError

_NAMES = ("row", "column", "radius")
_PLANES = ((1, 0), (1, 2), (0, 2))
_STEPS = 15
_REACH = 0.06  # of the radius, to either side


@dataclass(frozen=True, eq=False)
class ErrorSlice:
    """The error over two of the pupil's row, column and radius, with the third at its optimum.

    `errors_um` is indexed (y, x), and is NaN where a pupil allows no fit.
    """

    x_name: str
    y_name: str
    x_px: Floats
    y_px: Floats
    errors_um: Floats
    optimum_px: tuple[float, float]  # (x, y)


def error_landscape(
    fit: PupilFit, progress: Callable[[float], None] | None = None
) -> tuple[ErrorSlice, ...]:
    """The RMS error around an optimised pupil.

    Parameters
    ----------
    fit
        The result of `optimise_pupil`.
    progress
        Gets the fraction done. Raise `CancelledError` in it to stop.

    Returns
    -------
    tuple of ErrorSlice
        Three slices through the optimum: over the centre, and over the radius with each axis. Each
        has `errors_um`, indexed (`y_px`, `x_px`).
    """
    if not isinstance(fit, PupilFit):
        raise InputError("Give the result of `optimise_pupil`.")
    objective = PupilObjective(fit.measurements, fit.known)
    offsets, axes = np.linspace(-_REACH, _REACH, _STEPS), np.eye(3)
    errors = np.empty((len(_PLANES), _STEPS, _STEPS))
    for done, (plane, j, i) in enumerate(np.ndindex(errors.shape), start=1):
        x, y = _PLANES[plane]
        errors[plane, j, i] = objective(
            moved(fit.pupil, offsets[i] * axes[x] + offsets[j] * axes[y])
        )
        if progress is not None:
            progress(done / errors.size)
    errors[np.isinf(errors)] = np.nan

    best = (fit.pupil.row, fit.pupil.col, fit.pupil.radius)
    values_px = np.add.outer(best, offsets * fit.pupil.radius)
    return tuple(
        ErrorSlice(_NAMES[x], _NAMES[y], values_px[x], values_px[y], plane, (best[x], best[y]))
        for (x, y), plane in zip(_PLANES, errors, strict=True)
    )
