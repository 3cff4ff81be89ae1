"""Telling a file's format from its first bytes."""

import importlib
import os
import re
import zipfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

from napari_shzern.files.base.reading import read_start, read_text
from napari_shzern.files.base.workbooks import WORKBOOK_SUFFIXES
from napari_shzern.files.frames.formats.stored import Stored
from napari_shzern.problems import FileError


class _Format(NamedTuple):
    signature: bytes  # a regular expression
    suffixes: str
    module: str  # imported on first use, since SciPy's and tifffile's readers load slowly
    opener: str
    arguments: tuple[str, ...] = ()


TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".asc", *WORKBOOK_SUFFIXES)

_TEXT = _Format(rb"(?!)", " ".join(TEXT_SUFFIXES), "text", "open_text")
_ZARR = _Format(rb"(?!)", ".zarr .zarr.zip .ozx", "ome_zarr", "open_zarr")
_ZIP = _Format(rb"PK\x03\x04", ".npz", "npy", "open_npz")
_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")
_FORMATS = (
    _Format(rb"\x89PNG", ".png", "pictures", "open_picture", ("Png",)),
    _Format(rb"\xff\xd8\xff", ".jpg .jpeg", "pictures", "open_picture", ("Jpeg",)),
    _Format(rb"BM.{4}\0{4}", ".bmp", "pictures", "open_picture", ("Bmp",)),
    _Format(rb"GIF8", ".gif", "pictures", "open_picture", ("Gif",)),
    _Format(rb"RIFF....WEBP", ".webp", "pictures", "open_picture", ("WebP",)),
    _Format(rb"P[2356]\s+[#\d]", ".pgm .ppm .pnm", "netpbm", "open_netpbm"),
    _Format(rb"II[*+]\0|MM\0[*+]", ".tif .tiff .btf", "tiff", "open_tiff"),
    _Format(rb"\x93NUMPY", ".npy", "npy", "open_npy"),
    _ZIP,
    _Format(rb"\x89HDF|MATLAB 7\.3|.{512}\x89HDF", ".h5 .hdf5 .hdf .nxs .nx", "hdf5", "open_hdf5"),
    _Format(rb"MATLAB 5", ".mat", "matlab", "open_mat"),
    _Format(rb"SIMPLE\s*=", ".fits .fit .fts .fz .fits.gz", "fits", "open_fits"),
    _Format(rb"RIFF....AVI ", ".avi", "video", "open_video", ("avi",)),
    _Format(rb"....(ftyp|moov|mdat)", ".mp4 .mov", "video", "open_video", ("mov",)),
    _Format(rb"\x1aE\xdf\xa3", ".mkv .webm", "video", "open_video", ("matroska",)),
    _ZARR,
    _TEXT,
)
FRAME_SUFFIXES = tuple(suffix for known in _FORMATS for suffix in known.suffixes.split())

# Formats that may lack their signature: MAT 4, gzipped FITS, HDF5 after user data, and text.
_KNOWN_BY_SUFFIX = ("matlab", "fits", "hdf5", "text")


def open_stored(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The images in a file, by name. `handles` takes whatever stays open for reading them."""
    known = _identify(path)
    module = importlib.import_module(f"{__package__}.{known.module}")
    found: dict[str, Stored] = getattr(module, known.opener)(*known.arguments, path, handles)
    return found


def is_zarr(folder: Path) -> bool:
    """Whether a folder is one Zarr store, and no collection of files."""
    return any((folder / mark).is_file() for mark in _ZARR_MARKS)


def is_text(path: Path) -> bool:
    """Whether a file is text or a workbook."""
    try:
        return _identify(path) is _TEXT
    except zipfile.BadZipFile:
        return False


def _identify(path: Path) -> _Format:
    if os.path.isdir(path) and is_zarr(path):  # noqa: PTH112 (Path's raises for a long name)
        return _ZARR
    start, name = read_start(path, 1024), path.name.lower()
    for known in _FORMATS:
        if re.match(known.signature, start, re.DOTALL):
            return _zipped(path) if known is _ZIP else known
    for known in _FORMATS:
        if name.endswith(tuple(known.suffixes.split())):
            if known.module in _KNOWN_BY_SUFFIX:
                return known
            kind = path.suffix[1:].upper()
            raise FileError(f"{path} is damaged, or is not the {kind} file that its name suggests.")
    with suppress(FileError):
        read_text(path)
        return _TEXT
    raise FileError(
        f"{path} is in no format that holds frames; use PNG, BMP, JPEG, TIFF, NPY, MAT, FITS, "
        "HDF5, Zarr, text or video."
    )


def _zipped(path: Path) -> _Format:
    with zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
    return _TEXT if "xl/workbook.xml" in names else _ZARR if names & set(_ZARR_MARKS) else _ZIP
