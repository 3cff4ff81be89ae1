"""The page's parts, from the top down."""

from qtpy.QtWidgets import QWidget

from napari_shzern.gui.common import Column, PagedDock
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.panels.setup.averaging import Averaging
from napari_shzern.gui.sensor.panels.setup.frames import FramesPart
from napari_shzern.gui.sensor.panels.setup.options import OptionsPart
from napari_shzern.gui.sensor.panels.setup.sensor import SensorPart
from napari_shzern.gui.sensor.state.model import SensorModel


class SetupPage(Column):
    """What to measure, and with which sensor."""

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink) -> None:
        super().__init__()
        self.frames = FramesPart(dock, model, link)
        self.sensor = SensorPart(dock, model)
        self.options = OptionsPart(dock, model, link)
        self.averaging = Averaging(dock, model)
        for part in (self.frames, self.sensor, self.options, self.averaging):
            self.add(part)
        self.add(QWidget(), 1)
