"""The check that neighbouring pixels differ by no more than a quarter of a wave."""

import math

import numpy as np

from napari_shzern.arrays import Floats, Mask

MAX_STEP_RAD = math.pi / 2
# A ramp of exactly four pixels a wave is allowed, whatever its rounding error.
_TOLERANCE_RAD = 1e-6
# The two pixels of every pair, down and then across.
_PAIRS: tuple[tuple[tuple[slice, slice], ...], ...] = (
    (np.s_[:-1, :], np.s_[1:, :]),
    (np.s_[:, :-1], np.s_[:, 1:]),
)


def find_aliasing(
    phase_rad: Floats, inside: Mask, added_steps_rad: tuple[Floats, Floats] | None = None
) -> tuple[Mask, float]:
    """The pixels on either side of a step above π/2, and the largest step.

    The phase must be unwrapped: once wrapped, a step of 1.8π would pass for one of 0.2π.
    `added_steps_rad` are those, down and across, of a part known only wrapped. A pair of pixels
    that straddles the edge of `inside` does not count.
    """
    aliased = np.zeros(inside.shape, bool)
    largest = 0.0
    for axis, (first, second) in enumerate(_PAIRS):
        steps = phase_rad[second] - phase_rad[first]
        if added_steps_rad is not None:
            steps += added_steps_rad[axis]
        np.abs(steps, out=steps)
        steps *= inside[first] & inside[second]
        steepest = float(steps.max(initial=0.0))
        largest = max(largest, steepest)
        if steepest > MAX_STEP_RAD + _TOLERANCE_RAD:
            too_steep = steps > MAX_STEP_RAD + _TOLERANCE_RAD
            aliased[first] |= too_steep
            aliased[second] |= too_steep
    return aliased, largest
