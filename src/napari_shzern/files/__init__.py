"""Frames, coefficients and calibrations, to and from disk."""

from napari_shzern.files.atomic import PathLike, require_writable, write_atomically
from napari_shzern.files.calibration import read_calibration, write_calibration
from napari_shzern.files.calibration_pictures import write_landscape, write_linearity
from napari_shzern.files.coefficients import (
    INDEX_CONVENTIONS,
    NORMALISATIONS,
    parse_coefficients,
    read_coefficients,
)
from napari_shzern.files.exports import (
    export_measurement,
    export_spots,
    open_detection_table,
    open_export,
    open_spot_table,
)
from napari_shzern.files.formats import FRAME_SUFFIXES, to_grey
from napari_shzern.files.frames import open_frames, read_frame, read_frames, read_mean_frame
from napari_shzern.files.paper_pictures import write_convergence, write_reconstructions
from napari_shzern.files.pictures import require_picture_path
from napari_shzern.files.questions import QuestionError
from napari_shzern.files.reading import read_text
from napari_shzern.files.records import (
    Record,
    json_text,
    measurement_record,
    spots_record,
    warning_records,
)
from napari_shzern.files.slm_images import PatternFile, read_flatness_map
from napari_shzern.files.slm_setup import read_slm, write_slm
from napari_shzern.files.slm_tables import read_lookup_table, read_phase_table
from napari_shzern.files.stacks import FrameStack

__all__ = [
    "FRAME_SUFFIXES",
    "INDEX_CONVENTIONS",
    "NORMALISATIONS",
    "FrameStack",
    "PathLike",
    "PatternFile",
    "QuestionError",
    "Record",
    "export_measurement",
    "export_spots",
    "json_text",
    "measurement_record",
    "open_detection_table",
    "open_export",
    "open_frames",
    "open_spot_table",
    "parse_coefficients",
    "read_calibration",
    "read_coefficients",
    "read_flatness_map",
    "read_frame",
    "read_frames",
    "read_lookup_table",
    "read_mean_frame",
    "read_phase_table",
    "read_slm",
    "read_text",
    "require_picture_path",
    "require_writable",
    "spots_record",
    "to_grey",
    "warning_records",
    "write_atomically",
    "write_calibration",
    "write_convergence",
    "write_landscape",
    "write_linearity",
    "write_reconstructions",
    "write_slm",
]
