from .calibration import draw_landscape, draw_linearity
from .exposure import REVEALING_GAMMA, Exposure, measure_exposure, spot_peaks
from .names import (
    CONVENTION_NAMES,
    DECIMALS,
    METHOD_COLOURS,
    METHOD_NAMES,
    SEVERITY_NAMES,
    ambiguous_modes,
    digits,
    modes_in_words,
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
    "METHOD_COLOURS",
    "METHOD_NAMES",
    "REVEALING_GAMMA",
    "SEVERITY_NAMES",
    "STATUS_COLOURS",
    "STATUS_MEANINGS",
    "Exposure",
    "ambiguous_modes",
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
    "worth_a_mark",
]
