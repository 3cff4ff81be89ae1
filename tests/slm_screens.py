"""Scenes on two X screens, each run as a process of its own: Qt reads its scale only once.

It prints what it saw as JSON.
"""

import json
import subprocess
import sys
import threading
import time

import numpy as np
from PIL import ImageGrab
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QLineEdit

MAIN = "xrandr --setmonitor main 1280/340x1080/270+0+0 screen"
PLUG = "xrandr --setmonitor slm 1272/340x1024/270+1280+0 none"
UNPLUG = "xrandr --delmonitor slm"


def second_screen():
    QApplication.processEvents()
    time.sleep(0.05)
    return np.asarray(ImageGrab.grab((1280, 0, 1280 + 1272, 1024)))


def wait_until(condition, seconds=20):
    end = time.monotonic() + seconds
    while not (met := bool(condition())) and time.monotonic() < end:
        QApplication.processEvents()
        time.sleep(0.01)
    return met


def wrong_pixels(grey):
    """How many pixels of the second screen differ from `grey`, once X has caught up."""

    counts = []

    def exact():
        counts.append(np.count_nonzero((second_screen() != grey[..., None]).any(axis=-1)))
        return not counts[-1]

    wait_until(exact)
    return int(counts[-1])


def pattern_windows():
    return [w for w in QApplication.topLevelWidgets() if w.windowTitle() == "SLM" and w.isVisible()]


def xrandr(command):
    subprocess.run(command.split(), check=True, capture_output=True)
    # A real plug also changes the screen's resources, which is what X tells its clients.
    subprocess.run(["xrandr", "--output", "screen", "--primary"], check=True, capture_output=True)
    subprocess.run(["xrandr", "--noprimary"], check=True, capture_output=True)


def exact():
    from napari_shzern.gui.slm.window import ScreenOutput, plugged_screens
    from napari_shzern.slm import Panel

    _application = QApplication([])
    typing = QLineEdit()
    typing.show()
    wait_until(typing.isActiveWindow)
    (screen,) = (each for each in plugged_screens() if each.name == "slm")
    output = ScreenOutput(screen, typing)
    first, second = np.random.default_rng(0).integers(0, 256, (2, 1024, 1272), np.uint8)
    output.show(first)
    seen = {"ratio": output.window.devicePixelRatioF(), "wrong": [wrong_pixels(first)]}
    loop = threading.Thread(target=output.show, args=(second,))
    loop.start()
    wait_until(lambda: not loop.is_alive())
    seen["wrong"].append(wrong_pixels(second))
    output.show(first[:, :1264])  # a panel narrower than its video mode
    seen["wrong"][-1] += wrong_pixels(np.pad(first[:, :1264], ((0, 0), (0, 8))))
    seen["size_warnings"] = sum(len(screen.warnings(Panel(w, 1024))) for w in (1272, 1264))
    seen["kept_focus"] = typing.isActiveWindow()
    seen["no_cursor"] = output.window.cursor().shape() == Qt.CursorShape.BlankCursor
    output.close()
    seen["closed"] = wait_until(lambda: not second_screen().any())
    return seen


def dock():
    import napari

    from napari_shzern.gui.slm.dock import SlmDock
    from napari_shzern.gui.slm.window import KEEP_AWAKE

    viewer = napari.Viewer(show_welcome_screen=False)
    viewer.window.set_geometry(0, 30, 900, 600)
    slm = SlmDock(viewer)
    viewer.window.add_dock_widget(slm, name="SLM")
    slm.aberration.preset.value = "3_zerns_2"
    wait_until(lambda: not slm.busy)
    seen = {"windows_unasked": len(pattern_windows())}

    slm.output.target.value = next(c for c in slm.output.target.choices if "slm" in str(c))
    wait_until(lambda: slm.messages.text)
    seen["too_large"] = slm.messages.text
    slm.device.preset.value = "Hamamatsu LCOS"
    seen["wrong"] = [wrong_pixels(slm.model.picture.render().grey)]
    slm.output.blank.value = True
    seen["wrong"].append(wrong_pixels(np.zeros((1024, 1272), np.uint8)))
    slm.output.blank.value = False

    xrandr(UNPLUG)
    wait_until(lambda: "unplugged" in slm.messages.text)
    slm.aberration.preset.value = "6_6"
    wait_until(lambda: not slm.busy)
    seen["unplugged"] = [slm.messages.text, slm.output.target.current_choice]
    seen["windows_unplugged"] = len(pattern_windows())
    xrandr(PLUG)
    seen["wrong"].append(wrong_pixels(slm.model.picture.render().grey))
    seen["quiet_again"] = wait_until(lambda: slm.messages.text == KEEP_AWAKE)

    slm.output.close_output.native.click()
    seen["windows_closed"] = len(pattern_windows())
    slm.output.target.value = next(c for c in slm.output.target.choices if "slm" in str(c))
    wait_until(pattern_windows)

    # Last, napari closes while a loop waits for a camera that never answers.
    from napari_shzern.gui.sensor.dock import SensorDock
    from napari_shzern.measurement import Sensor

    sensor = SensorDock(viewer)
    viewer.window.add_dock_widget(sensor, name="Wavefront sensor")
    slm.loop.camera.value = viewer.add_image(np.zeros((64, 64)))
    sensor.model.update(sensor=Sensor(5, 5, 633))
    slm.loop.flatten.native.click()
    seen["was_running"] = slm.model.running
    viewer.close()
    seen["left_by_napari"] = not wait_until(
        lambda: not pattern_windows() and "shzern" not in [t.name for t in threading.enumerate()]
    )
    return seen


if __name__ == "__main__":
    print(json.dumps({"exact": exact, "dock": dock}[sys.argv[1]]()))
