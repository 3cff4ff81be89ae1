"""The parts that the docks share."""

from napari_shzern.gui.common.circle import CircleControl, has_moved, mouse_is_free, outlines
from napari_shzern.gui.common.connections import Connections
from napari_shzern.gui.common.dialogs import (
    ask_choice,
    ask_open_path,
    ask_save_path,
    ask_text,
    asking,
)
from napari_shzern.gui.common.dock import BaseDock, Dock, PagedDock
from napari_shzern.gui.common.fixed_label import FixedLabel
from napari_shzern.gui.common.forms import (
    accept_units,
    button,
    check_field,
    choice_field,
    grid,
    heading,
    integer_field,
    number_field,
    offer,
    plain_label,
    pop_up,
    row,
    set_quietly,
)
from napari_shzern.gui.common.keys import Keys
from napari_shzern.gui.common.messages import MessageArea
from napari_shzern.gui.common.owned_layers import (
    OwnedLayers,
    Placement,
    fit_view,
    frame_layers,
    mouse_to_pixels,
    screen_pixel,
    undrawn_layers,
)
from napari_shzern.gui.common.plots import Plot
from napari_shzern.gui.common.progress import ProgressRow
from napari_shzern.gui.common.remembered import recall, remember
from napari_shzern.gui.common.runner import Job, Runner
from napari_shzern.gui.common.steps import Column, Step
from napari_shzern.gui.common.verdict import Verdict
from napari_shzern.plots import METHOD_COLOURS

__all__ = [
    "METHOD_COLOURS",
    "BaseDock",
    "CircleControl",
    "Column",
    "Connections",
    "Dock",
    "FixedLabel",
    "Job",
    "Keys",
    "MessageArea",
    "OwnedLayers",
    "PagedDock",
    "Placement",
    "Plot",
    "ProgressRow",
    "Runner",
    "Step",
    "Verdict",
    "accept_units",
    "ask_choice",
    "ask_open_path",
    "ask_save_path",
    "ask_text",
    "asking",
    "button",
    "check_field",
    "choice_field",
    "fit_view",
    "frame_layers",
    "grid",
    "has_moved",
    "heading",
    "integer_field",
    "mouse_is_free",
    "mouse_to_pixels",
    "number_field",
    "offer",
    "outlines",
    "plain_label",
    "pop_up",
    "recall",
    "remember",
    "row",
    "screen_pixel",
    "set_quietly",
    "undrawn_layers",
]
