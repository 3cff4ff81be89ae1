from .base.atomic import PathLike, cause_of, require_writable, write_atomically
from .base.paths import identity
from .base.plain_data import Record, json_text, warning_records
from .base.questions import QuestionError, list_choices
from .base.reading import read_text
from .base.replacing import OccupiedError, pattern_kind, require_replaceable
from .calibration.storage import read_calibration, write_calibration
from .coefficients.listing import INDEX_CONVENTIONS, NORMALISATIONS
from .coefficients.reader import parse_coefficients, read_coefficients
from .exports.records import measurement_record, spots_record
from .exports.writers import (
    export_kind,
    export_measurement,
    export_spots,
    export_zonal_map,
    open_detection_table,
    open_export,
    open_spot_table,
    open_zonal_maps,
)
from .figures.saving import require_picture_path, write_figure
from .frames.averaging import dark_disagreement, mean_of, spot_disagreement
from .frames.formats.choice import FRAME_SUFFIXES, TEXT_SUFFIXES
from .frames.formats.colour import to_grey
from .frames.order import natural_order
from .frames.reader import open_frames, read_frame, read_frames
from .frames.stacks import FrameStack
from .report.writer import write_report
from .slm.images import PatternFile, read_flatness_map
from .slm.lookup_table import read_lookup_table
from .slm.phase_table import read_phase_table
from .slm.setup import read_slm, write_slm
from .spots.centroids import content_of, read_centroid_sets, read_centroids
from .spots.haso import read_slopes

__all__ = [
    "FRAME_SUFFIXES",
    "INDEX_CONVENTIONS",
    "NORMALISATIONS",
    "TEXT_SUFFIXES",
    "FrameStack",
    "OccupiedError",
    "PathLike",
    "PatternFile",
    "QuestionError",
    "Record",
    "cause_of",
    "content_of",
    "dark_disagreement",
    "export_kind",
    "export_measurement",
    "export_spots",
    "export_zonal_map",
    "identity",
    "json_text",
    "list_choices",
    "mean_of",
    "measurement_record",
    "natural_order",
    "open_detection_table",
    "open_export",
    "open_frames",
    "open_spot_table",
    "open_zonal_maps",
    "parse_coefficients",
    "pattern_kind",
    "read_calibration",
    "read_centroid_sets",
    "read_centroids",
    "read_coefficients",
    "read_flatness_map",
    "read_frame",
    "read_frames",
    "read_lookup_table",
    "read_phase_table",
    "read_slm",
    "read_slopes",
    "read_text",
    "require_picture_path",
    "require_replaceable",
    "require_writable",
    "spot_disagreement",
    "spots_record",
    "to_grey",
    "warning_records",
    "write_atomically",
    "write_calibration",
    "write_figure",
    "write_report",
    "write_slm",
]
