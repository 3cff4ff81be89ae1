"""Someone at the SLM dock, who waits for it after each action."""

from slm_benches import registered

from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.gui.sensor.dock import SensorDock
from napari_shzern.gui.slm.dock import SlmDock
from napari_shzern.gui.slm.layers import PATTERN

BENCH = {"level_2pi": 256 / 1.2}


class User:
    def __init__(self, viewer, qtbot):
        self.viewer, self.qtbot, self.sensor = viewer, qtbot, None
        _, docked = viewer.window.add_plugin_dock_widget("napari-shzern", "SLM")
        assert isinstance(docked, SlmDock)
        self.dock, self.model, self.loop = docked, docked.model, docked.loop
        qtbot.waitUntil(lambda: docked.layers.get(PATTERN) is not None)
        self.wait()

    @property
    def preview(self):
        return self.dock.layers.get(PATTERN)

    @property
    def message(self):
        return self.dock.messages.text

    def wait(self):
        docks = [dock for dock in (self.dock, self.sensor) if dock is not None]
        self.qtbot.waitUntil(lambda: not any(dock.busy for dock in docks), timeout=60_000)

    def set(self, field, value):
        field.value = value
        self.wait()

    def press(self, button):
        assert button.enabled
        button.native.click()
        self.wait()

    def open_sensor_dock(self):
        self.sensor = SensorDock(self.viewer)
        self.viewer.window.add_dock_widget(self.sensor, name="Wavefront sensor", tabify=True)
        self.wait()

    def sit_at(self, bench):
        """Give the sensor dock this bench's reference and a frame, as a user at a real one has."""
        self.open_sensor_dock()
        sensor = bench.rig.sensor
        self.viewer.add_image(bench.reference, metadata=frame_metadata("reference", sensor))
        layer = self.viewer.add_image(bench.grab(), metadata=frame_metadata("image", sensor))
        self.model.update(slm=registered(bench))
        self.set(self.loop.settle, 0)
        return layer

    def type_in_sensor(self, bench):
        """As `sit_at`, but with no frame yet, and with the sensor's values typed."""
        self.open_sensor_dock()
        self.viewer.add_image(bench.reference, name="reference")
        self.sensor.model.update(sensor=bench.rig.sensor)
        self.model.update(slm=registered(bench))
        self.set(self.loop.settle, 0)

    def start_on_the_bench(self, until):
        self.press(self.dock.try_bench)
        self.model.update(slm=registered(self.model.bench))
        self.dock.device.level.value = BENCH["level_2pi"]
        self.loop.gain.value, self.loop.iterations.value = 0.05, 200
        self.loop.flatten.native.click()
        self.qtbot.waitUntil(lambda: until in self.loop.status.text(), timeout=60_000)
