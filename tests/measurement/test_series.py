"""Series: every kind of stack, bad frames, stopping, memory and a cluster."""

import gc
import os
import sys
import threading
import time
import weakref
from contextlib import closing
from dataclasses import replace
from itertools import islice

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Tracker, measure_series
from napari_shzern.measurement.chunks import split
from napari_shzern.opencl import choice
from napari_shzern.problems import DeviceError, FileError, InputError, NoSpotsError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.zernike import Coefficients

BENCH = SimulatedSensor.sized(pitch_px=14, lenslets_across=11.5)


def aberration(index):
    values = {(1, 1): 0.5 * index, (2, 0): np.sin(index / 3), (3, -1): 0.3}
    return Coefficients.from_modes(values, "rad")


@pytest.fixture(scope="module")
def reference():
    return BENCH.frame(seed=100)


@pytest.fixture(scope="module")
def stack():
    return np.stack([BENCH.frame(aberration(index), seed=index) for index in range(14)])


@pytest.fixture(scope="module")
def series(reference):
    return lambda frames, **options: measure_series(frames, reference, BENCH.sensor, **options)


def track(frames, reference, **options):
    tracker = Tracker(reference, BENCH.sensor, **options)
    return [tracker.measure(frame) for frame in frames]


@pytest.fixture(scope="module")
def tracked(stack, reference):
    return track(stack, reference)


def assert_same(results, expected, failed=(), *, exactly=True):
    assert [result.index for result in results] == list(range(len(expected)))
    assert [result.index for result in results if result.error] == list(failed)
    for result, other in zip(results, expected, strict=True):
        if result.index in failed:
            assert result.measurement is None
            continue
        # Within the tolerance that docs/speed.md states for a cluster.
        allowed = 0.01 * other.coefficients.rms + np.linalg.norm(other.coefficients.errors)
        difference = result.measurement.coefficients - other.coefficients
        assert difference.rms <= (0 if exactly and not failed else allowed)


class Reader:
    """A lazy stack which, like a video, seeks and then reads into the same array."""

    def __init__(self, stack, count=None, faults=None):
        self.stack, self.count, self.faults = stack, count or len(stack), faults or {}
        self.reads, self.buffer = 0, np.empty_like(stack[0])

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        self.place = index
        self.reads += 1
        time.sleep(1e-4)
        if self.place in self.faults:
            raise self.faults[self.place]
        self.buffer[:] = self.stack[self.place % len(self.stack)]
        return self.buffer


def with_unreadable_frame(stack, bad):
    def read(block, block_id):
        if block_id[0] == bad:
            raise OSError("the disk is gone")
        return block

    frames = da.from_array(stack, chunks=(1, -1, -1))
    return frames.map_blocks(read, meta=stack[:0])


def test_each_frame_gives_its_own_aberration(series, stack):
    for index, result in enumerate(series(stack)):
        assert (result.measurement.coefficients.to("rad") - aberration(index)).rms < 0.15


@pytest.mark.parametrize("backend", ["numpy", "opencl"])
@pytest.mark.parametrize("chunk_size", [1, 5, None])
def test_results_do_not_depend_on_the_chunking(series, stack, reference, chunk_size, backend):
    results = list(series(stack, chunk_size=chunk_size, backend=backend))
    assert_same(results, track(stack, reference, backend=backend))
    assert {result.measurement.backend for result in results} == {backend}


@pytest.mark.parametrize("kind", ["list", "mapped", "dask", "tiled dask", "reader"])
def test_every_kind_of_stack(series, stack, tracked, tmp_path, kind):
    np.save(tmp_path / "stack.npy", stack)
    frames = {
        "list": lambda: list(stack),
        "mapped": lambda: np.load(tmp_path / "stack.npy", mmap_mode="r"),
        "dask": lambda: da.from_array(stack, chunks=(1, -1, -1)),
        "tiled dask": lambda: da.from_array(stack, chunks=((2, 7, 5), 100, 100)),
        "reader": lambda: Reader(stack),
    }[kind]()
    assert_same(list(series(frames, chunk_size=3)), tracked)


def test_each_block_of_a_dask_array_is_computed_once(series, stack):
    computed = []

    def note(block, block_id):
        computed.append(block_id[0])
        return block

    frames = da.from_array(stack, chunks=(5, -1, -1)).map_blocks(note, meta=stack[:0])
    assert len(list(series(frames, chunk_size=2))) == len(stack)
    assert sorted(computed) == [0, 1, 2]


def test_a_long_stack_of_delayed_reads_becomes_one_graph_layer():
    reads = [dask.delayed(np.full)((2, 2), index, int) for index in range(150)]
    chunks = list(split(da.stack([da.from_delayed(read, (2, 2), int) for read in reads]), 40))
    assert max(len(chunk.frames.dask.layers) for chunk in chunks) <= 2
    loaded = np.concatenate([chunk.loaded(threading.Event()).frames for chunk in chunks])
    np.testing.assert_array_equal(loaded[:, 0, 0], range(150))


def test_a_bad_frame_gives_its_error_and_loses_nothing_else(series, stack, tracked):
    frames = list(stack)
    frames[3], frames[4] = np.zeros_like(stack[0]), stack[4, :50]
    faults = {8: FileError("8.png is cut short."), 13: KeyError("gone")}
    results = list(series(Reader(frames, faults=faults), chunk_size=4))
    assert_same(results, tracked, failed=[3, 4, 8, 13])
    assert isinstance(results[3].error, InputError)
    assert (type(results[8].error), str(results[8].error)) == (FileError, "8.png is cut short.")
    assert str(results[13].error) == "Frame 13 failed (KeyError: 'gone')."


@pytest.mark.parametrize("bad", [1, 6])
def test_a_frame_that_dask_cannot_compute_spares_its_chunk(series, stack, tracked, bad):
    results = list(series(with_unreadable_frame(stack, bad), chunk_size=4))
    assert_same(results, tracked, failed=[bad])
    assert "the disk is gone" in str(results[bad].error)


def test_a_series_may_start_before_there_is_light(series, stack, tracked):
    noise = np.random.default_rng(0).poisson(5, (3, *stack.shape[1:])).astype(stack.dtype)
    results = list(series(np.concatenate([noise, stack[:4]]), chunk_size=2))
    assert all(isinstance(result.error, NoSpotsError) for result in results[:3])
    assert_same([replace(each, index=each.index - 3) for each in results[3:]], tracked[:4])


def test_an_empty_series_and_one_of_a_single_frame(series, stack, tracked):
    assert list(series(stack[:0])) == list(series([])) == []
    assert_same(list(series(stack[:1])), tracked[:1])


def test_closing_stops_the_work_and_leaves_no_thread(series, stack):
    before, frames = set(threading.enumerate()), Reader(stack, count=10**9)
    with closing(series(frames, chunk_size=4)) as results:
        assert frames.reads == 0
        assert [result.index for result in islice(results, 10)] == list(range(10))
        time.sleep(0.1)
    assert frames.reads <= 10 + 6 * 4
    assert set(threading.enumerate()) <= before


def test_frames_and_results_are_let_go(series, stack):
    made = []

    def make(block_id):
        block = stack[:3] * (block_id[0] != 2)
        made.append(weakref.ref(block))
        return block

    chunks = ((3,) * 40, *stack.shape[1:])
    with closing(
        series(da.map_blocks(make, chunks=chunks, meta=stack[:0]), chunk_size=3)
    ) as results:
        kept = list(islice(results, 30))
        dropped = [weakref.ref(result.measurement) for result in islice(results, 60)]
        gc.collect()
        assert kept[7].error
        assert sum(block() is not None for block in made) <= 6 < len(made)
        assert sum(result() is not None for result in dropped) <= 1


@pytest.mark.skipif(sys.platform != "linux", reason="resident memory is counted differently")
@pytest.mark.parametrize("mode", ["r+", "c"])
def test_a_mapped_file_gives_back_its_pages_but_never_a_change(tmp_path, mode):
    shape = (40, 1000, 1000)
    np.memmap(tmp_path / "stack", np.uint8, "w+", shape=shape)
    frames = np.memmap(tmp_path / "stack", np.uint8, mode, shape=shape)
    frames[:] = 7
    before = psutil.Process().memory_info().rss
    next(split(np.asarray(frames), 5)).release()
    assert (before - psutil.Process().memory_info().rss > 30e6) == (mode == "r+")
    assert frames.min() == 7


@pytest.mark.parametrize(
    ("frames", "options", "cause"),
    [
        (np.zeros((50, 50)), {}, r"shape \(50, 50\)"),
        (np.zeros((2, 50, 50, 3)), {}, "frame, row, column"),
        ("frames.tif", {}, "not a path"),
        (iter([]), {}, "Tracker on a stream"),
        (None, {}, "not a NoneType"),
        ([], {"chunk_size": 0}, "chunk size"),
        ([], {"chunk_size": 2.5}, "chunk size"),
        ([], {"method": "C"}, "method"),
    ],
)
def test_bad_arguments_raise_at_the_call(series, frames, options, cause):
    with pytest.raises(InputError, match=cause):
        series(frames, **options)


def test_a_missing_device_raises_at_the_call(series, stack, monkeypatch):
    monkeypatch.setattr(choice, "_survey", choice.Survey(None, "no OpenCL driver is installed"))
    with pytest.raises(DeviceError, match="no OpenCL driver"):
        series(stack, backend="opencl")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        yield client


def test_the_same_call_runs_on_two_worker_processes(client, series, stack, tracked, tmp_path):
    class Signing:
        def __len__(self):
            return len(stack)

        def __getitem__(self, index):
            (tmp_path / str(os.getpid())).touch()
            return stack[index]

    results = list(series(Signing(), chunk_size=2))
    assert_same(results, tracked, exactly=False)
    assert {int(path.name) for path in tmp_path.iterdir()} == set(client.run(os.getpid).values())
    assert {result.measurement.backend for result in results} == {"opencl"}


def test_arrays_and_bad_frames_on_a_cluster(client, series, stack, tracked):
    for frames in (stack, da.from_array(stack, chunks=(4, -1, -1)).persist()):
        assert_same(list(series(frames, chunk_size=3)), tracked, exactly=False)
    assert_same(list(series(with_unreadable_frame(stack, 6), chunk_size=4)), tracked, failed=[6])
    endless = np.broadcast_to(stack[0], (10**6, *stack.shape[1:]))
    with closing(series(endless, chunk_size=2)) as results:
        assert len(list(islice(results, 5))) == 5


def test_a_cluster_keeps_one_pupil_once_the_beam_has_moved(client, series, stack):
    moved = replace(BENCH, pupil=replace(BENCH.pupil, col=BENCH.pupil.col - 5))
    light = moved.intensity(aberration(2))
    frames = [*stack[:3], *(moved.camera.expose(light, seed=seed) for seed in range(9))]
    pupils = [result.measurement.pupil for result in series(frames, chunk_size=2)]
    assert pupils[3].col == pytest.approx(moved.pupil.col, abs=1)
    assert len(set(pupils[3:])) == 1


def test_a_cluster_follows_a_drift_past_half_a_pitch_when_spots_fill_the_chip(client):
    light = SimulatedSensor.sized(14, 20, rotation_deg=0).frame()
    frames = np.stack([light[90:230, 90 - step : 230 - step] for step in range(14)])
    options = {"pupil": Pupil(70, 70, 55), "degree": 2}
    results = list(measure_series(frames, frames[0], BENCH.sensor, chunk_size=3, **options))
    tilts = [result.measurement.coefficients[1, 1] for result in results]
    np.testing.assert_allclose(np.diff(tilts), BENCH.sensor.slope_um_per_px(55) / 2, rtol=0.05)
