"""Images the size of an SLM's panel: patterns out, and makers' flatness maps in."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from napari_shzern.arrays import Floats
from napari_shzern.files.base.atomic import PathLike, require_writable, write_atomically
from napari_shzern.files.base.paths import as_path
from napari_shzern.files.frames.reader import read_frame
from napari_shzern.problems import FileError, InputError
from napari_shzern.slm import GreyLevels, Panel, require_grey

_FORMATS = {".png": "PNG", ".bmp": "BMP"}


@dataclass(frozen=True)
class PatternFile:
    """The output that writes each pattern over one 8-bit PNG or BMP file, whole or not at all.

    Attributes
    ----------
    path
        A .png or .bmp.
    """

    path: PathLike

    def __post_init__(self) -> None:
        if as_path(self.path).suffix.lower() not in _FORMATS:
            raise FileError(f"Cannot write {self.path}: a pattern's name must end in .png or .bmp.")
        require_writable(self.path)

    def show(self, grey: GreyLevels, /) -> None:
        """Write a pattern.

        Parameters
        ----------
        grey
            8-bit levels, indexed (row, column).
        """
        require_grey(grey)
        with write_atomically(self.path) as temporary:
            # Patterns compress poorly, so trying hard only makes a slider lag.
            Image.fromarray(grey).save(
                temporary, _FORMATS[temporary.suffix.lower()], compress_level=1
            )


def read_flatness_map(path: PathLike, panel: Panel) -> Floats:
    """A maker's correction for the unevenness of a panel.

    Parameters
    ----------
    path
        An 8- or 16-bit image whose range spans one wave.
    panel
        The `Panel`, whose size the image must have.

    Returns
    -------
    array
        The phase in radians, indexed (row, column).
    """
    if not isinstance(panel, Panel):
        raise InputError(f"The panel must be a Panel(width, height), not {panel!r}.")
    image = read_frame(path)
    if image.shape != panel.shape:
        height, width = image.shape
        raise FileError(
            f"The flatness map {path} has {width} × {height} pixels, but the panel has {panel}."
        )
    if image.dtype.kind != "u" or image.dtype.itemsize > 2:
        raise FileError(
            f"The flatness map {path} must be an 8- or 16-bit grey image that spans one wave."
        )
    steps = np.iinfo(image.dtype).max + 1
    # Such a map would be read as almost no correction at all.
    if steps > 256 and 0 < image.max() < 4096:
        raise FileError(
            f"The flatness map {path} is a 16-bit image that reaches only {image.max()}; "
            "scale it so that 65536 is one wave."
        )
    return np.asarray(image * (math.tau / steps))
