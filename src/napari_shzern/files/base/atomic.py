"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_shzern.files.base.paths import PathLike as PathLike
from napari_shzern.files.base.paths import as_path
from napari_shzern.problems import FileError

# On Windows, a virus scanner, an indexer or a viewer holds a file for a moment after each write.
_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


class LockedError(FileError):
    """A file that cannot be changed for now, as another program has it open."""


@contextmanager
def write_atomically(path: PathLike) -> Iterator[Path]:
    """Give a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    require_writable(path)
    target = Path(os.path.realpath(path))  # write through a symbolic link, not over it
    temporary = target.with_name(f".shzern-{secrets.token_hex(6)}{Path(path).suffix}")
    with writing(path):
        try:
            temporary.touch(exist_ok=False)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            _replace(temporary, target, path)
        finally:
            with suppress(OSError):
                temporary.unlink()


def _replace(temporary: Path, target: Path, path: PathLike) -> None:
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            temporary.replace(target)
            return
        time.sleep(pause_s)
    try:
        temporary.replace(target)
    except PermissionError as error:
        raise LockedError(
            f"Cannot replace {path}: it is open in another program, or protected; close it there, "
            "or choose another name."
        ) from error


def require_writable(path: PathLike) -> None:
    """Refuse a path that cannot take a file, before any work is spent on its contents."""
    target = Path(os.path.realpath(as_path(path)))
    with writing(path):
        if not target.parent.is_dir():
            raise FileError(f"Cannot write {path}: the folder {Path(path).parent} does not exist.")
        if target.exists() and not target.is_file():
            raise FileError(f"Cannot write {path}: it is a folder or a device, not a file.")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise FileError(f"Cannot write {path}: permission denied.")


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn the system's errors into a sentence that names `path`."""
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot write {path}: {cause_of(error)}.") from error


def cause_of(error: OSError) -> str:
    """Why a write failed, as a clause."""
    # NumPy reports a short write with no error number.
    if error.errno == errno.ENOSPC or "requested and" in str(error):
        return "the disk is full"
    return str(error.strerror or error).lower()
