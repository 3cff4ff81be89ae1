"""OME-Zarr and plain Zarr, as a folder or zipped."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from napari_shzern.files.base.reading import import_extra
from napari_shzern.files.frames.formats.axes import frames_by_axes
from napari_shzern.files.frames.formats.stored import Stored, is_real

_FIRST_AXES = "tczyx"  # before version 0.3 named them


def open_zarr(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The finest level of each OME image, and any other array that could be frames."""
    zarr = import_extra("zarr", path)
    if path.is_dir():
        store = zarr.storage.LocalStore(path, read_only=True)
    else:
        store = handles.enter_context(closing(zarr.storage.ZipStore(path, mode="r")))
    found: dict[str, Stored] = {}
    with warnings.catch_warnings(action="ignore"):  # about files that are no part of the store
        for name, array, axes, channels in _arrays(zarr.open(store, mode="r"), ""):
            if is_real(array.dtype):
                found |= frames_by_axes(name, array.shape, array.__getitem__, axes, channels)
    return found


def _arrays(node: Any, name: str) -> Iterator[tuple[str, Any, list[str], list[str]]]:
    attributes = dict(node.attrs)
    described = attributes.get("ome", attributes)
    if hasattr(node, "shape"):
        axes = getattr(node.metadata, "dimension_names", None)
        yield name, node, list(axes or attributes.get("_ARRAY_DIMENSIONS", [])), []
    elif "multiscales" in described:
        image = described["multiscales"][0]
        axes = [
            axis if isinstance(axis, str) else _kind_of_axis(axis)
            for axis in image.get("axes", _FIRST_AXES)
        ]
        channels = [
            each.get("label", "") for each in described.get("omero", {}).get("channels", [])
        ]
        yield name, node[image["datasets"][0]["path"]], axes, channels
    else:
        for inner, member in sorted(node.members(), key=lambda pair: pair[0]):
            yield from _arrays(member, f"{name}/{inner}".lstrip("/"))


def _kind_of_axis(axis: dict[str, str]) -> str:
    return axis["type"] if axis.get("type") in ("time", "channel") else axis["name"]
