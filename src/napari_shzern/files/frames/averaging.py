"""The mean of a stack, and whether its frames show one and the same thing."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.base.questions import list_choices
from napari_shzern.measurement import Measurement, Sensor, Tracker
from napari_shzern.problems import Caution, ShzernError

# RMS movement of the spots from their mean. Tilt shakes on any bench, and averages out.
_NOTABLE_SHAPE_PX = 0.05
_NOTABLE_TILT_PX = 0.5
_BEYOND_NOISE = 3.0
_DARK_CONTRAST = 2.0
_ANY_SENSOR = Sensor(5.0, 5.0)  # only pixels matter here


def mean_of(frames: Any) -> Frame:
    """A stack's one frame as it is, or the mean of several, which are read one at a time."""
    if len(frames) == 1:
        return np.asarray(frames[0])
    return np.asarray(sum(np.asarray(frame, float) for frame in frames) / len(frames))


def spot_disagreement(
    frames: Sequence[Frame] | Any, mean: Frame, name: str, *, dark: Frame | None = None
) -> tuple[Caution, ...]:
    """A warning if the spots of these frames differ by more than noise and vibration explain.

    `name` says what the frames are, as in "the reference flat.tif".
    """
    if len(frames) < 2:
        return ()
    moved: dict[int, float] = {}
    try:
        tracker = Tracker(mean, _ANY_SENSOR, dark=dark, method="A", backend="numpy")
    except ShzernError:
        return ()  # measuring the mean will say what is wrong with it
    for number, frame in enumerate(frames):
        try:
            distance = _notable_movement_px(tracker.measure(frame))
        except ShzernError:
            distance = math.inf
        if distance:
            moved[number] = distance
    if not moved:
        return ()
    worst = max(moved, key=moved.__getitem__)
    how = (
        f"frame {worst} has no spots that match the others'"
        if math.isinf(moved[worst])
        else f"the spots of frame {worst} lie {moved[worst]:.2f} px RMS from their mean"
    )
    return (_disagreement(name, how),)


def dark_disagreement(frames: Iterable[Frame], name: str) -> tuple[Caution, ...]:
    """A warning if some frames of a dark stack hold light that others do not."""
    contrasts = []
    for frame in map(np.asarray, frames):
        values = frame[np.isfinite(frame)].astype(float)
        spread = np.abs(values - values.mean()).mean() if values.size else 0.0
        contrasts.append(spread + (frame.dtype.kind != "f"))  # one count is no contrast
    lit = [str(k) for k, each in enumerate(contrasts) if each > _DARK_CONTRAST * min(contrasts)]
    return (_disagreement(name, f"frame {list_choices(lit)} holds more light"),) if lit else ()


def _notable_movement_px(result: Measurement) -> float:
    """How far the spots have moved smoothly; zero if that is harmless."""
    used = result.used
    smooth = result.lenslets.displacements_px[used] - result.residuals_px[used]
    weights = result.lit_fraction[used]
    tilt = np.average(smooth, axis=0, weights=weights)
    shape = math.sqrt(np.average(((smooth - tilt) ** 2).sum(axis=1), weights=weights))
    # The share of the centroids' noise that the fitted modes take up.
    modes = len(result.coefficients.values)
    noise = result.residual_px * math.sqrt(modes / max(2 * result.spots_used - modes, 1))
    changed = shape > max(_NOTABLE_SHAPE_PX, _BEYOND_NOISE * noise)
    unlike = any(warning.code in ("unreliable", "double_spots") for warning in result.warnings)
    far = result.residual_px > _NOTABLE_TILT_PX and unlike
    if changed or far or math.hypot(*tilt) > _NOTABLE_TILT_PX:
        return math.hypot(shape, *tilt, result.residual_px)
    return 0.0


def _disagreement(name: str, how: str) -> Caution:
    return Caution(
        "frames_disagree",
        f"The frames of {name} differ, and were averaged all the same: {how}; choose one frame, or "
        "take them again.",
    )
