"""The orientation tag that TIFF and EXIF share."""

from dataclasses import replace
from pathlib import Path

from napari_shzern.arrays import Frame
from napari_shzern.files.frames.formats.stored import Stored
from napari_shzern.problems import Caution

ORIENTATION_TAG = 274

# Whether to transpose, the steps through rows and columns after that, and the effect.
_TURNS = {
    2: (False, 1, -1, "mirrored left to right"),
    3: (False, -1, -1, "turned by 180°"),
    4: (False, -1, 1, "mirrored top to bottom"),
    5: (True, 1, 1, "mirrored about its diagonal"),
    6: (True, 1, -1, "turned clockwise by 90°"),
    7: (True, -1, -1, "mirrored about its other diagonal"),
    8: (True, -1, 1, "turned anticlockwise by 90°"),
}


def upright(stored: Stored, orientation: object, path: Path) -> Stored:
    """The frames as the tag says to show them, with a note, since many programs ignore it."""
    if not isinstance(orientation, int) or orientation not in _TURNS:
        return stored
    transposed, row_step, col_step, effect = _TURNS[orientation]
    count, rows, cols = stored.shape

    def read(number: int) -> Frame:
        frame = stored.read(number)
        return (frame.T if transposed else frame)[::row_step, ::col_step]

    message = (
        f"{path.name} was {effect}, as its orientation tag asks; a reference, pupil or calibration "
        "from frames that were read without the tag does not fit it."
    )
    return replace(
        stored,
        shape=(count, cols, rows) if transposed else stored.shape,
        read=read,
        warnings=(Caution("orientation_tag", message, "note"),),
    )
