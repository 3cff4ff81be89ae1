"""Reasons to doubt an optimised pupil."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.calibration.objective import pooled, rms_error_um
from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution
from napari_shzern.wavefront import wavefront_rms
from napari_shzern.zernike import Coefficients

# Fractions of the radius.
_UNCERTAIN = 0.005
_OFF_THE_LIGHT = 0.03
# A fraction of the known RMS.
_MISMATCH = 0.2

_ADVICE = "Add a frame with strong coma or spherical aberration."


def known_rms_um(known_um: Sequence[Coefficients], like: Measurement) -> float:
    """The pooled RMS of as much of the known aberrations as such a measurement can see."""
    seen = (each.resized(like.degree).without(like.coefficients.unknown) for each in known_um)
    return pooled([wavefront_rms(each, like.pupil.obscuration) for each in seen])


def check_pupil_fit(
    measurements: Sequence[Measurement],
    known_um: Sequence[Coefficients],
    sensitivity: Floats,
    free: Floats,
) -> Iterator[Caution]:
    """Warnings for frames measured at the optimum, which was sought along `free` alone."""
    first = measurements[0]
    if held := _name(np.diag(free @ free.T) < 0.9):
        yield Caution(
            "pupil_unconstrained",
            f"The known aberrations cannot pin down the pupil's {held}, so the starting value "
            f"was kept where they say nothing. {_ADVICE}",
        )

    highest = max((n for each in known_um for (n, _), value in each.items() if value), default=0)
    if highest > first.degree:
        yield Caution(
            "known_beyond_degree",
            f"The known aberrations reach degree {highest} but the fit ends at {first.degree}, "
            "which adds to the error and can bias the pupil. Raise the degree, or use lower modes.",
        )

    error_um = pooled(
        [
            rms_error_um(result.coefficients, each.resized(first.degree), first.pupil.obscuration)
            for result, each in zip(measurements, known_um, strict=True)
        ]
    )
    share = error_um / known_rms_um(known_um, first)
    if share > _MISMATCH:
        yield Caution(
            "known_mismatch",
            f"Even the best pupil leaves an error of {share:.0%} of the known aberrations' RMS, so "
            "do not use it. Check their order, sign, unit and axes, and the sensor's values.",
            "unreliable",
        )
        return

    # Least squares, with what is left of the error spread evenly over the coefficients.
    variance = len(measurements) * error_um**2 / max(len(sensitivity) - free.shape[1], 1)
    seen = sensitivity @ free
    spread = np.sqrt(variance * np.diag(free @ np.linalg.inv(seen.T @ seen) @ free.T))
    if weak := _name(spread > _UNCERTAIN):
        yield Caution(
            "pupil_imprecise",
            f"The pupil's {weak} may be off by {spread.max():.1%} of the radius. {_ADVICE}",
        )

    pupil, light = first.pupil, first.lenslets.pupil
    shift_px = math.hypot(pupil.row - light.row, pupil.col - light.col)
    apart = max(shift_px, abs(pupil.radius - light.radius)) / light.radius
    if apart > _OFF_THE_LIGHT:
        yield Caution(
            "pupil_off_the_light",
            f"The best pupil is {apart:.0%} of the radius away from the one that the light fills. "
            "Unless the aberrations were defined on another circle, check the focal length and "
            "their strength: the radius absorbs an error in either.",
        )


def _name(row_col_radius: Mask) -> str:
    row, col, radius = row_col_radius
    centre = "centre" if row and col else "row" if row else "column" if col else ""
    return " and ".join(part for part in (centre, "radius" if radius else "") if part)
