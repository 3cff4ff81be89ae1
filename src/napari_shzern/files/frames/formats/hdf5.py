"""HDF5, and with it MAT files of version 7.3."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.files.frames.formats.stored import Stored, frames_in_array, import_extra, is_real


def open_hdf5(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The images among the data sets of every group."""
    h5py = import_extra("h5py", path)
    file = handles.enter_context(h5py.File(path, "r"))
    found = {}

    def visit(name: str, node: Any) -> None:
        is_array = isinstance(node, h5py.Dataset) and node.shape and is_real(node.dtype)
        if is_array and (stored := _frames(node)):
            found[name] = stored

    file.visititems(visit)
    return found


def _frames(dataset: Any) -> Stored | None:
    if "MATLAB_class" not in dataset.attrs:
        return frames_in_array(dataset.shape, dataset.__getitem__)
    # MATLAB stores its axes in reverse order.
    return frames_in_array(
        dataset.shape[::-1], lambda index: np.transpose(dataset[index[::-1]]), frames_last=True
    )
