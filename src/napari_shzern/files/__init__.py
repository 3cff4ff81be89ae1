"""Frames, coefficients and calibrations, to and from disk."""

from napari_shzern.files.atomic import PathLike, require_writable, write_atomically
from napari_shzern.files.calibration import read_calibration, write_calibration
from napari_shzern.files.calibration_pictures import write_landscape, write_linearity
from napari_shzern.files.formats import FRAME_SUFFIXES, to_grey
from napari_shzern.files.frames import open_frames, read_frame, read_frames, read_mean_frame
from napari_shzern.files.paper_pictures import write_convergence, write_reconstructions
from napari_shzern.files.pictures import require_picture_path
from napari_shzern.files.questions import QuestionError
from napari_shzern.files.reading import read_text
from napari_shzern.files.records import json_text, warning_records
from napari_shzern.files.stacks import FrameStack

__all__ = [
    "FRAME_SUFFIXES",
    "FrameStack",
    "PathLike",
    "QuestionError",
    "json_text",
    "open_frames",
    "read_calibration",
    "read_frame",
    "read_frames",
    "read_mean_frame",
    "read_text",
    "require_picture_path",
    "require_writable",
    "to_grey",
    "warning_records",
    "write_atomically",
    "write_calibration",
    "write_convergence",
    "write_landscape",
    "write_linearity",
    "write_reconstructions",
]
