"""PNG, BMP, JPEG, GIF and WebP."""

import importlib
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile

from napari_shzern.arrays import Frame
from napari_shzern.files.frames.formats.colour import through_palette, to_grey
from napari_shzern.files.frames.formats.orientation import ORIENTATION_TAG, upright
from napari_shzern.files.frames.formats.stored import Stored

_GREY_MODES = ("L", "I", "I;16")


def open_picture(plugin: str, path: Path, handles: ExitStack) -> dict[str, Stored]:
    """Open a file with Pillow's `plugin`, such as "Png"."""
    # Image.open would apply Pillow's own size limit, which is below ours and set globally.
    reader = getattr(importlib.import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
    file = handles.enter_context(path.open("rb"))
    picture: ImageFile.ImageFile = reader(file)
    deep_colour = plugin == "Png" and picture.mode not in _GREY_MODES and _png_bits(path) == 16

    def read(number: int) -> Frame:
        nonlocal picture
        if deep_colour:
            return _read_deep_png(path)
        if number < picture.tell():  # Pillow fails to rewind an animated PNG
            file.seek(0)
            picture = reader(file)
        picture.seek(number)
        return _grey(picture)

    count = 1 if deep_colour else getattr(picture, "n_frames", 1)
    stored = Stored((count, picture.height, picture.width), read)
    # Asking the picture itself would decode a PNG, in case its tags follow the pixels.
    tags = Image.Exif()
    with suppress(Exception):  # damaged tags do the pixels no harm
        tags.load(picture.info.get("exif", b""))
    return {"image": upright(stored, tags.get(ORIENTATION_TAG), path)}


def _grey(picture: Image.Image) -> Frame:
    if picture.mode in _GREY_MODES:  # none of these formats has more than 16 bits
        return np.array(picture, np.uint8 if picture.mode == "L" else np.uint16)
    if picture.mode == "P":
        palette = np.array(picture.getpalette() or [0, 0, 0], np.uint8).reshape(-1, 3)
        return through_palette(np.array(picture), palette)
    return to_grey(np.asarray(picture.convert("RGBA")), rgb=True)


def _png_bits(path: Path) -> int:
    with path.open("rb") as file:
        return file.read(25)[24]


def _read_deep_png(path: Path) -> Frame:
    """Pillow would drop the low byte of 16-bit colour, and of 16-bit grey with alpha."""
    import imagecodecs

    pixels = np.asarray(imagecodecs.png_decode(path.read_bytes()))
    return pixels[..., 0] if pixels.shape[-1] == 2 else to_grey(pixels, rgb=True)
