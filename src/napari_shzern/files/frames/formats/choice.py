"""Telling a file's format from its first bytes."""

import importlib
import re
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from napari_shzern.files.base.reading import read_start
from napari_shzern.files.frames.formats.stored import Stored
from napari_shzern.problems import FileError


class _Format(NamedTuple):
    signature: bytes  # a regular expression
    suffixes: str
    module: str  # imported on first use, since SciPy's and tifffile's readers load slowly
    opener: str
    arguments: tuple[str, ...] = ()


_FORMATS = (
    _Format(rb"\x89PNG", ".png", "pictures", "open_picture", ("Png",)),
    _Format(rb"\xff\xd8\xff", ".jpg .jpeg", "pictures", "open_picture", ("Jpeg",)),
    _Format(rb"BM.{4}\0{4}", ".bmp", "pictures", "open_picture", ("Bmp",)),
    _Format(rb"GIF8", ".gif", "pictures", "open_picture", ("Gif",)),
    _Format(rb"RIFF....WEBP", ".webp", "pictures", "open_picture", ("WebP",)),
    _Format(rb"P[25]\s", ".pgm", "pictures", "open_picture", ("Ppm",)),
    _Format(rb"II[*+]\0|MM\0[*+]", ".tif .tiff .btf", "tiff", "open_tiff"),
    _Format(rb"\x93NUMPY", ".npy", "npy", "open_npy"),
    _Format(rb"PK\x03\x04", ".npz", "npy", "open_npz"),
    _Format(rb"\x89HDF|MATLAB 7\.3|.{512}\x89HDF", ".h5 .hdf5 .hdf .nxs", "hdf5", "open_hdf5"),
    _Format(rb"MATLAB 5", ".mat", "matlab", "open_mat"),
    _Format(rb"SIMPLE\s*=", ".fits .fit .fts .fz .fits.gz", "fits", "open_fits"),
    _Format(rb"RIFF....AVI ", ".avi", "video", "open_video", ("avi",)),
    _Format(rb"....(ftyp|moov|mdat)", ".mp4 .mov", "video", "open_video", ("mov",)),
    _Format(rb"\x1aE\xdf\xa3", ".mkv .webm", "video", "open_video", ("matroska",)),
)
FRAME_SUFFIXES = tuple(suffix for known in _FORMATS for suffix in known.suffixes.split())

# Formats that may lack their signature: MAT 4, gzipped FITS, HDF5 after a block of user data.
_KNOWN_BY_SUFFIX = ("matlab", "fits", "hdf5")


def open_stored(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The images in a file, by name. `handles` takes whatever stays open for reading them."""
    known = _identify(path)
    module = importlib.import_module(f"{__package__}.{known.module}")
    found: dict[str, Stored] = getattr(module, known.opener)(*known.arguments, path, handles)
    return found


def _identify(path: Path) -> _Format:
    start, name = read_start(path, 1024), path.name.lower()
    for known in _FORMATS:
        if re.match(known.signature, start, re.DOTALL):
            return known
    for known in _FORMATS:
        if name.endswith(tuple(known.suffixes.split())):
            if known.module in _KNOWN_BY_SUFFIX:
                return known
            kind = path.suffix[1:].upper()
            raise FileError(f"{path} is damaged, or is not the {kind} file that its name suggests.")
    raise FileError(
        f"{path} is in no format that holds frames; use PNG, BMP, JPEG, TIFF, NPY, MAT, FITS, "
        "HDF5 or video."
    )
