"""A long series of frames, measured in chunks through dask."""

import pickle
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, islice
from queue import SimpleQueue
from typing import Any

from napari_shzern.arrays import Frame
from napari_shzern.measurement.chunks import Chunk, split
from napari_shzern.measurement.fit import Measurement
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.tracker import Tracker
from napari_shzern.opencl import require_device
from napari_shzern.problems import DeviceError, FileError, InputError, NoSpotsError, ShzernError
from napari_shzern.spots import Spots

# More threads would only queue for the interpreter lock and the device.
_MAX_THREADS = 4


@dataclass(frozen=True, eq=False)
class FrameResult:
    """One frame of a series: its `measurement`, or else the `error` that it gave."""

    index: int
    measurement: Measurement | None
    error: ShzernError | None = None


def measure_series(
    frames: Any,
    reference: Frame | Spots | None = None,
    sensor: Sensor | None = None,
    *,
    chunk_size: int | None = None,
    **options: Any,
) -> Generator[FrameResult, None, None]:
    """Measure a stack of frames, yielding each one's result in order as soon as it is known.

    The first frame that gives a reliable result sets the automatic pupil and the centroid
    estimator for all that follow. Only a few chunks are in memory at a time. They run on the
    active `dask.distributed` client if there is one, and otherwise on threads. Leaving the loop
    and closing the generator stops the work.

    Parameters
    ----------
    frames
        Indexed (frame, row, column): a NumPy, memory-mapped or dask array, or any other sequence
        of frames. One thread at a time reads it, unless its `thread_safe` attribute is true.
    reference, sensor, **options
        As for `measure`.
    chunk_size
        Frames in a chunk; by default up to 64. A dask array's own chunks are joined, never split.
    """
    chunks = split(frames, chunk_size)
    if options.get("backend") == "opencl":
        require_device()  # once, rather than as every frame's error
    return _results(pickle.dumps(Tracker(reference, sensor, **options)), chunks)


@dataclass(frozen=True, eq=False)
class _Job:
    """A chunk, and the pickled tracker that every chunk starts from."""

    tracker: bytes
    chunk: Chunk

    def __iter__(self) -> Iterator[FrameResult]:
        tracker = pickle.loads(self.tracker)
        for index in self.chunk.indices:
            yield _measure(tracker, self.chunk, index)
        self.chunk.release()

    def on(self, frames: Any) -> "_Job":
        """The same job, with other frames in the chunk."""
        return replace(self, chunk=replace(self.chunk, frames=frames))


def _results(fresh: bytes, chunks: Iterator[Chunk]) -> Generator[FrameResult, None, None]:
    for chunk in map(Chunk.loaded, chunks):
        for index in chunk.indices:
            tracker = pickle.loads(fresh)
            result = _measure(tracker, chunk, index)
            found = result.measurement
            if found is None or any(caution.code == "unreliable" for caution in found.warnings):
                yield result
                continue
            locked = pickle.dumps(tracker)
            yield result
            rest = replace(chunk, indices=range(index + 1, chunk.indices.stop))
            yield from _in_order(
                _Job(locked, each) for each in chain([rest], chunks) if each.indices
            )
            return
        chunk.release()


def _measure(tracker: Tracker, chunk: Chunk, index: int) -> FrameResult:
    # A foreign reader may raise anything, and no frame may take the others with it.
    try:
        return FrameResult(index, tracker.measure(chunk.read(index)))
    except ShzernError as error:
        # A copy, as the traceback would keep the chunk in memory.
        kinds = NoSpotsError, InputError, FileError, DeviceError, ShzernError
        kind = next(kind for kind in kinds if isinstance(error, kind))
        return FrameResult(index, None, kind(str(error)))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".: ")
        return FrameResult(index, None, ShzernError(f"Frame {index} failed ({cause})."))


class _Outbox:
    """Carries one job's results from its thread to the caller's."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
        self._queue: SimpleQueue[FrameResult | None] = SimpleQueue()

    def send(self, results: Iterable[FrameResult]) -> None:
        """Pass on results as they come, until the caller wants no more."""
        for result in results:
            self._queue.put(result)
            if self._stop.is_set():
                return

    def receive(self, sender: Future[None]) -> Iterator[FrameResult]:
        """The results as they come, and then the sender's exception if it has one."""
        sender.add_done_callback(lambda _: self._queue.put(None))
        yield from iter(self._queue.get, None)
        sender.result()


def _in_order(jobs: Iterator[_Job]) -> Iterator[FrameResult]:
    """Run a few jobs ahead of the caller, and no more, so that memory stays flat."""
    first = list(islice(jobs, 1))
    if not first:
        return
    # Imported late: a single frame should not pay for it.
    from dask.base import get_scheduler
    from dask.system import CPU_COUNT

    owner = getattr(get_scheduler(), "__self__", None)
    client = owner if hasattr(owner, "scatter") else None
    if client is None:
        threads = min(CPU_COUNT, _MAX_THREADS)
    else:  # one chunk in transit for each that is being measured
        threads = 2 * max(sum(client.nthreads().values()), 1)

    stop = threading.Event()
    running: deque[Iterator[FrameResult]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="shzern-series")
    try:
        for job in chain(first, jobs):
            outbox = _Outbox(stop)
            running.append(outbox.receive(pool.submit(_run, job, outbox, client)))
            if len(running) > threads:
                yield from running.popleft()
        yield from chain.from_iterable(running)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _run(job: _Job, outbox: _Outbox, client: Any) -> None:
    from dask.delayed import delayed

    # As an argument of its own, a dask array joins the graph and is computed beside the job.
    frames = job.chunk.frames if job.chunk.is_dask else None
    sent = job if frames is None else job.on(None)
    try:
        if client is None:
            task = delayed(lambda computed: outbox.send(_with_frames(sent, computed)))(frames)
            task.compute(scheduler="synchronous")
        else:
            [remote] = client.scatter([sent], hash=False)
            task = delayed(list)(delayed(_with_frames)(remote, frames))
            outbox.send(task.compute(scheduler=client))
    except Exception:
        if frames is None:
            raise
        # Frame by frame, to find which of them cannot be computed.
        outbox.send(job)


def _with_frames(job: _Job, computed: Frame | None) -> _Job:
    return job if computed is None else job.on(computed)
