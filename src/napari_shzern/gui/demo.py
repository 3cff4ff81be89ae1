"""napari with a sample and the docks open."""

import napari
from qtpy.QtCore import QTimer

from napari_shzern.gui.sensor.dock import SensorDock
from napari_shzern.gui.slm.dock import SlmDock

_WINDOW_SETTLES_MS = 300


def set_up_demo(viewer: napari.Viewer) -> SensorDock:
    """Open the crosstalk sample, with the sensor dock in front of the SLM dock."""
    viewer.open_sample("napari-shzern", "crosstalk")
    # Named as the Plugins menu names them, or it would open a second of each.
    add, dock = viewer.window.add_dock_widget, SensorDock(viewer)
    sensor = add(dock, name="Wavefront sensor (Shack-Hartmann)")
    add(SlmDock(viewer), name="SLM (Shack-Hartmann)", tabify=True)
    sensor.show()
    sensor.raise_()
    return dock


def run_demo() -> None:
    """Open the demo, and return when its window is closed."""
    viewer = napari.Viewer(title="napari-shzern demo")
    dock = set_up_demo(viewer)
    # napari's first window would leave the canvas a strip beside the dock.
    (dock.window() or dock).showMaximized()
    QTimer.singleShot(_WINDOW_SETTLES_MS, viewer.reset_view)
    napari.run()
