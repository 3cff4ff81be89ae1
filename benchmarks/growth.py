"""How time and memory grow at ten times the size."""

import math
import multiprocessing
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import dask.array as da
import imageio.v3 as iio
import numpy as np
import psutil

from benchmarks import benches
from benchmarks.timing import figure, race, require_within, table, verdict
from napari_shzern.files import read_frames
from napari_shzern.measurement import Tracker, measure, measure_series, measure_slopes, zonal_map
from napari_shzern.problems import MAX_SPOTS
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.wavefront import average_zernikes

_HEADER = ("Work", "Time, ms", "Growth", "Peak allocation, MB", "Growth")


def with_lenslets():
    small, large = map(_work, (1000, 10_000))
    rows = []
    for name in small:
        times = race({"small": small[name], "large": large[name]}, rounds=5).values()
        rows.append((name, *_grown(*times), *_grown(_peak_mb(small[name]), _peak_mb(large[name]))))
    return table("From 1,000 to 10,000 lenslets, and ten times the pixels", _HEADER, rows)


def with_zonal_maps():
    rows = []
    for counts in ((400, 4000), (4000, MAX_SPOTS)):
        calls = {count: _zonal_work(count) for count in counts}
        times = race(calls, rounds=5).values()
        name = "{:,} → {:,}".format(*counts)
        rows.append((name, *_grown(*times), *_grown(*map(_peak_mb, calls.values()))))
    return table("`zonal_map`, at ten times the lenslets", ("Lenslets", *_HEADER[1:]), rows)


def _zonal_work(lenslets):
    """A ripple over a ring with one spot in a hundred lost, always at four samples to a pitch."""
    reach = math.sqrt(lenslets / (math.pi * (1 - 0.2**2)))
    x, y = np.indices((2 * int(reach) + 1,) * 2).reshape(2, -1) - int(reach)
    radii = np.hypot(x, y) / reach
    x, y = (each[(radii > 0.2) & (radii < 1)][:lenslets] * 0.15 for each in (x, y))
    wave = 5 / (0.15 * reach)  # rad/mm
    slopes = np.column_stack([0.1 * wave * np.cos(wave * x), np.zeros_like(y)])
    slopes[np.random.default_rng(0).random(len(x)) < 0.01] = np.nan
    result = measure_slopes(
        np.column_stack([x, y]), slopes, pupil_mm=(0, 0, 0.15 * reach), degree=2
    )
    call = partial(zonal_map, result, max_size=2048)
    found = call()
    cols = found.origin_px[1] + found.step_px * np.arange(found.values.shape[1])
    truth = 0.1 * np.sin(5 * (cols - result.pupil.col) / result.pupil.radius)
    require_within(f"The map of {lenslets} lenslets", np.nanstd(found.values - truth), 0.002)
    return call


def with_frames():
    bench = benches.simulated(SimulatedSensor.sized(12), ["3_zerns_1", "sub_zerns_4"])
    rows = []
    for kind in ("memory-mapped", "dask", "PNG folder"):
        seconds, megabytes = zip(*(_series(kind, n, bench) for n in (1000, 10_000)), strict=True)
        memory, growth = _grown(*megabytes)
        flat = verdict("flat", megabytes[1] <= 1.1 * megabytes[0])
        rows.append((kind, *_grown(*seconds), memory, f"{growth} ({flat})"))
    size = " × ".join(map(str, bench.reference.shape))
    header = ("Stack", "Time, s", "Growth", "Peak resident memory, MB", "Growth")
    return table(f"From 1,000 to 10,000 frames of {size}", header, rows)


def _grown(small, large):
    return f"{figure(small)} → {figure(large)}", f"{large / small:.2f}×"


def _work(lenslets):
    model = SimulatedSensor.sized(16, 2 * math.sqrt(lenslets / math.pi))
    bench = benches.simulated(model, ["3_zerns_2"])
    scratch = partial(measure, bench.frames[0], bench.reference, bench.sensor)
    track = partial(Tracker(bench.reference, bench.sensor).measure, bench.frames[0])
    result, _, tracked = scratch(), track(), track()
    for each in (result, tracked):
        require_within(f"The result for {lenslets} lenslets", bench.error_rad(each), 0.3)
    cells = result.pupil.to_unit(result.lattice.cells(result.lenslets.centres_px))
    return {
        "`average_zernikes`, degree 12": partial(average_zernikes, cells, 12),
        "`Tracker.measure`": track,
        "`measure`, from scratch": scratch,
    }


def _peak_mb(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _series(kind, count, bench):
    """Seconds and megabytes, in a process of its own, which no earlier work has swollen."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if kind == "memory-mapped":
            with (folder / "stack.raw").open("wb") as file:
                file.writelines(_frame(bench, index).tobytes() for index in range(count))
        elif kind == "PNG folder":
            encoded = [iio.imwrite("<bytes>", frame, extension=".png") for frame in bench.frames]
            for index in range(count):
                (folder / f"{index:05}.png").write_bytes(encoded[_case(index)])
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_run_series, kind, count, bench, folder).result()


def _run_series(kind, count, bench, folder):
    shape, dtype = (count, *bench.reference.shape), bench.reference.dtype
    if kind == "memory-mapped":
        frames = np.memmap(folder / "stack.raw", dtype, "r", shape=shape)
    elif kind == "dask":
        meta = np.empty((0, 0, 0), dtype)
        chunks = (50, *shape[1:])
        indices = da.arange(count, chunks=chunks[0])
        frames = indices.map_blocks(
            partial(_block, bench), chunks=chunks, new_axis=(1, 2), meta=meta
        )
    else:
        frames = read_frames(folder)

    process, peak, start = psutil.Process(), 0, time.perf_counter()
    for result in measure_series(frames, bench.reference, bench.sensor):
        if result.error:
            raise result.error
        if result.index % 25 == 0:
            error = bench.error_rad(result.measurement, _case(result.index))
            require_within(f"Frame {result.index}", error, 0.3)
            peak = max(peak, process.memory_info().rss)
    require_within("The number of results", abs(result.index + 1 - count), 0)
    return time.perf_counter() - start, peak / 1e6


def _case(index):
    """The aberration jumps every hundred frames."""
    return index // 100 % 2


def _frame(bench, index):
    return bench.frames[_case(index)]


def _block(bench, indices):
    return np.stack([_frame(bench, index) for index in indices])
