"""A real napari on a screen of its own, with settings that are thrown away."""

import gc
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

LAPTOP = (1366, 768)


def _lacking(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def private_screen():
    """Start Xvfb, so that no test moves the user's mouse. False where there is no Xvfb."""
    if sys.platform != "linux":
        return False
    if shutil.which("Xvfb") is None:
        if not os.environ.get("DISPLAY"):
            _lacking("the docks need Xvfb or a screen")
        return False
    ready, announce = os.pipe()
    # With -terminate, the server ends when this process, its last client, does.
    command = f"Xvfb -displayfd {announce} -screen 0 {LAPTOP[0]}x{LAPTOP[1]}x24 -terminate"
    server = subprocess.Popen(
        [*command.split(), "-nolisten", "tcp"],
        pass_fds=[announce],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    os.close(announce)
    with os.fdopen(ready) as pipe:
        number = pipe.readline().strip()
    assert number, "Xvfb did not start"
    server.returncode = 0  # it is meant to outlive this object
    os.environ.update(DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb")
    os.environ.pop("WAYLAND_DISPLAY", None)
    return True


@pytest.fixture(scope="session")
def qapp(private_screen, tmp_path_factory):
    """pytest-qt's application, made by napari once the screen and its settings are private."""
    path = tmp_path_factory.mktemp("napari") / "settings.yaml"
    os.environ["NAPARI_CONFIG"] = str(path)
    from napari.qt import get_qapp
    from napari.settings import get_settings

    assert get_settings(path).config_path == path
    application = get_qapp()
    application.setQuitOnLastWindowClosed(False)
    return application


@pytest.fixture(autouse=True)
def settings_folder(tmp_path, monkeypatch):
    """Where the docks remember their values during one test."""
    monkeypatch.setenv("SHZERN_SETTINGS_DIR", str(tmp_path / "settings"))
    return tmp_path / "settings"


@pytest.fixture(scope="session")
def _shared_viewer(qapp):
    import napari

    viewer = napari.Viewer(show_welcome_screen=False)
    viewer.window.set_geometry(0, 0, *LAPTOP)
    # napari collects garbage at every removal of a layer; spare it the libraries' objects.
    gc.freeze()
    yield viewer
    viewer.close()


@pytest.fixture
def viewer(_shared_viewer, qtbot):
    """An empty napari of a laptop's size. It is slow to start, so the tests share one.

    Afterwards its docks are closed, and they must leave no thread or mouse callback.
    """
    from canvas_mouse import QtMouse

    from napari_shzern.gui.sensor import forget_model

    viewer = _shared_viewer
    callbacks = list(viewer.mouse_drag_callbacks)
    yield viewer
    for dock in list(viewer.window.dock_widgets.values()):
        viewer.window.remove_dock_widget(getattr(dock, "native", dock))
    QtMouse(viewer).canvas.makeCurrent()  # as a dock would have
    viewer.layers.clear()
    forget_model(viewer)
    viewer.theme = "dark"
    qtbot.wait(1)
    assert viewer.mouse_drag_callbacks == callbacks
    assert not [thread for thread in threading.enumerate() if thread.name == "shzern"]


@pytest.fixture
def answers(monkeypatch):
    """A list of replies to the coming dialogs: a path, a choice, or None to cancel."""
    from qtpy.QtWidgets import QFileDialog, QInputDialog

    replies = []

    def reply_with_path(*_):
        reply = replies.pop(0)
        return ("" if reply is None else str(Path(reply))), ""

    def reply_with_choice(dialog):
        reply = replies.pop(0)
        if reply is not None:
            assert reply in (dialog.comboBoxItems() or [reply])
            dialog.setTextValue(reply)
        return reply is not None

    monkeypatch.setattr(QFileDialog, "getOpenFileName", reply_with_path)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", reply_with_path)
    monkeypatch.setattr(QInputDialog, "exec", reply_with_choice)
    return replies


@pytest.fixture
def mouse(viewer):
    """Qt mouse events on the canvas, aimed at a layer's pixels."""
    from canvas_mouse import QtMouse

    return QtMouse(viewer)


@pytest.fixture
def real_mouse(viewer, private_screen):
    """As `mouse`, but the X server's own pointer, moved by xdotool."""
    from canvas_mouse import RealMouse

    if sys.platform != "linux":
        pytest.skip("xdotool needs X11")
    if not private_screen or shutil.which("xdotool") is None:
        _lacking("a real mouse needs Xvfb and xdotool")
    return RealMouse(viewer)
