"""PGM and PPM. Pillow would stretch their counts to 8 or 16 bits."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.base.reading import read_start
from napari_shzern.files.frames.formats.colour import to_grey
from napari_shzern.files.frames.formats.stored import Stored, truncated
from napari_shzern.problems import FileError, require_frame_size

_GAP = rb"(?:\s|#[^\r\n]*[\r\n])+"
_HEADER = re.compile(rb"P([2356])" + (_GAP + rb"(\d+)") * 3 + rb"(?:#[^\r\n]*)?\s")


def open_netpbm(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """One picture, or several of one size in a row."""
    start = read_start(path, 2**16)
    header = _HEADER.match(start)
    if header is None or not 0 < int(header[4]) < 2**16:
        raise FileError(f"{path} is damaged or truncated: it has no whole PGM header.")
    kind, cols, rows, highest = map(int, header.groups())
    require_frame_size(rows, cols)
    shape = (rows, cols, 3) if kind in (3, 6) else (rows, cols)
    dtype, count = np.dtype("u1" if highest < 256 else ">u2"), int(np.prod(shape))
    size, offset = path.stat().st_size, header.end()
    # Programs on Windows end the header with two characters, where the format allows one.
    offset += start[offset - 1 : offset + 1] == b"\r\n" and size > offset + count * dtype.itemsize
    stride = offset + count * dtype.itemsize

    def read(number: int) -> Frame:
        if kind in (2, 3):
            words = re.sub(rb"#.*", b"", path.read_bytes()[header.end() :]).split()
            values = np.array(words[:count], dtype=np.int64)
        else:
            values = np.fromfile(path, dtype, count, offset=number * stride + offset)
        if len(values) < count:
            raise truncated(path)
        if values.max() > highest or values.min() < 0:
            raise FileError(
                f"{path} has pixels past the {highest} that its header allows, so it is damaged "
                "or its bytes are in the wrong order."
            )
        return to_grey(values.astype(dtype).reshape(shape), rgb=len(shape) == 3)

    several = kind in (5, 6) and size > stride + offset
    if several and size % stride:
        raise FileError(f"{path} is truncated, or holds pictures of several sizes.")
    return {"image": Stored((size // stride if several else 1, rows, cols), read)}
