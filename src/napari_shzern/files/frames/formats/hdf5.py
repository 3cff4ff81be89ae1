"""HDF5, and with it NeXus and MAT files of version 7.3."""

import json
from collections.abc import Hashable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.base.paths import identity
from napari_shzern.files.base.reading import import_extra
from napari_shzern.files.frames.formats.axes import frames_by_axes
from napari_shzern.files.frames.formats.stored import Stored, frames_in_array, is_real
from napari_shzern.problems import FileError


def open_hdf5(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The images among the data sets of every group, also where links lead to other files."""
    h5py = import_extra("h5py", path)
    file = handles.enter_context(h5py.File(path, "r"))
    found: dict[str, Stored] = {}
    for name, node in _data_sets(h5py, file, "", set()):
        if isinstance(node, h5py.ExternalLink):
            found[name] = _absent(path, name, node.filename)
        elif node.shape and is_real(node.dtype):
            entries = _entries(name, node, file[name.rpartition("/")[0] or "/"])
            if entries and (source := _missing_source(h5py, node)):
                entries = {name: _absent(path, name, source)}
            found |= entries
    return found


def _data_sets(
    h5py: Any, group: Any, prefix: str, seen: set[Hashable]
) -> Iterator[tuple[str, Any]]:
    """Each data set once, by its first name, and each link that leads to no file."""
    links: list[tuple[str, Any]] = []
    group.visititems_links(lambda name, link: links.append((name, link)))
    for name, link in sorted(links, key=lambda each: not isinstance(each[1], h5py.HardLink)):
        node = group.get(name)
        if node is None:
            if isinstance(link, h5py.ExternalLink):
                yield prefix + name, link
            continue
        address = identity(node.file.filename), h5py.h5o.get_info(node.id).addr
        if address not in seen:
            seen.add(address)
            if isinstance(node, h5py.Dataset):
                yield prefix + name, node
            elif isinstance(node, h5py.Group) and not isinstance(link, h5py.HardLink):
                yield from _data_sets(h5py, node, f"{prefix}{name}/", seen)


def _entries(name: str, dataset: Any, group: Any) -> dict[str, Stored]:
    if "MATLAB_class" not in dataset.attrs:
        return frames_by_axes(name, dataset.shape, dataset.__getitem__, _axes(dataset, group))
    # MATLAB stores its axes in reverse order.
    stored = frames_in_array(
        dataset.shape[::-1], lambda index: np.transpose(dataset[index[::-1]]), frames_last=True
    )
    return {} if stored is None else {name: stored}


def _axes(dataset: Any, group: Any) -> list[str]:
    """The axes' names, as HDF5 itself, NeXus or ilastik gives them.

    Those of rows and columns are passed over: as in every bare array, rows come first.
    """
    names = [dimension.label for dimension in dataset.dims]
    if not any(names) and "axistags" in dataset.attrs:
        names = [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
    if not any(names):
        stated = np.atleast_1d(dataset.attrs.get("axes", group.attrs.get("axes", [])))
        texts = [each.decode() if isinstance(each, bytes) else str(each) for each in stated]
        names = ":".join(texts).replace(",", ":").split(":")
    places = iter("yx")
    return [next(places, name) if name.lower() in ("x", "y") else name for name in names]


def _missing_source(h5py: Any, dataset: Any) -> str | None:
    """A file of a virtual data set that is not there. HDF5 would fill its part with zeros."""
    folder = Path(dataset.file.filename).parent
    names = {source.file_name for source in dataset.virtual_sources()} if dataset.is_virtual else ()
    for name in sorted(names):
        places = (folder / name, folder / Path(name).name, Path(name))
        if name != "." and "%" not in name and not any(place.exists() for place in places):
            return str(name)
    return None


def _absent(path: Path, name: str, other: str) -> Stored:
    def read(_: int) -> Frame:
        raise FileError(
            f"{name} in {path} is a link to {other}, which is missing or lacks that data; keep "
            "the two files together."
        )

    return Stored((1, 0, 0), read, label=f"a broken link to {other}")
