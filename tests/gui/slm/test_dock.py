"""The SLM dock in a real napari."""

import threading
from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pytest
from qtpy.QtCore import Qt, QTimer
from slm_benches import HIDDEN, SMALL_SENSOR, registered, small_bench
from slm_devices import BenchCamera, BenchSlm, core_with
from slm_user import BENCH, User

from napari_shzern.files import read_slm
from napari_shzern.geometry import Pupil
from napari_shzern.gui.common import recall
from napari_shzern.gui.slm import output_step
from napari_shzern.gui.slm.layers import ALIASING, APERTURE, PATTERN
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.window import plugged_screens
from napari_shzern.problems import Caution
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.slm import Flattening, Panel, Procedure, Slm, Traits, setup_warnings
from napari_shzern.zernike import Coefficients


@pytest.fixture
def user(viewer, qtbot, monkeypatch):
    monkeypatch.setattr(output_step.VirtualBench, "laboratory", lambda: small_bench(**BENCH))
    return User(viewer, qtbot)


def radians(values):
    return Coefficients.from_modes(values, "rad")


def fits_without_scrolling(dock):
    area = dock.scroll_area
    return not (area.horizontalScrollBar().maximum() or area.verticalScrollBar().maximum())


def test_one_button_then_calibrate_flatten_and_the_papers_procedure(
    user, answers, tmp_path, monkeypatch
):
    enough_lenslets = SimulatedSensor.sized(pitch_px=16, lenslets_across=11.5)
    monkeypatch.setitem(BENCH, "sensor", enough_lenslets)
    assert fits_without_scrolling(user.dock)
    user.press(user.dock.try_bench)
    loop, bench, live = user.loop, user.model.bench, user.viewer.layers["Virtual sensor"]
    before = live.data

    user.press(loop.calibrate)
    assert "mirrored, scale 1.00, stroke 1.20 waves, no camera lag" in loop.calibration.text()
    assert loop.response_plot.isVisible()
    levels, waves = loop.response_plot.measured.getData()
    assert waves == pytest.approx(levels / 256 * 1.2, abs=0.01)
    assert not loop.replace_aperture.native.isVisible()
    assert user.dock.device.level.value == pytest.approx(256 / 1.2, rel=0.015)

    user.press(loop.flatten)
    assert bench.residual_rad() < 0.06
    assert loop.status.text().startswith("Flat after")
    assert loop.plot.curve.yData[0] == pytest.approx(HIDDEN.rms, rel=0.05)
    assert live.data is not before
    assert np.array_equal(user.preview.data, user.model.slm.pattern().grey)

    user.set(loop.known, "sub_zerns_3")
    user.press(loop.procedure)
    errors = [float(line.split()[3]) for line in loop.errors.text().splitlines()]
    assert len(errors) == 2
    assert max(errors) < 0.15
    assert "no independent figure" in user.message
    assert {"Paper: flat", "Paper: aberrated"} < {layer.name for layer in user.viewer.layers}
    user.qtbot.waitUntil(lambda: fits_without_scrolling(user.dock))

    answers += [tmp_path / "flat.json"] * 2
    user.press(user.dock.save)
    flattened = user.preview.data
    user.press(loop.forget)
    assert bench.residual_rad() > 1
    assert (user.model.slm.aperture, loop.response_plot.isVisible()) == (None, False)
    user.press(user.dock.load)
    assert np.array_equal(user.preview.data, flattened)
    assert np.array_equal(read_slm(tmp_path / "flat.json").pattern().grey, flattened)

    # The procedure's frames wait to be chosen, and then bring the bench's sensor.
    user.viewer.layers.remove("Virtual reference")
    user.open_sensor_dock()
    assert user.sensor.model.inputs.reference is None
    user.sensor.link.choose("image", user.viewer.layers["Paper: aberrated"])
    assert user.sensor.model.inputs.sensor == bench.rig.sensor


def test_the_bench_opens_beside_a_stack(user):
    user.viewer.add_image(np.zeros((2, 300, 300), np.uint8), name="stack")
    user.press(user.dock.try_bench)
    user.viewer.layers.remove("stack")
    user.open_sensor_dock()
    assert user.viewer.scene.camera.center[2] < 0  # on the preview, left of the frames


def test_sliders_presets_ramp_and_mouse_shape_the_preview(user, mouse):
    step, device = user.dock.aberration, user.dock.device
    for part in (device, user.dock.output, user.dock.aperture, step, user.loop):
        was_folded = part.folded
        part.header.click()
        assert part.folded != was_folded
    device.panel_width.value, device.panel_height.value = 320, 200
    for ticks in range(10, 151, 10):
        step.editor.rows[2, 0].slider.setValue(ticks)
    step.add_mode.value = (6, -4)
    user.set(step.editor.rows[6, -4].number, 0.25)
    expected = Slm(Panel(320, 200)).pattern(radians({(2, 0): 1.5, (6, -4): 0.25}))
    assert np.array_equal(user.preview.data, expected.grey)
    assert device.preset.current_choice == "Other"

    user.set(step.preset, "5_5")
    assert step.editor.rows[5, 5].number.value == 1.25
    assert (6, -4) not in step.editor.rows
    user.set(user.dock.aperture.ramp[0], 0.22)
    marks = user.dock.layers.get(ALIASING).data
    assert 0 < marks.sum() < 0.5 * np.pi * 100**2
    assert user.message.startswith(f"{marks.sum()} pixels")
    user.press(step.zero)
    assert (user.dock.layers.get(ALIASING), user.message) == (None, "")

    mouse.drag(user.preview, (99.5, 259.5), (99.5, 219.5))
    user.wait()
    mouse.drag(user.preview, (99.5, 159.5), (80, 120))
    user.wait()
    disc = user.model.slm.disc
    assert (disc.row, disc.col, disc.radius) == pytest.approx((80, 120, 60), abs=1.5)
    assert {name: field.value for name, field in user.dock.aperture.circle.items()} == vars(disc)
    assert not user.preview.data[:, 185:].any()


def test_files_are_asked_about_and_misfits_change_nothing(user, answers, tmp_path):
    device = user.dock.device
    device.panel_width.value, device.panel_height.value = 64, 48
    table, small, terms = tmp_path / "<b>t.csv", tmp_path / "map.bmp", tmp_path / "modes.csv"
    table.write_text("grey,phase\n0,0\n200,360\n")
    terms.write_text("n,m,value\n2,0,0.1\n")
    iio.imwrite(small, np.full((24, 32), 128, np.uint8))

    answers += [small, table, "deg", terms, "um", terms, "um"]
    user.press(device.table_buttons["flatness_rad"])
    assert "32 × 24 pixels, but the panel has 64 × 48" in user.message
    user.press(device.table_buttons["phase_table"])
    assert (device.table_labels["phase_table"].text(), user.message) == ("<b>t.csv", "")
    assert not device.level.enabled
    user.press(user.dock.aberration.from_file)
    assert "wavelength" in user.message
    user.set(device.wavelength, 500)
    user.press(user.dock.aberration.from_file)
    assert user.model.picture.aberration == {(2, 0): pytest.approx(0.4 * np.pi)}
    assert user.preview.data.max() == 199

    answers.append(tmp_path / "live.bmp")
    user.set(user.dock.output.target, "file")
    user.set(user.dock.output.test_pattern, "Grating")
    assert np.array_equal(iio.imread(tmp_path / "live.bmp"), user.preview.data)
    assert set(np.unique(user.preview.data)) == {0, 100}

    device.panel_width.value, device.panel_height.value = 32, 24
    answers.append(small)
    user.press(device.table_buttons["flatness_rad"])
    user.set(device.panel_width, 40)
    assert "flatness map has 32 × 24" in user.message
    assert device.panel_width.value == 32


def test_the_main_screen_is_covered_only_when_asked_twice(user, answers):
    user.dock.device.panel_width.value, user.dock.device.panel_height.value = 64, 48
    target, (main,) = user.dock.output.target, plugged_screens()
    answers += [output_step._KEEP, output_step._COVER]
    user.set(target, main)
    assert (target.value, user.dock.sending.output) == ("preview", None)
    user.set(target, main)
    window = user.dock.sending.output.window
    assert window.isVisible()
    assert "top left corner" in user.message
    user.qtbot.mouseDClick(window, Qt.MouseButton.LeftButton)
    user.wait()
    assert (target.value, user.dock.sending.output, user.message) == ("preview", None, "")


def test_the_last_measurement_negated_undoes_the_aberration(user):
    negate = user.dock.aberration.from_sensor
    user.press(negate)
    assert "no measurement yet" in user.message
    user.open_sensor_dock()
    user.press(user.dock.try_bench)
    bench, measured = user.model.bench, user.sensor.model.result
    assert "not registered" in user.model.undo_measurement(measured)[0].message
    user.model.set_aberration({})
    user.model.update(slm=registered(bench))
    user.set(user.dock.device.level, 256 / 1.2)
    user.press(negate)
    assert bench.residual_rad() < 0.1


def test_stop_keeps_the_best_pattern_and_frees_the_dock(user):
    user.dock.aberration.preset.value = "6_6"
    user.start_on_the_bench(until="after 2 of")
    assert not user.dock.aberration.isEnabled()
    user.press(user.loop.stop)
    assert user.loop.status.text().startswith("Stopped after")
    assert np.array_equal(user.preview.data, user.model.slm.pattern().grey)
    assert user.model.slm.flat is not None
    assert user.dock.aberration.isEnabled()

    user.press(user.dock.output.close_output)
    assert user.model.slm.panel.shape == (1080, 1920)
    assert user.dock.aberration.preset.value == "6_6"
    assert {layer.name for layer in user.viewer.layers} <= {PATTERN, APERTURE}


def test_deleting_every_layer_and_closing_the_dock_mid_run_leave_nothing(user, viewer):
    def callbacks():
        events = viewer.layers.events
        return [len(event.callbacks) for event in (events.inserted, events.removed, events.renamed)]

    with_dock = callbacks()
    user.start_on_the_bench(until="after 1 of")
    viewer.layers.clear()
    seen = user.loop.status.text()
    user.qtbot.waitUntil(lambda: user.loop.status.text() != seen, timeout=60_000)
    assert len(viewer.layers) == 0
    viewer.window.remove_dock_widget(user.dock)
    assert "shzern" not in [thread.name for thread in threading.enumerate()]
    closed = callbacks()
    assert all(np.less(closed, with_dock))
    User(viewer, user.qtbot)
    assert callbacks() == with_dock


def test_the_loop_closes_on_a_live_layer_and_halts_when_that_goes(user):
    user.press(user.loop.flatten)
    assert "Choose where to send" in user.message
    bench = small_bench()
    layer = user.sit_at(bench)
    centroids = bench.rig.spots(bench.reference).centroids_px[0]
    user.sensor.link.choose("reference", user.viewer.add_points(centroids))
    user.dock.sending.use(type("Cable", (), {"show": staticmethod(bench.show)})())
    user.press(user.loop.flatten)
    assert "Choose the camera" in user.message

    camera = QTimer(interval=30, timeout=lambda: setattr(layer, "data", bench.grab()))
    camera.start()
    user.loop.camera.value, user.loop.gain.value, user.loop.iterations.value = layer, 1.0, 1
    user.loop.flatten.native.click()
    user.qtbot.waitUntil(lambda: not user.model.running, timeout=60_000)
    camera.stop()
    user.wait()
    assert bench.residual_rad() < 0.1
    assert "Save setup" in user.message

    flat = user.model.slm.flat
    user.loop.flatten.native.click()
    user.viewer.layers.remove(layer)
    user.wait()
    assert "layer was deleted" in user.message
    assert user.model.slm.flat is flat


def test_changed_settings_are_held_against_the_calibration_at_once(user, monkeypatch):
    user.press(user.dock.try_bench)
    bench, radius = user.model.bench, user.dock.aperture.circle["radius"]
    slm = registered(bench, beam=bench.beam, pupil=SMALL_SENSOR.pupil)
    user.model.update(slm=replace(slm, aperture=Pupil(299.5, 399.5, 250), traits=Traits(scar_px=1)))
    user.wait()
    assert "The beam lies on the SLM at" in user.message

    def halting(slm, *_, **__):
        halt, scars = Caution("procedure_halted", "No frame."), Caution("wrap_scars", "Deep scars.")
        flattening = Flattening(slm, "converged", (1.0, 0.05), residual_rad=0.05)
        return Procedure(flattening, None, None, {}, (halt, scars, *setup_warnings(slm)[:1]))

    monkeypatch.setattr("napari_shzern.gui.slm.loop_step.paper_procedure", halting)
    assert "leaves a scar" in user.message
    user.press(user.loop.procedure)
    assert ("No frame." in user.message, "leaves a scar" in user.message) == (True, False)
    assert "changed since" not in user.loop.status.text()
    user.set(radius, 300)
    assert "The beam lies on the SLM at" not in user.message
    assert "changed since" in user.loop.status.text()
    user.set(user.dock.device.panel_width, 801)
    assert "for 800 × 600 pixels, and are dropped" in user.message


def test_the_loop_closes_through_micro_manager(user, monkeypatch):
    bench = small_bench()
    user.sit_at(bench)
    with core_with() as core:
        monkeypatch.setattr("napari_shzern.slm.micromanager._shared_core", lambda: core)
        user.set(user.dock.output.target, "micromanager")
        assert "no SLM" in user.message
        assert user.dock.output.target.value == "preview"
    with core_with(slm=BenchSlm(bench), camera=BenchCamera(bench)) as core:
        user.model.update(slm=replace(user.model.slm, panel=Panel(64, 48)))
        user.set(user.dock.output.target, "micromanager")
        user.set(user.loop.camera, "micromanager")
        user.press(user.loop.flatten)
        assert np.array_equal(core.getSLMImage("slm"), user.preview.data)
    assert bench.residual_rad() < 0.06


def test_settings_are_saved_as_they_change_but_the_bench_and_the_output_are_not(user, viewer):
    user.dock.device.preset.value = "Hamamatsu LCOS"
    user.loop.without_tilt.value, user.loop.settle.value = True, 350
    user.set(user.dock.device.level, 218)
    assert SlmModel(recall("slm")).slm.response.level_2pi == 218
    user.press(user.dock.try_bench)
    viewer.window.remove_dock_widget(user.dock)
    again = User(viewer, user.qtbot)
    device, loop = again.dock.device, again.loop
    assert (device.preset.value, device.level.value) == ("Hamamatsu LCOS", 218)
    assert (loop.without_tilt.value, loop.settle.value) == (True, 350)
    assert again.dock.output.target.value == "preview"


@pytest.mark.parametrize("damage", [{"panel": "wide"}, {"ramp": None}, {"response": [0, 0]}])
def test_damaged_remembered_values_give_the_defaults(damage):
    stored = SlmModel().to_remember() | {"wavelength_nm": 500}
    assert SlmModel(stored).slm.wavelength_nm == 500
    assert SlmModel(stored | damage).slm.wavelength_nm is None


@pytest.mark.parametrize("damage", [{"gain": 9.0}, {"gain": "high"}, {"known": "x"}, {"other": 1}])
def test_damaged_loop_settings_give_the_defaults(damage):
    stored = SlmModel().to_remember()["loop"] | {"iterations": 3}
    assert SlmModel({"loop": stored}).loop.iterations == 3
    assert SlmModel({"loop": stored | damage}).loop == SlmModel().loop
