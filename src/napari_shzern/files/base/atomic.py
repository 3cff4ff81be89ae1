"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from napari_shzern.problems import FileError

PathLike = str | os.PathLike[str]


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
            temporary.replace(target)
        finally:
            with suppress(OSError):
                temporary.unlink()


def require_writable(path: PathLike) -> None:
    """Refuse a path that cannot take a file, before any work is spent on its contents."""
    target = Path(os.path.realpath(path))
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
        raise FileError(f"Cannot write {path}: {str(error.strerror or error).lower()}.") from error
