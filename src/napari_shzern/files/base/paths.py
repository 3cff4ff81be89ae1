"""Paths as callers give them, and telling when two of them are one file."""

import os
import sys
from collections.abc import Hashable
from pathlib import Path

from napari_shzern.problems import InputError

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """`path` as a Path, or an error for what stands in its place when arguments are swapped."""
    if isinstance(path, str | os.PathLike) and isinstance(name := os.fspath(path), str):
        if "\0" in name:
            raise InputError(f"{name!r} cannot be a file's name.")
        return Path(name)
    raise InputError(
        f"A file's path must be text or a Path, not {type(path).__name__}; check the order of "
        "the arguments."
    )


def identity(path: PathLike) -> Hashable:
    """A value that is equal for all names of one file, be it there already or yet to be made."""
    try:
        status = Path(path).stat()
        if status.st_ino:  # some network drives number no files
            return status.st_dev, status.st_ino
    except (OSError, ValueError):
        pass
    real = Path(os.path.realpath(as_path(path)))
    if real == real.parent:
        return str(real)
    name = real.name.casefold() if sys.platform in ("win32", "darwin") else real.name
    return identity(real.parent), name
