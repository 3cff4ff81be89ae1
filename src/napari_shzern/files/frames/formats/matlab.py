"""MAT files up to version 7. Version 7.3 is HDF5."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from napari_shzern.files.frames.formats.stored import Stored, frames_in_array, is_real, loaded_once

_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


def open_mat(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The images among the variables, and within their structs and cells."""
    file = handles.enter_context(path.open("rb"))

    def load(name: str) -> Any:
        return loadmat(file, variable_names=[name], simplify_cells=True)[name]

    found = {}
    for name, shape, kind in whosmat(file):
        if kind.startswith(_NUMERIC_CLASSES):
            squeezed = tuple(size for size in shape if size != 1)
            read = loaded_once(partial(load, name))
            found[name] = frames_in_array(squeezed, read, frames_last=True)
        elif kind in ("struct", "cell"):
            for inner, array in _arrays_within(name, load(name)):
                found[inner] = frames_in_array(array.shape, array.__getitem__, frames_last=True)
    return {name: stored for name, stored in found.items() if stored}


def _arrays_within(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _arrays_within(f"{name}.{field}", inner)
    elif isinstance(value, np.ndarray) and is_real(value.dtype):
        yield name, value
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, inner in enumerate(value, start=1):
            yield from _arrays_within(f"{name}.{number}", inner)
