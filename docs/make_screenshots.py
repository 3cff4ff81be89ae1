"""Regenerate the manual's screenshots in docs/images/, from simulated data only.

    python docs/make_screenshots.py                                      # on a screen
    xvfb-run -a -s "-screen 0 1366x768x24" python docs/make_screenshots.py   # with none

Name pictures to make only those, as in `python docs/make_screenshots.py sensor-dock`.
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

IMAGES = Path(__file__).parent / "images"
PLUGIN = "napari-shzern"
WINDOW = (1366, 768)


class Studio:
    """A napari of a laptop's size, with one dock at a time."""

    def __init__(self):
        import napari

        self.viewer = napari.Viewer(show_welcome_screen=False)
        self.viewer.window.set_geometry(0, 0, *WINDOW)
        self.dock = None

    def open(self, name="Wavefront sensor", sample=None, theme="dark"):
        from napari_shzern.gui.sensor import forget_model

        self.viewer.layers.clear()
        if self.dock is not None:
            self.viewer.window.remove_dock_widget(self.dock)
        forget_model(self.viewer)
        self.viewer.theme = theme
        _, self.dock = self.viewer.window.add_plugin_dock_widget(PLUGIN, name)
        self.settle()
        if sample:
            self.viewer.open_sample(PLUGIN, sample)
            self.settle()
        return self.dock

    def press(self, button):
        button.native.click()
        self.settle()

    def settle(self):
        from qtpy.QtTest import QTest

        QTest.qWait(100)
        while self.dock.busy:
            QTest.qWait(20)

    def save(self, name, widget=None):
        """Grab the window or one widget, as a PNG of 256 colours."""
        self.settle()
        self.settle()
        path = IMAGES / f"{name}.png"
        (widget or self.dock.window()).grab().save(str(path))
        with Image.open(path) as grabbed:
            small = grabbed.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2)
        small.save(path, optimize=True)
        print(f"{path.name}: {path.stat().st_size // 1024} kB")


def sensor_dock(studio):
    studio.open(sample="paper_3_zerns_3")
    studio.save("sensor-dock")


def set_up(studio):
    dock = studio.open(sample="flawed")
    dock.pages.setCurrentWidget(dock.setup)
    studio.settle()
    studio.save("set-up", dock)


def checking_spots(studio):
    dock = studio.open(sample="flawed", theme="light")
    dock.model.toggle_spot(dock.result.pupil.to_pixels((-0.45, 0.6)))
    studio.press(dock.spots.next)
    studio.viewer.scene.camera.zoom *= 1.15
    studio.save("checking-spots")


def figures(studio):
    dock = studio.open(sample="hexagonal")
    dock.wavefront.tabs.setCurrentWidget(dock.wavefront.optics)
    studio.save("figures-tab", dock.wavefront.tabs)


def convergence(studio):
    dock = studio.open(sample="crosstalk")
    dock.wavefront.tabs.setCurrentWidget(dock.wavefront.convergence)
    studio.save("convergence-tab", dock.wavefront.tabs)


def over_time(studio):
    dock = studio.open(sample="time_series")
    dock.wavefront.tabs.setCurrentWidget(dock.wavefront.time)
    studio.press(dock.wavefront.time.measure_all)
    studio.save("over-time-tab", dock.wavefront.tabs)


def calibration_dock(studio):
    import napari_shzern as shz
    from napari_shzern.gui.sensor import frame_metadata

    dock, bench = studio.open(), shz.SimulatedSensor()
    known = [{(2, 0): 2.0, (3, -1): 3.0}, {(2, -2): 2.0, (4, 0): 1.5}]
    frames = [bench.frame(shz.Coefficients.from_modes(each, "rad"), seed=1) for each in known]
    for role, data in (("reference", bench.frame()), ("image", np.stack(frames))):
        metadata = frame_metadata(role, bench.sensor, unit="rad")
        studio.viewer.add_image(data, name=role, metadata=metadata)
    studio.settle()
    dock.model.set_pupil(replace(bench.pupil, row=bench.pupil.row + 15, radius=370))
    panel = dock.calibration
    dock.pages.setCurrentWidget(panel)
    panel.task.value = "aberration"
    listed = panel.frames["aberration"]
    listed.unit.value = "rad"
    for number, modes in enumerate(known):
        studio.viewer.dims.set_current_step(0, number)
        studio.settle()
        listed.value.value = " ".join(f"{n},{m}={value:g}" for (n, m), value in modes.items())
        studio.press(listed.add_frame)
    studio.press(panel.run)
    studio.press(panel.landscape)
    studio.save("calibration-dock")


def slm_dock(studio):
    dock = studio.open("SLM")
    studio.press(dock.try_bench)
    studio.press(dock.loop.calibrate)
    studio.press(dock.loop.flatten)
    studio.save("slm-dock")


SCENES = {
    "sensor-dock": sensor_dock,
    "set-up": set_up,
    "figures-tab": figures,
    "checking-spots": checking_spots,
    "convergence-tab": convergence,
    "over-time-tab": over_time,
    "calibration-dock": calibration_dock,
    "slm-dock": slm_dock,
}


def main(names):
    if unknown := set(names) - SCENES.keys():
        sys.exit(f"There is no picture {', '.join(unknown)}; choose from {', '.join(SCENES)}.")
    # Your own settings neither shape the pictures nor are changed by them.
    with tempfile.TemporaryDirectory() as settings:
        os.environ["SHZERN_SETTINGS_DIR"] = settings
        os.environ["NAPARI_CONFIG"] = str(Path(settings) / "napari.yaml")
        studio = Studio()
        for name in names or SCENES:
            SCENES[name](studio)
        studio.viewer.close()


if __name__ == "__main__":
    main(sys.argv[1:])
