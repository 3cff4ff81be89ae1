"""napari with a sample and the docks open."""

import napari
from qtpy.QtCore import QTimer

PLUGIN = "napari-shzern"


def open_demo() -> napari.Viewer:
    """A viewer on the crosstalk sample, with the sensor dock in front of the SLM dock."""
    viewer = napari.Viewer(title="napari-shzern demo")
    viewer.open_sample(PLUGIN, "crosstalk")
    sensor, _ = viewer.window.add_plugin_dock_widget(PLUGIN, "Wavefront sensor")
    viewer.window.add_plugin_dock_widget(PLUGIN, "SLM", tabify=True)
    sensor.show()
    sensor.raise_()
    return viewer


def run_demo() -> None:
    """Open the demo, and return when its window is closed."""
    viewer = open_demo()
    # The canvas has its final size only once the docks are laid out.
    QTimer.singleShot(0, viewer.reset_view)
    napari.run()
