"""The camera's lag and the SLM's settling time, from watching a change arrive.

Two patterns are first held until their frames are steady. The change from one to the other is
then timed, and counted again after a wait: a delay that the wait does not cure is the camera's.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Frame
from napari_shzern.problems import DeviceError
from napari_shzern.slm.panel import GreyLevels
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.rig import FROZEN, CameraError, Run, Status

# Ever more patient holds: the seconds to wait, and then the frames to drop.
_HOLDS = ((0.0, 2), (0.4, 6), (2.0, 16))
_STEADY_FRAMES = 3
_SAMPLED_PIXELS = 60_000
_LEAST_CONTRAST = 3.0  # the change's power over the noise's
_ARRIVED = 0.02  # of the change
_WORST_TOLERANCE = 0.4
_FASTEST_POLL_S = 0.005
_FINEST_S = 0.05
# A liquid crystal relaxes exponentially, so twice the time leaves the square of the rest.
_SAFETY = 2.0
# Far from a whole wave at any usual stroke, so that the grating always diffracts.
_GRATING_LEVEL = 95
_GRATING_PERIODS = 24
_CELLS = 8
_NEW_SHARE = 0.02  # of the change's power


class UnseenError(DeviceError):
    """The frames do not follow the patterns."""


@dataclass(frozen=True)
class _Hold:
    grey: GreyLevels
    samples: Floats  # (frames, pixels)
    lead_s: float  # from the pattern to the first of them


def measure_timing(slm: Slm, run: Run) -> None:
    """Set the run's `lag_frames` and `settle_s`."""
    run.report(Status("Timing the SLM and the camera"))
    patterns = np.zeros(slm.panel.shape, np.uint8), _grating(slm)
    for wait_s, dropped in _HOLDS:
        holds = [_hold(run, grey, max(wait_s, run.rig.settle_s), dropped) for grey in patterns]
        if timing := _time_changes(run, holds, dropped):
            run.lag_frames, run.settle_s = timing
            if _sees_something_new(run, holds):
                return
    if not np.ptp(np.vstack([hold.samples for hold in holds]), axis=0).any():
        raise CameraError(FROZEN)
    if _contrast(holds) > _LEAST_CONTRAST:
        raise UnseenError(
            "The frames follow the SLM's patterns too slowly or too unsteadily to be timed; "
            "shorten the camera's buffer, lengthen the settling time, or steady the light."
        )
    raise UnseenError(
        "The sensor does not see the SLM's patterns; check the output, the polarisation, "
        "that the beam meets the panel, and that any iris lies on the ramp's first order."
    )


def _grating(slm: Slm) -> GreyLevels:
    """Two levels, which send light along the ramp and against it, whatever the response's sign."""
    x, y = slm.ramp if any(slm.ramp) else (_GRATING_PERIODS / min(slm.panel.shape), 0.0)
    rows, cols = np.ogrid[: slm.panel.height, : slm.panel.width]
    return np.asarray(((x * cols - y * rows) % 1 < 0.5) * _GRATING_LEVEL, dtype=np.uint8)


def _sample(frame: Frame) -> Floats:
    pixels = frame.ravel()
    stride = math.ceil(pixels.size / _SAMPLED_PIXELS) | 1  # odd, so that it visits every column
    return np.asarray(np.nan_to_num(pixels[::stride]), float)


def _hold(run: Run, grey: GreyLevels, wait_s: float, dropped: int) -> _Hold:
    run.show(grey)
    start = time.monotonic()
    run.wait(wait_s)
    for _ in range(dropped):
        run.grab()
    lead_s = time.monotonic() - start
    return _Hold(grey, np.array([_sample(run.grab()) for _ in range(_STEADY_FRAMES)]), lead_s)


def _contrast(holds: list[_Hold]) -> float:
    first, second = (hold.samples for hold in holds)
    change = np.mean((first.mean(axis=0) - second.mean(axis=0)) ** 2)
    noise = sum(np.mean(samples.var(axis=0, ddof=1)) for samples in (first, second))
    return float(change / max(noise / _STEADY_FRAMES, np.finfo(np.float32).tiny))


def _time_changes(run: Run, holds: list[_Hold], dropped: int) -> tuple[int, float] | None:
    """The lag and the settling time, or None if the holds were too short to show them."""
    if _contrast(holds) < _LEAST_CONTRAST:
        return None
    blank, grating = holds
    # Rising and falling take different times, and the SLM now shows the grating.
    falling = _watch(run, grating, blank, 0.0, dropped)
    rising = falling and _watch(run, blank, grating, 0.0, dropped)
    if not falling or not rising:
        return None
    if len(falling) == len(rising) == 1:
        return 0, 0.0
    waited = _watch(run, grating, blank, _SAFETY * max(falling[-1], rising[-1]), dropped)
    if not waited or (lag := len(waited) - 1) > dropped:
        return None
    # The first good frame was exposed `lag` frames before it was handed out.
    exposed = [starts[: max(len(starts) - lag, 1)] for starts in (falling, rising)]
    needed_s = max(starts[-1] for starts in exposed)
    if _SAFETY * needed_s > min(blank.lead_s, grating.lead_s):
        return None
    # If the second frame was good, all that is known is that a frame's time is enough.
    while max(map(len, exposed)) == 2 and needed_s > _FINEST_S:
        trials = (_watch(run, a, b, needed_s / 3, dropped) for a, b in (holds, holds[::-1]))
        if not all(0 < len(starts) <= lag + 1 for starts in trials):
            break
        needed_s /= 3
    return lag, _SAFETY * needed_s


def _sees_something_new(run: Run, holds: list[_Hold]) -> bool:
    """Whether a third pattern arrives on time. A lag of a whole hold passes for none till then."""
    grey = holds[1].grey
    rows, cols = np.ogrid[: grey.shape[0], : grey.shape[1]]
    cell = max(min(grey.shape) // _CELLS, 1)
    run.show(np.where((rows // cell + cols // cell) % 2, grey, 0).astype(np.uint8))
    run.wait(max(run.settle_s, run.rig.settle_s))
    frame = [run.grab() for _ in range(run.lag_frames + 1)][-1]
    blank, grating = (hold.samples.mean(axis=0) for hold in holds)
    noise = max(float(hold.samples.var(axis=0, ddof=1).mean()) for hold in holds)
    nearest = min(np.mean((_sample(frame) - old) ** 2) for old in (blank, grating))
    # An old frame differs from the mean of three by 4/3 of the noise's power.
    return bool(nearest > 4 / 3 * noise + _NEW_SHARE * np.mean((blank - grating) ** 2))


def _watch(run: Run, old: _Hold, new: _Hold, wait_s: float, dropped: int) -> list[float]:
    """When each frame was asked for, up to the first of the new pattern; none if none came."""
    target = new.samples.mean(axis=0)
    change = old.samples.mean(axis=0) - target
    change /= change @ change
    # Flicker sets how near a frame can be expected to come. Three frames say little of its size.
    scatter = max(float(np.ptp(hold.samples @ change)) for hold in (old, new))
    tolerance = _ARRIVED + 2 * scatter
    if tolerance > _WORST_TOLERANCE:
        return []
    run.show(new.grey)
    shown = time.monotonic()
    run.wait(wait_s)
    starts: list[float] = []
    while len(starts) <= dropped + _STEADY_FRAMES or starts[-1] < wait_s + new.lead_s:
        starts.append(time.monotonic() - shown if starts else wait_s)
        if abs((_sample(run.grab()) - target) @ change) < tolerance:
            return starts
        run.wait(starts[-1] + _FASTEST_POLL_S - (time.monotonic() - shown))
    return []
