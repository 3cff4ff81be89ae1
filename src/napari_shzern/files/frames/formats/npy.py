"""NumPy's NPY and NPZ. Nothing is ever unpickled."""

import math
import zipfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from napari_shzern.arrays import Frame
from napari_shzern.files.frames.formats.stored import (
    MIN_SIDE,
    Index,
    Stored,
    frames_in_array,
    is_real,
    loaded_once,
    truncated,
)
from napari_shzern.problems import FileError, require_frame_size


def open_npy(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The one array of an NPY file."""
    with path.open("rb") as file:
        shape, dtype = _read_header(file)
        end = file.tell() + math.prod(shape) * dtype.itemsize
    if dtype.hasobject:
        raise FileError(
            f"{path} holds pickled Python objects, which are never loaded; save a plain array."
        )
    if not is_real(dtype):
        raise FileError(f"{path} holds values of the type {dtype}, but pixels are real numbers.")
    if path.stat().st_size < end:
        require_frame_size(*(1, 1, *(size for size in shape if size >= MIN_SIDE))[-2:])
        raise truncated(path)

    def read(index: Index) -> Frame:
        # A map that stayed open would keep every page it has touched in memory.
        return np.array(np.load(path, mmap_mode="r", allow_pickle=False)[index])

    stored = frames_in_array(shape, read)
    if stored is None:
        raise FileError(f"{path} holds an array of the shape {shape}, which is no camera frame.")
    return {"image": stored}


def open_npz(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The images among the arrays of an NPZ file."""
    archive = handles.enter_context(zipfile.ZipFile(path))

    def load(name: str) -> Frame:
        with archive.open(name) as member:
            return npy.read_array(member, allow_pickle=False)

    found = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                shape, dtype = _read_header(member)
            read = loaded_once(partial(load, name))
            if is_real(dtype) and (stored := frames_in_array(shape, read)):
                found[name.removesuffix(".npy")] = stored
    return found


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype
