"""From pixels to coefficients, beside the peers' centroids alone."""

from itertools import cycle

import numpy as np

from benchmarks import benches
from benchmarks.peers import Windows
from benchmarks.timing import figure, race, require_within, table, verdict
from napari_shzern.measurement import Tracker, measure


def against_peers():
    bench = benches.dense()
    image, reference, sensor = bench.frames[0], bench.reference, bench.sensor
    frames = benches.noisy_copies(image)
    expected = measure(image, reference, sensor)
    require_within("measure", bench.error_rad(expected), 0.1)

    def tracking(frames, reference, backend):
        tracker = Tracker(reference, sensor, backend=backend)
        for frame in [*frames, *frames, frames[0]]:
            result = tracker.measure(frame)
        require_within(f"Tracker on {backend}", bench.error_rad(result), 0.1)
        difference = (result.coefficients - expected.coefficients).to("rad").rms
        require_within(f"Tracker on {backend}, beside measure,", difference, 0.02)
        return _in_turn(lambda frame: tracker.measure(frame).coefficients, frames)

    *deep, deep_reference = (frame.astype(np.uint16) * 16 for frame in (*frames, reference))
    ours = {
        "`Tracker.measure`": tracking(frames, reference, "auto"),
        "`Tracker.measure`, 16-bit frames": tracking(deep, deep_reference, "auto"),
        "`Tracker.measure`, OpenCL": tracking(frames, reference, "opencl"),
        "`Tracker.measure`, NumPy": tracking(frames, reference, "numpy"),
        "`Tracker.measure`, the whole aberration on and off": tracking(
            [image, reference], reference, "auto"
        ),
        "`measure`, from scratch": lambda: measure(image, reference, sensor).coefficients,
    }
    times = race(_peers(frames, reference, expected) | ours)

    def compared(name, peer, limit):
        ratio = times[name] / times[peer]
        return f"{ratio:.2f}× {peer} ({verdict(f'{limit}×', ratio <= limit)})"

    notes = {
        "`Tracker.measure`": compared("`Tracker.measure`", "pyRTC", 1),
        "`measure`, from scratch": compared("`measure`, from scratch", "HCIPy", 10),
    }
    rows = [
        (
            name if name in ours else f"{name}, centroids alone",
            figure(time),
            notes.get(name, f"{figure(time / times['pyRTC'])}× pyRTC"),
        )
        for name, time in times.items()
    ]
    size = " × ".join(map(str, image.shape))
    title = f"One frame: {size}, {image.dtype}, {expected.spots_used:,} spots ({bench.source})"
    return table(title, ("Work", "ms", "Ratio"), rows)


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
