"""A long series of frames, measured in chunks through dask."""

import threading
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Any

from numpy.typing import ArrayLike

from napari_shzern.measurement.centroids import Centroids
from napari_shzern.measurement.chunks import Chunk, FrameResult, split
from napari_shzern.measurement.cluster import active_client, measure_on_cluster
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.tracker import Tracker
from napari_shzern.opencl import require_device
from napari_shzern.spots import Spots

# Each holds a chunk in memory.
_MAX_READERS = 4


def measure_series(
    frames: Any,
    reference: ArrayLike | Spots | Centroids | None = None,
    sensor: Sensor | None = None,
    *,
    chunk_size: int | None = None,
    **options: Any,
) -> Generator[FrameResult, None, None]:
    """Measure a stack of frames, yielding each one's result in order as soon as it is known.

    Only a few chunks are in memory at a time, and closing the generator stops the work. If a
    `dask.distributed` client is active, its workers read and measure the chunks. Otherwise
    threads read ahead of one `Tracker`, and the results do not depend on the chunks at all.

    Parameters
    ----------
    frames
        Indexed (frame, row, column): a NumPy, memory-mapped or dask array, or any other sequence
        of frames. One thread at a time reads that, unless its `thread_safe` attribute is true.
    reference, sensor, **options
        As for `measure`.
    chunk_size
        Frames in a chunk; by default up to 64. A dask array's own chunks are joined, never split.

    Yields
    ------
    FrameResult
        The `index` of each frame, with its `measurement` in µm or else its `error`.
    """
    chunks = split(frames, chunk_size)
    tracker = Tracker(reference, sensor, **options)
    if (client := active_client()) is not None:
        return measure_on_cluster(client, tracker, chunks)
    if options.get("backend") == "opencl":
        require_device()  # once, rather than as every frame's error
    return _measure_here(tracker, chunks)


def _measure_here(tracker: Tracker, chunks: Iterator[Chunk]) -> Generator[FrameResult, None, None]:
    # One tracker keeps every core busy through OpenCL, and never has to find the spots again
    # at the start of a chunk. What gains from threads is reading and decoding.
    from dask.delayed import delayed
    from dask.system import CPU_COUNT

    if (first := next(chunks, None)) is None:
        return
    readers = min(CPU_COUNT, _MAX_READERS) if first.is_thread_safe else 1
    stop = threading.Event()
    ahead: deque[Future[Chunk]] = deque()
    pool = ThreadPoolExecutor(readers, thread_name_prefix="shzern-series")
    try:
        for chunk in chain([first], chunks):
            task = delayed(partial(chunk.loaded, stop))()
            ahead.append(pool.submit(task.compute, scheduler="synchronous"))
            if len(ahead) > readers:
                yield from ahead.popleft().result().measure(tracker)
        while ahead:
            yield from ahead.popleft().result().measure(tracker)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
