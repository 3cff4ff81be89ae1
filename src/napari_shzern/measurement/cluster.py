"""The chunks of a series on the workers of a dask.distributed cluster.

A chunk cannot wait for the tracker of the one before it, so it starts from the latest that is
known. But a tracker remembers: its pupil, its estimator, and a tilt that one frame alone may not
tell from a whole pitch more. So a chunk that does not join on is measured again, from the true one.
"""

import math
import pickle
import sys
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from napari_shzern.arrays import Frame
from napari_shzern.measurement.chunks import Chunk, FrameResult
from napari_shzern.measurement.result import Measurement
from napari_shzern.measurement.tracker import Tracker

# A chunk's results, and its tracker after them, pickled.
_Outcome = tuple[list[FrameResult], bytes]

_WAIT_FOR_WORKER_S = 15.0
_LARGEST_STEP = 0.25  # pitches by which the spots may move between chunks that join on


def active_client() -> Any:
    """The client on which dask would now compute, or None."""
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler

    owner = getattr(get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scatter") else None


def measure_on_cluster(
    client: Any, tracker: Tracker, chunks: Iterator[Chunk]
) -> Generator[FrameResult, None, None]:
    """Results in order, with two chunks under way for each of the workers' threads.

    While there is no worker, as when a cluster waits in a queue, the chunks are measured here.
    """
    state = pickle.dumps(tracker)
    last: Measurement | None = None
    running: deque[tuple[Chunk, bytes, Any]] = deque()
    # An adaptive cluster starts a worker only for a task, and keeps it while the result is held.
    summons = client.submit(int, pure=False)
    try:
        if not client.nthreads():
            with suppress(TimeoutError):
                summons.result(timeout=_WAIT_FOR_WORKER_S)
        while True:
            # The first chunk goes alone, so that all the others start from its pupil.
            room = 2 * max(sum(client.nthreads().values()), 1) if last else 1
            for chunk in islice(chunks, max(room - len(running), 0)):
                running.append((chunk, state, _submit(client, state, chunk)))
            if not running:
                return
            chunk, start, future = running.popleft()
            results, after = _collect(future, start, chunk)
            first = next((each.measurement for each in results if each.measurement), None)
            if start is not state and not (last and first and _joins_on(last, first)):
                results, after = _collect(_submit(client, state, chunk), state, chunk)
            state = after
            for result in results:
                last = result.measurement or last
                yield result
    finally:
        if client.status == "running":
            client.cancel([summons, *(future for *_, future in running if future is not None)])


def _submit(client: Any, state: bytes, chunk: Chunk) -> Any:
    from dask.delayed import delayed

    # A dask array joins the graph, to be computed where it is measured. The rest is too large
    # for a graph, and goes straight to a worker.
    frames = chunk.frames if chunk.is_dask else None
    if not client.nthreads():
        return None
    try:
        [job] = client.scatter(
            [(state, replace(chunk, frames=None) if chunk.is_dask else chunk)], hash=False
        )
    except TimeoutError:  # the last worker has just left
        return None
    return client.compute(delayed(_measure)(job, frames))


def _collect(future: Any, state: bytes, chunk: Chunk) -> _Outcome:
    if future is None:
        return _measure((state, chunk), None)
    try:
        outcome: _Outcome = future.result()
    except Exception:
        if not chunk.is_dask or future.status != "error":
            raise
        # Frame by frame, to find which of them cannot be computed.
        outcome = _measure((state, chunk), None)
    return outcome


def _measure(job: tuple[bytes, Chunk], computed: Frame | None) -> _Outcome:
    state, chunk = job
    tracker = pickle.loads(state)
    if computed is not None:
        chunk = replace(chunk, frames=computed)
    return list(chunk.measure(tracker)), pickle.dumps(tracker)


def _joins_on(before: Measurement, after: Measurement) -> bool:
    if (before.pupil, before.lenslets.estimator) != (after.pupil, after.lenslets.estimator):
        return False
    # A unit tilt has the slope 2.
    step_um = 2 * math.hypot(*(after.coefficients - before.coefficients).values[1:3])
    step_px = step_um / after.sensor.slope_um_per_px(after.pupil.radius)
    return step_px < _LARGEST_STEP * after.lattice.pitch_px
