"""From pixels to coefficients, beside the peers' centroids alone."""

from itertools import cycle

import numpy as np

from benchmarks import benches
from benchmarks.peers import Windows
from benchmarks.timing import figure, race, require_within, table, verdict
from napari_shzern.measurement import Tracker, measure

_HOT_PIXELS = 200
_PLAIN, _LABORATORY = "8 bits", "16 bits with a dark frame and 200 hot pixels"


def against_peers():
    bench = benches.dense()
    image, reference, sensor = bench.frames[0], bench.reference, bench.sensor
    expected = measure(image, reference, sensor)
    require_within("measure", bench.error_rad(expected), 0.03)
    copies = benches.noisy_copies(image)
    moving = [np.roll(frame, k, axis=1) for frame, k in zip(copies, (0, 1, 2, 1), strict=True)]
    dark, (*deep, deep_reference) = _as_a_laboratory_gives([*moving, reference])

    def tracking(frames, reference, **options):
        tracker = Tracker(reference, sensor, **options)
        for frame in [*frames, *frames]:
            result = tracker.measure(frame)
            fresh = measure(frame, reference, sensor, **options | {"pupil": result.pupil})
            apart = (result.coefficients - fresh.coefficients).to("rad").rms
            require_within("Tracker, beside measure,", apart, 0.02)
        require_within("Tracker", bench.error_rad(tracker.measure(frames[0])), 0.03)
        return _in_turn(lambda frame: tracker.measure(frame).coefficients, frames)

    # Each with its peer, its limit and its aim.
    ours = {
        f"`Tracker.measure`, {_PLAIN}": (tracking(moving, reference), "pyRTC", 0.8, 0.5),
        f"`Tracker.measure`, {_LABORATORY}": (
            tracking(deep, deep_reference, dark=dark), "pyRTC, 16 bits", 0.8, 0.5,
        ),
        "`measure`, both frames from scratch": (
            lambda: measure(image, reference, sensor).coefficients, "HCIPy", 4, 2,
        ),
        "`Tracker.measure`, the whole aberration on and off": (
            tracking([image, reference], reference), "pyRTC",
        ),
        "`Tracker.measure`, NumPy": (tracking(moving, reference, backend="numpy"), "pyRTC"),
    }  # fmt: skip
    peers = _peers(moving, reference, expected)
    peers["pyRTC, 16 bits"] = _in_turn(Windows(deep_reference, expected.lattice).pyrtc()[1], deep)
    times = race(peers | {name: call for name, (call, *_) in ours.items()})

    rows = [(f"{name}, centroids alone", figure(times[name]), "", "") for name in peers]
    for name, (_, peer, *targets) in ours.items():
        ratio = times[name] / times[peer]
        met = ", ".join(verdict(f"{target}×", ratio <= target) for target in targets)
        rows.append((name, figure(times[name]), f"{ratio:.2f}× {peer}", met))
    size = " × ".join(map(str, image.shape))
    title = f"{size} pixels, {expected.spots_used:,} spots that move 1 px a frame ({bench.source})"
    return table(title, ("Work", "ms", "Ratio", "Limit and aim"), rows)


def _as_a_laboratory_gives(frames):
    """A dark frame; and the frames in 16 bits, on its pattern, with hot pixels that it lacks."""
    rng = np.random.default_rng(0)
    dark = rng.integers(90, 110, frames[0].shape).astype(np.uint16)
    deep = np.array(frames, dtype=np.uint16) * 16 + dark
    deep.reshape(len(deep), -1)[:, rng.choice(dark.size, _HOT_PIXELS, replace=False)] = 5000
    return dark, list(deep)


def _peers(frames, reference, expected):
    windows, lenslets = Windows(reference, expected.lattice), expected.lenslets
    whole = expected.used & (expected.lit_fraction > 0.99)
    rows, cols = windows.holding(lenslets.centres_px[whole])
    calls = {}
    for name, (prepare, centroids) in (
        ("pyRTC", windows.pyrtc()),
        ("HCIPy", windows.hcipy()),
        ("AOtools", windows.aotools()),
    ):
        flat = centroids(prepare(reference)).copy()
        moved = (centroids(prepare(frames[0])) - flat)[:, rows, cols].T
        error = np.median(np.hypot(*(moved - lenslets.displacements_px[whole]).T))
        require_within(f"The median displacement by {name}, beside ours, in pixels,", error, 0.1)
        calls[name] = _in_turn(centroids, [prepare(frame) for frame in frames])
    return calls


def _in_turn(function, frames):
    turns = cycle(frames)
    return lambda: function(next(turns))
