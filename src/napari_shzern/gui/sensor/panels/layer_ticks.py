"""Tick boxes that show a page's layers."""

from collections.abc import Mapping
from functools import partial

from magicgui.widgets import CheckBox

from napari_shzern.gui.common import BaseDock, check_field, set_quietly
from napari_shzern.gui.sensor.state.display import Page
from napari_shzern.gui.sensor.state.model import SensorModel


def layer_ticks(
    dock: BaseDock, model: SensorModel, page: Page, texts: Mapping[str, tuple[str, str]]
) -> dict[str, CheckBox]:
    """A tick for each layer's key, from its text and tooltip. It also brings back a deleted one."""
    ticks = {key: check_field(*each) for key, each in texts.items()}

    def follow() -> None:
        for key, tick in ticks.items():
            set_quietly(tick, key in model.display.layers_by_page[page])

    def show(key: str, visible: bool) -> None:
        model.show_layer(key, visible, page)

    for key, tick in ticks.items():
        tick.changed.connect(partial(show, key))
    dock.connections.follow(follow, model.display_changed)
    return ticks
