"""Stacks that stay on disk, and read a frame when it is asked for."""

import math
import re
import threading
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from napari_shzern.arrays import Frame
from napari_shzern.files.base.questions import QuestionError, list_choices
from napari_shzern.files.frames.formats.choice import open_stored
from napari_shzern.files.frames.formats.colour import FalseColourError
from napari_shzern.files.frames.formats.stored import Stored, is_real, truncated
from napari_shzern.problems import Caution, FileError, InputError, ShzernError, require_frame_size

# How the libraries say that a file ended early.
_ENDED_EARLY = re.compile(r"truncat|not enough|could not read bytes|failed to read|EOF", re.I)


class FrameStack(ABC):
    """Frames indexed (frame, row, column) like an array. Thread-safe, and small when pickled."""

    ndim = 3
    path: Path
    shape: tuple[int, int, int]
    dtype: np.dtype[Any]
    warnings: tuple[Caution, ...] = ()  # about how the frames were read

    @property
    def size(self) -> int:
        """The number of pixels in all frames."""
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        """The memory that all frames would take."""
        return self.size * self.dtype.itemsize

    def frame(self, number: int) -> Frame:
        """One frame, counted from 0."""
        return self._read(self.require_frame(number))

    def require_frame(self, number: int) -> int:
        """Return `number` if the stack has such a frame."""
        if not isinstance(number, Integral) or not 0 <= number < len(self):
            held = "only frame 0" if len(self) == 1 else f"frames 0 to {len(self) - 1}"
            raise InputError(f"{self.path} has no frame {number}: it holds {held}.")
        return int(number)

    def source(self, number: int) -> Path:
        """The file that holds a frame."""
        return self.path

    def close(self) -> None:  # noqa: B027
        """Let go of any open file. Reading on opens it again."""

    @abstractmethod
    def _read(self, number: int) -> Frame: ...

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Frame]:
        return map(self._read, range(len(self)))

    def __getitem__(self, index: Any) -> Frame:
        first, *rest = index if isinstance(index, tuple) and index else (index,)
        if first is Ellipsis:
            first, rest = slice(None), [Ellipsis, *rest]
        numbers = np.arange(len(self))[first]
        if np.ndim(numbers) == 0:
            return np.asarray(self._read(int(numbers))[*rest])
        if not len(numbers):
            return np.empty((0, *self.shape[1:]), self.dtype)[:, *rest]
        return np.stack([self._read(int(number))[*rest] for number in numbers])

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Frame:
        return np.asarray(self[:], dtype=dtype)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<FrameStack {self.shape} of {self.dtype} in {self.path}>"


class FileStack(FrameStack):
    """The frames of one array in one file."""

    _stored: Stored | None
    _first: Frame | None

    def __init__(self, path: Path, key: str | None) -> None:
        self.path, self._key = path, key
        self._absolute = path.absolute()
        self._start_closed()
        try:
            with reading(path):
                stored = self._open(path)
            self.shape, self.warnings = stored.shape, stored.warnings
            self._first = self._read(0)
        except BaseException:
            self.close()
            raise
        self.dtype = self._first.dtype

    def close(self) -> None:
        with self._lock:
            self._stored = None
            self._handles.close()

    def _start_closed(self) -> None:
        self._lock = threading.RLock()
        self._stored = None
        self._first = None
        self._handles = ExitStack()
        weakref.finalize(self, self._handles.close)

    def _open(self, path: Path) -> Stored:
        self._stored = _choose(open_stored(path, self._handles), self._key, self.path)
        require_frame_size(*self._stored.shape[1:])
        return self._stored

    def _read(self, number: int) -> Frame:
        with self._lock, reading(self.path):
            # The first frame was read to learn the type, so it is handed out once for free.
            first, self._first = self._first, None
            if number == 0 and first is not None:
                return first
            stored = self._open(self._absolute) if self._stored is None else self._stored
            return _plain(stored.read(number), self.path)

    def __getstate__(self) -> dict[str, Any]:
        kept = ("path", "_absolute", "_key", "shape", "dtype", "warnings")
        return {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start_closed()


def _choose(found: dict[str, Stored], key: str | None, path: Path) -> Stored:
    listed = {name: stored for name, stored in found.items() if stored.listed}
    if not listed:
        raise FileError(f"{path} holds no array that could be a camera frame.")
    if key is None and len(listed) == 1:
        return next(iter(listed.values()))
    if key is not None and key.strip("/") in found:
        return found[key.strip("/")]
    choices = list_choices(f"{name} ({_describe(stored)})" for name, stored in listed.items())
    whole = [name for name in found if name not in listed]
    kinds = "channels" if any("channel" in name for name in listed) else "planes"
    cause = f"holds several {kinds if whole else 'images'}"
    if key is not None and f"{key.strip('/')}/all" not in whole:
        cause = f"holds no image named {key!r}"
    also = f", or {whole[0]} for every frame as one series" if whole else ""
    raise QuestionError(f"{path} {cause}, so choose from {choices}{also}.", "key", listed)


def _describe(stored: Stored) -> str:
    count, rows, cols = stored.shape
    size = f"{rows} × {cols}" if count == 1 else f"{count} frames of {rows} × {cols}"
    return ", ".join(filter(None, [stored.label, size if rows else ""]))


def _plain(frame: Frame, path: Path) -> Frame:
    """The same counts in a contiguous array of native byte order, as kernels need them."""
    if not is_real(frame.dtype):
        raise FileError(f"{path} holds {frame.dtype} values, but pixels are real numbers.")
    dtype = frame.dtype.newbyteorder("=")
    widened = {"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype)
    return np.require(frame, widened, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Decoders fail on damaged files with exceptions of every kind; give ours for them all."""
    try:
        yield
    except FalseColourError:
        raise FalseColourError(path) from None
    except ShzernError:
        raise
    except MemoryError as error:
        raise FileError(f"{path} does not fit into memory.") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
        if isinstance(error, EOFError) or _ENDED_EARLY.search(detail):
            raise truncated(path) from error
        raise FileError(
            f"{path} is damaged or truncated, and cannot be read ({detail})."
        ) from error
