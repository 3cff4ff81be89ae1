"""Figures that are drawn and saved with no screen and no Qt."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from napari_shzern.files.atomic import PathLike, require_writable, write_atomically
from napari_shzern.problems import FileError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")


def require_picture_path(path: PathLike) -> None:
    """Refuse a path that cannot take a picture, before any work is spent on it."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise FileError(f"Cannot write {path}: a picture's name must end in .png, .pdf or .svg.")
    require_writable(path)


@contextmanager
def picture(path: PathLike, width_in: float, height_in: float) -> Iterator["Figure"]:
    """Give an empty figure, and save it atomically when the block ends."""
    # matplotlib takes half a second to load, and few commands need it.
    from matplotlib.figure import Figure

    require_picture_path(path)
    figure = Figure((width_in, height_in), dpi=100, layout="constrained")
    yield figure
    with write_atomically(path) as temporary:
        figure.savefig(temporary, dpi=100)
