"""Patterns, aliasing, response and the closed loop of a spatial light modulator."""

from napari_shzern.slm.alignment import ALIGNMENT_PATTERNS, alignment_pattern
from napari_shzern.slm.flattening import DEFAULT_GAIN, DEFAULT_ITERATIONS, Flattening, flatten
from napari_shzern.slm.live import LiveFeed
from napari_shzern.slm.micromanager import MicroManager
from napari_shzern.slm.panel import PANELS, GreyLevels, Panel, require_grey
from napari_shzern.slm.patterns import Flat, Pattern, Slm
from napari_shzern.slm.procedure import Procedure, paper_procedure
from napari_shzern.slm.registration import register
from napari_shzern.slm.relay import Registration
from napari_shzern.slm.response import LEVELS, MAX_LEVEL_2PI, Response
from napari_shzern.slm.rig import FrameSource, Output, Progress, Rig, Status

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
