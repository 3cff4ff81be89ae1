from .advice import setup_warnings
from .alignment import ALIGNMENT_PATTERNS, alignment_pattern
from .apertures import rounded
from .calibrating import calibrate_slm, register
from .flattening import DEFAULT_GAIN, DEFAULT_ITERATIONS, Flattening, flatten
from .live import LiveFeed
from .micromanager import MicroManager
from .panel import PANELS, GreyLevels, Panel, require_grey
from .patterns import Flat, Pattern, Slm
from .procedure import Procedure, paper_procedure
from .relay import Registration
from .response import LEVELS, MAX_LEVEL_2PI, Response
from .rig import FrameSource, Output, Progress, Rig, Status
from .suite import SLMSUITE_CAMERAS, SLMSUITE_SLMS, SlmSuite
from .traits import Traits

__all__ = [
    "ALIGNMENT_PATTERNS",
    "DEFAULT_GAIN",
    "DEFAULT_ITERATIONS",
    "LEVELS",
    "MAX_LEVEL_2PI",
    "PANELS",
    "SLMSUITE_CAMERAS",
    "SLMSUITE_SLMS",
    "Flat",
    "Flattening",
    "FrameSource",
    "GreyLevels",
    "LiveFeed",
    "MicroManager",
    "Output",
    "Panel",
    "Pattern",
    "Procedure",
    "Progress",
    "Registration",
    "Response",
    "Rig",
    "Slm",
    "SlmSuite",
    "Status",
    "Traits",
    "alignment_pattern",
    "calibrate_slm",
    "flatten",
    "paper_procedure",
    "register",
    "require_grey",
    "rounded",
    "setup_warnings",
]
