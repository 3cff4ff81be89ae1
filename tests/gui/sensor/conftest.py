import pytest
from small_bench import add_pair


@pytest.fixture
def open_dock(viewer):
    """Opens the dock as napari's Plugins menu does."""
    return lambda: viewer.window.add_plugin_dock_widget("napari-shzern", "Wavefront sensor")[1]


@pytest.fixture
def dock(open_dock):
    return open_dock()


@pytest.fixture
def settle(viewer, qtbot):
    """Waits until every dock has done its work and drawn it."""

    def wait():
        docks = viewer.window.dock_widgets
        qtbot.waitUntil(lambda: not any(dock.busy for dock in docks.values()), timeout=60_000)

    return wait


@pytest.fixture
def beam(dock, viewer, settle):
    """The layer of a measured image."""
    layer = add_pair(viewer)
    settle()
    return layer
