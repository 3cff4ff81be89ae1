from .calibration import draw_landscape, draw_linearity
from .exposure import REVEALING_GAMMA, Exposure, measure_exposure, spot_peaks
from .names import (
    CONVENTION_NAMES,
    DECIMALS,
    MESSAGE_KINDS,
    METHOD_COLOURS,
    METHOD_NAMES,
    Message,
    MessageKind,
    ambiguous_modes,
    counts_text,
    digits,
    modes_in_words,
    value_and_error,
)
from .paper import draw_convergence, draw_reconstructions
from .report import report_html
from .specifications import length_text, optical_figures
from .spot_status import (
    STATUS_COLOURS,
    STATUS_MEANINGS,
    drawn_positions,
    flag_statuses,
    lenslet_statuses,
    worth_a_mark,
)

__all__ = [
    "CONVENTION_NAMES",
    "DECIMALS",
    "MESSAGE_KINDS",
    "METHOD_COLOURS",
    "METHOD_NAMES",
    "REVEALING_GAMMA",
    "STATUS_COLOURS",
    "STATUS_MEANINGS",
    "Exposure",
    "Message",
    "MessageKind",
    "ambiguous_modes",
    "counts_text",
    "digits",
    "draw_convergence",
    "draw_landscape",
    "draw_linearity",
    "draw_reconstructions",
    "drawn_positions",
    "flag_statuses",
    "length_text",
    "lenslet_statuses",
    "measure_exposure",
    "modes_in_words",
    "optical_figures",
    "report_html",
    "spot_peaks",
    "value_and_error",
    "worth_a_mark",
]
