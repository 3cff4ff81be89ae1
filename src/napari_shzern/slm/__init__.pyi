from .alignment import ALIGNMENT_PATTERNS, alignment_pattern
from .flattening import DEFAULT_GAIN, DEFAULT_ITERATIONS, Flattening, flatten
from .live import LiveFeed
from .micromanager import MicroManager
from .panel import PANELS, GreyLevels, Panel, require_grey
from .patterns import Flat, Pattern, Slm
from .procedure import Procedure, paper_procedure
from .registration import register
from .relay import Registration
from .response import LEVELS, MAX_LEVEL_2PI, Response
from .rig import FrameSource, Output, Progress, Rig, Status

__all__ = [
    "ALIGNMENT_PATTERNS",
    "DEFAULT_GAIN",
    "DEFAULT_ITERATIONS",
    "LEVELS",
    "MAX_LEVEL_2PI",
    "PANELS",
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
    "Status",
    "alignment_pattern",
    "flatten",
    "paper_procedure",
    "register",
    "require_grey",
]
