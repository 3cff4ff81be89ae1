"""Saving a figure as a picture file."""

from typing import TYPE_CHECKING

from napari_shzern.files.base.atomic import PathLike, require_writable, write_atomically
from napari_shzern.files.base.paths import as_path
from napari_shzern.problems import FileError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")


def require_picture_path(path: PathLike) -> None:
    """Refuse a path that cannot take a picture, before any work is spent on it."""
    if as_path(path).suffix.lower() not in _SUFFIXES:
        raise FileError(f"Cannot write {path}: a picture's name must end in .png, .pdf or .svg.")
    require_writable(path)


def write_figure(figure: "Figure", path: PathLike) -> None:
    """Save a figure atomically, in the format that the name asks for."""
    require_picture_path(path)
    with write_atomically(path) as temporary:
        figure.savefig(temporary, dpi=100)
