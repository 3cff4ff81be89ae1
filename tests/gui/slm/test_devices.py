"""The dock with slmsuite, and beside napari-micromanager's own window."""

import gc
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import slm_devices
from slm_benches import small_bench
from slm_suite_devices import bench_devices
from slm_user import User

from napari_shzern import MicroManager, Panel, SlmSuite
from napari_shzern.gui.slm.camera import CAMERA_LAYER
from napari_shzern.gui.slm.suite_dialog import read_options
from napari_shzern.problems import InputError

ICON = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1 1"><path d="M0 0h1v1z"/></svg>'


@pytest.fixture
def user(viewer, qtbot):
    return User(viewer, qtbot)


def test_options_are_plain_values_and_nothing_is_run():
    assert read_options("serial='A1', pitch_um=(8, 8)") == {"serial": "A1", "pitch_um": (8, 8)}
    assert read_options("") == {}
    for text in ("serial=A1", "12", "a=print(1)", "**{'a': 1}", "a=1)(b=2", "a="):
        with pytest.raises(InputError, match="name=value"):
            read_options(text)


def test_slmsuites_devices_are_opened_by_name(user, answers):
    answers += ["SimulatedSLM", "colour=1 1", "SimulatedSLM", "resolution=(96, 80)"]
    user.set(user.dock.output.target, "slmsuite")
    assert ("name=value" in user.message, user.dock.output.target.value) == (True, "preview")
    user.set(user.dock.output.target, "slmsuite")
    user.set(user.dock.aberration.preset, "3_zerns_1")
    assert user.model.slm.panel == Panel(96, 80, 8)
    assert np.array_equal(user.dock.sending.output.slm.display, user.preview.data)

    answers += ["SimulatedCamera", ""]
    user.set(user.loop.camera, "slmsuite")
    assert user.loop.camera.current_choice == "slmsuite: SimulatedCamera"
    user.loop.cameras.live.value = True
    user.qtbot.waitUntil(lambda: CAMERA_LAYER in user.viewer.layers)
    user.viewer.layers.remove(CAMERA_LAYER)
    user.qtbot.wait(100)
    assert (user.loop.cameras.live.value, CAMERA_LAYER in user.viewer.layers) == (False, False)


def test_a_camera_of_slmsuite_feeds_the_sensor_dock_and_the_loop(user):
    bench = small_bench()
    user.type_in_sensor(bench)
    slm, camera = bench_devices(bench)
    user.dock.output.choose(SlmSuite(slm))
    user.loop.cameras.choose(SlmSuite(camera=camera))
    user.loop.cameras.live.value = True

    def sensor_reads(low, high):
        result = user.sensor.model.result
        return result is not None and low <= result.coefficients.to("rad").rms < high

    user.qtbot.waitUntil(lambda: sensor_reads(1.3, 1.7), timeout=60_000)
    user.loop.flatten.native.click()
    user.qtbot.waitUntil(lambda: not user.model.running and sensor_reads(0, 0.1), timeout=60_000)
    assert user.loop.status.text().startswith("Flat after")
    user.viewer.window.remove_dock_widget(user.dock)
    assert camera.closed


@pytest.fixture
def plugin(viewer, monkeypatch, tmp_path):
    """napari-micromanager's window. Its icons would come from the web, so they come from here."""
    import pyconify.api
    import superqt.iconify

    (icon := tmp_path / "icon.svg").write_text(ICON)
    monkeypatch.setattr(pyconify.api, "_session", lambda: pytest.fail("an icon was fetched"))
    for module in (pyconify, superqt.iconify):
        monkeypatch.setattr(module, "svg_path", lambda *_, **__: icon)
    # It would also start napari's console, which takes seconds.
    monkeypatch.setattr("napari._qt.qt_viewer.QtViewer.console", None)
    from napari_micromanager import MainWindow

    window = MainWindow(viewer)
    viewer.window.add_dock_widget(window, name="Micro-Manager", area="top")
    yield window
    window._cleanup()
    viewer.window.remove_dock_widget(window)
    window.setParent(None)
    window.deleteLater()
    gc.collect()


@pytest.mark.filterwarnings("ignore:No device with label")  # its toolbar, as the demo goes
def test_napari_micromanagers_core_is_followed_and_its_slow_camera_is_waited_for(
    plugin, user, tmp_path, monkeypatch
):
    import mm_test_adapters

    adapters = Path(mm_test_adapters.device_adapter_path())
    plugin.core.setDeviceAdapterSearchPaths([str(adapters)])
    plugin.core.loadSystemConfiguration(str(adapters / "MMConfig_demo.cfg"))
    followed, compiled, frames = MicroManager(), plugin.core, []
    worker = threading.Thread(target=lambda: frames.append(followed.grab()))
    worker.start()
    user.qtbot.waitUntil(lambda: not worker.is_alive() and "preview" in user.viewer.layers)
    assert (frames[0].shape, frames[0].dtype) == ((512, 512), np.uint16)
    user.viewer.layers.remove("preview")

    # A configuration with Python devices makes the window swap its core.
    bench = small_bench()
    monkeypatch.setattr(slm_devices, "CONFIGURED_BENCH", bench)
    (config := tmp_path / "bench.cfg").write_text(slm_devices.CONFIGURATION)
    plugin.core.loadSystemConfiguration(str(config))
    assert plugin.core is not compiled
    assert followed.panel == Panel(800, 600)

    user.type_in_sensor(bench)
    user.set(user.dock.output.target, "micromanager")
    plugin.core.startContinuousSequenceAcquisition()
    user.qtbot.waitUntil(lambda: "preview" in user.viewer.layers, timeout=20_000)
    layer, sent = user.viewer.layers["preview"], []
    layer.events.data.connect(lambda _: sent.append(hash(layer.data.tobytes())))

    def until_the_last_frame_is_sent_twice():
        before, end = len(sent), time.monotonic() + 2
        while len(sent) < before + 2 and time.monotonic() < end and streaming:
            time.sleep(0.01)

    streaming = True
    monkeypatch.setattr(
        slm_devices.SlowCamera, "hold", staticmethod(until_the_last_frame_is_sent_twice)
    )
    user.loop.camera.value, user.loop.gain.value, user.loop.iterations.value = layer, 1.0, 2
    user.loop.flatten.native.click()
    user.qtbot.waitUntil(lambda: not user.model.running, timeout=90_000)
    streaming = False
    plugin.core.stopSequenceAcquisition()
    assert len(sent) > len(set(sent))
    assert user.loop.status.text().startswith("Flat after")
    assert bench.residual_rad() < 0.06
    assert np.array_equal(plugin.core.getSLMImage("slm")[..., 1], user.model.slm.pattern().grey)
