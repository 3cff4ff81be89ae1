"""A stack of frames of any kind, cut into chunks that are read and measured apart."""

import mmap
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.measurement.result import Measurement
from napari_shzern.measurement.tracker import Tracker
from napari_shzern.problems import (
    DeviceError,
    FileError,
    InputError,
    NoSpotsError,
    ShzernError,
    require_whole,
)

_MAX_CHUNK_FRAMES = 64
_MAX_CHUNK_BYTES = 2**26
# A stack of delayed reads has layers for each frame, and dask would sort them all for each chunk.
_MAX_GRAPH_LAYERS = 100
_SLICEABLE = (np.ndarray, list, tuple)

# A video reader that two threads share can hand one the other's frame, with no error.
_reader_lock = threading.Lock()


@dataclass(frozen=True, eq=False)
class FrameResult:
    """One frame of a series.

    Attributes
    ----------
    index
        Its place in the stack, from 0.
    measurement
        Its `Measurement`, or None if it failed.
    error
        The `ShzernError` that says why it failed, or None.
    """

    index: int
    measurement: Measurement | None
    error: ShzernError | None = None


@dataclass(frozen=True, eq=False)
class Chunk:
    """The frames with these `indices` in the series. `frames[0]` is the series' `offset`."""

    frames: Any
    indices: range
    offset: int

    @property
    def is_dask(self) -> bool:
        """Whether the frames are a dask array that is yet to be computed."""
        return _is_dask(self.frames)

    @property
    def is_loaded(self) -> bool:
        """Whether the frames are in memory, or mapped into it."""
        return isinstance(self.frames, _SLICEABLE)

    @property
    def is_thread_safe(self) -> bool:
        """Whether other chunks of the stack may be read meanwhile."""
        return self.is_loaded or self.is_dask or bool(getattr(self.frames, "thread_safe", False))

    def loaded(self, stop: threading.Event) -> "Chunk":
        """In memory, with an error in place of each frame that cannot be read."""
        if self.is_loaded:
            return self
        if self.is_dask:
            # If the whole fails, one frame may be to blame.
            with suppress(Exception):
                return replace(self, frames=self.frames.compute(scheduler="synchronous"))
        frames = [self._read(index) for index in self.indices if not stop.is_set()]
        return Chunk(frames, self.indices, self.indices.start)

    def measure(self, tracker: Tracker) -> Iterator[FrameResult]:
        """Each frame's result. A frame's failure, of whatever kind, is that frame's alone."""
        for index in self.indices:
            frame = self.frames[index - self.offset] if self.is_loaded else self._read(index)
            if isinstance(frame, ShzernError):
                result = FrameResult(index, None, frame)
            else:
                try:
                    result = FrameResult(index, tracker.measure(frame))
                except Exception as error:
                    result = FrameResult(index, None, _plain_error(error, index))
            yield result
        self.release()

    def _read(self, index: int) -> Frame | ShzernError:
        try:
            with nullcontext() if self.is_thread_safe else _reader_lock:
                # A copy, as a reader may fill the same array again.
                frame: Frame = np.array(self.frames[index - self.offset], subok=True)
        except Exception as error:
            return _plain_error(error, index)
        return frame

    def release(self) -> None:
        """Hand back a mapped file's pages, which would otherwise add up to the whole file."""
        owner, mode = self.frames, None
        while isinstance(owner, np.ndarray):
            owner, mode = owner.base, getattr(owner, "mode", None)
        # The pages of a copy-on-write map, mode "c", may hold the only copy of a change.
        if sys.platform != "win32" and isinstance(owner, mmap.mmap) and mode in ("r", "r+", "w+"):
            owner.madvise(mmap.MADV_DONTNEED)


def split(frames: Any, chunk_size: int | None) -> Iterator[Chunk]:
    """The stack's chunks, in order. Bad arguments raise at once, and no frame is read."""
    count = _frame_count(frames)
    if chunk_size is None:
        _, rows, cols = getattr(frames, "shape", (count, 1024, 1024))
        frame_bytes = rows * cols * getattr(getattr(frames, "dtype", None), "itemsize", 2)
        size = min(max(_MAX_CHUNK_BYTES // max(frame_bytes, 1), 1), _MAX_CHUNK_FRAMES)
    else:
        size = require_whole("chunk size", chunk_size, 1)
    blocks = None
    if _is_dask(frames):
        # Its own blocks stay whole, as each part of one would compute all of it again.
        blocks = frames.chunks[0]
        if len(frames.dask.layers) > _MAX_GRAPH_LAYERS:
            frames = type(frames)(dict(frames.dask), frames.name, frames.chunks, frames.dtype)
    return (_chunk(frames, indices) for indices in _ranges(count, size, blocks))


def _frame_count(frames: Any) -> int:
    expected = "A series is a stack of frames indexed (frame, row, column)"
    if isinstance(frames, str | bytes | os.PathLike):
        raise InputError(f"{expected}, not a path; open it with read_frames first.")
    shape = getattr(frames, "shape", None)
    if shape is not None and (len(shape) != 3 or np.isnan(shape).any()):
        raise InputError(f"{expected}, but this has the shape {tuple(shape)}.")
    sized = shape is not None or hasattr(frames, "__len__")
    if not sized or not hasattr(frames, "__getitem__") or isinstance(frames, Mapping):
        raise InputError(f"{expected}, not a {type(frames).__name__}; use a Tracker on a stream.")
    return len(frames) if shape is None else int(shape[0])


def _ranges(count: int, size: int, blocks: tuple[int, ...] | None) -> Iterator[range]:
    start = 0
    for stop in range(size, count, size) if blocks is None else np.cumsum(blocks).tolist():
        if stop - start >= size:
            yield range(start, stop)
            start = stop
    if start < count:
        yield range(start, count)


def _chunk(frames: Any, indices: range) -> Chunk:
    # Slicing anything else might read it, so a worker gets the whole handle.
    if isinstance(frames, _SLICEABLE) or _is_dask(frames):
        return Chunk(frames[indices.start : indices.stop], indices, indices.start)
    return Chunk(frames, indices, 0)


def _is_dask(frames: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(frames, module.Array)


def _plain_error(error: Exception, index: int) -> ShzernError:
    """An error that pickles, and has no traceback to keep the chunk in memory."""
    for kind in (NoSpotsError, InputError, FileError, DeviceError, ShzernError):
        if isinstance(error, kind):
            return kind(str(error))
    cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".: ")
    return ShzernError(f"Frame {index} failed ({cause}).")
