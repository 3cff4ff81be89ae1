from .base.atomic import PathLike, require_writable, write_atomically
from .base.plain_data import Record, json_text, warning_records
from .base.questions import QuestionError
from .base.reading import read_text
from .calibration.storage import read_calibration, write_calibration
from .coefficients.listing import INDEX_CONVENTIONS, NORMALISATIONS
from .coefficients.reader import parse_coefficients, read_coefficients
from .exports.records import measurement_record, spots_record
from .exports.writers import (
    export_measurement,
    export_spots,
    open_detection_table,
    open_export,
    open_spot_table,
)
from .figures.saving import require_picture_path, write_figure
from .frames.formats.choice import FRAME_SUFFIXES
from .frames.formats.stored import to_grey
from .frames.reader import open_frames, read_frame, read_frames, read_mean_frame
from .frames.stacks import FrameStack
from .slm.images import PatternFile, read_flatness_map
from .slm.setup import read_slm, write_slm
from .slm.tables import read_lookup_table, read_phase_table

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
    "write_figure",
    "write_slm",
]
