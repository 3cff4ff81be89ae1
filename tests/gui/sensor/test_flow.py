"""From files and sensor values to the first result."""

import json

import numpy as np
import pytest
import scipy.io
import small_bench as small
from qtpy.QtWidgets import QAbstractButton, QAbstractSpinBox, QComboBox, QTabBar, QTableView
from shared_data import shared
from small_bench import BENCH, enter_sensor

import napari_shzern as shz
from napari_shzern.cli import main
from napari_shzern.gui.common import remember

SENSOR = list(vars(BENCH.sensor).values())


def test_the_real_hexagonal_pair_gives_the_command_lines_numbers(dock, answers, settle, capsys):
    image, reference = shared("real/mshwfs-hex/img.mat"), shared("real/mshwfs-hex/sh_flat.mat")
    answers += [image, reference]
    dock.frames.image.open.native.click()
    dock.frames.reference.open.native.click()
    enter_sensor(dock, 7.4, 18, 632.8)
    dock.results.method.value = "both"
    dock.results.degree.value = 5
    dock.results.unit.value = "rad"
    settle()

    rows = dock.results.table.model().rows
    options = "--pixel-size 7.4 --focal-length 18 --wavelength 632.8 --degree 5 --unit rad --json"
    for method, column in (("A", 4), ("B", 6)):
        words = ["measure", str(image), "--reference", str(reference), "--method", method]
        assert main(words + options.split()) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["spots_used"] == dock.model.results[method].spots_used == 127
        for key, offset in (("value", 0), ("error", 1)):
            expected = [mode[key] for mode in printed["coefficients"]]
            assert [row[column + offset] for row in rows] == pytest.approx(expected, abs=1e-4)


def test_each_stage_shows_what_it_can_and_says_what_comes_next(dock, viewer, settle, qtbot):
    assert "Open an image" in dock.messages.text
    qtbot.wait(50)
    assert dock.messages.widget().height() <= dock.messages.viewport().height()
    viewer.add_image(small.image(), name="beam")
    settle()
    assert len(viewer.layers["spots"].data) > 100
    assert len(viewer.layers["pupil"].data)
    assert "square, pitch 20" in dock.spots.summary.text()
    assert "Enter the pixel size" in dock.messages.text
    assert dock.model.result is None
    assert not dock.results.exports.copy.enabled

    enter_sensor(dock, *SENSOR[:2])
    dock.results.unit.value = "rad"
    settle()
    assert "no reference" in dock.messages.text
    assert "need the wavelength" in dock.messages.text
    assert np.isnan(small_value(dock, (2, 0)))
    assert dock.results.figures.cells["B", "Strehl"].text() == "–"

    enter_sensor(dock, *SENSOR)
    settle()
    assert small_value(dock, (2, 0)) == pytest.approx(0.5, abs=0.1)
    assert np.isnan(small_value(dock, (1, 1)))

    viewer.add_image(small.reference(), name="my_ref")
    settle()
    assert dock.frames.reference.field.current_choice == "my_ref"
    assert small_value(dock, (1, 1)) == pytest.approx(1.0, abs=0.1)
    assert viewer.layers.index("my_ref") < viewer.layers.index("beam")
    assert "reference" not in dock.messages.text

    dock.link.choose("reference", viewer.layers["beam"])
    settle()
    assert "its own reference" in dock.messages.text


def small_value(dock, mode):
    return next(row[4] for row in dock.results.table.model().rows if tuple(row[1:3]) == mode)


def test_bad_files_and_frames_get_a_message_in_place(dock, viewer, answers, settle, tmp_path):
    (tmp_path / "<b>empty.png").touch()
    answers += [tmp_path / "<b>empty.png", None]
    for _ in range(2):
        dock.frames.image.open.native.click()
        settle()
        assert "<b>empty.png" in dock.messages.text
    assert not viewer.layers

    arrays = {"lit": small.image(), "black": np.zeros(BENCH.shape)}
    scipy.io.savemat(tmp_path / "two.mat", arrays)
    answers += [tmp_path / "two.mat", "black"]
    dock.frames.image.open.native.click()
    settle()
    with pytest.raises(shz.ShzernError) as refusal:
        shz.find_spots(arrays["black"])
    assert dock.messages.text == str(refusal.value)
    assert [layer.name for layer in viewer.layers] == ["two black"]


def test_the_dark_frame_and_the_rare_options_reach_the_measurement(dock, viewer, beam, settle):
    dark = np.random.default_rng(0).uniform(0, 300, BENCH.shape)
    beam.data = small.image() + dark
    viewer.layers["flat"].data = small.reference() + dark
    viewer.add_image(dark, name="dark")
    dock.options.threshold.value = 20
    dock.options.fit_degree.value = 6
    dock.options.backend.value = "numpy"
    dock.results.degree.value = 3
    settle()
    expected = shz.measure(
        small.image(), small.reference(), BENCH.sensor, threshold=0.2, degree=3, fit_degree=6
    )
    result = dock.model.result
    assert result.coefficients.values == pytest.approx(expected.coefficients.values, abs=1e-4)
    assert (result.backend, result.fit_degree) == ("numpy", 6)
    assert dock.options.header.text().endswith("(4)")


def test_a_calibration_stands_in_for_the_reference(dock, viewer, answers, settle, tmp_path):
    spots = shz.find_spots(small.reference())
    saved = shz.Calibration(BENCH.sensor, spots, {"A": BENCH.pupil}, [spots.positions_px[30]])
    shz.write_calibration(saved, tmp_path / "mine.json")
    answers.append(tmp_path / "mine.json")
    dock.calibration.load.native.click()
    viewer.add_image(small.image(), name="beam")
    dock.results.method.value = "both"
    settle()
    assert dock.frames.reference.field.current_choice == "calibration mine.json"
    assert dock.sensor.fields["pitch_um"].value == BENCH.sensor.pitch_um
    for method, result in dock.model.results.items():
        expected = shz.measure(small.image(), calibration=saved, method=method)
        assert result.coefficients.values == pytest.approx(expected.coefficients.values)
        assert result.spots_used == expected.spots_used

    dock.frames.reference.field.value = "none"
    settle()
    assert dock.model.result.coefficients.unknown


def test_a_calibrations_sensor_stays_when_a_sample_is_left(dock, viewer):
    enter_sensor(dock, 3.0, 4.0)
    dock.link.choose("image", small.add_pair(viewer))
    dock.model.use_calibration(shz.Calibration(BENCH.sensor, shz.find_spots(small.reference())))
    dock.link.choose("image", viewer.add_image(small.image()))
    assert dock.model.inputs.sensor == BENCH.sensor


def test_presets_are_editable_and_values_are_remembered(open_dock, viewer, answers):
    dock = open_dock()
    dock.sensor.preset.value = "Thorlabs WFS30, 150 µm lenslets"
    assert dock.model.inputs.sensor is None
    dock.sensor.fields["focal_length_mm"].value = 4.1
    assert dock.model.inputs.sensor == shz.Sensor(5.86, 4.1, None, 150)
    dock.sensor.fields["pixel_size_um"].value = 11.72
    assert dock.sensor.preset.current_choice == "custom"
    answers.append("binned")
    dock.sensor.save.native.click()
    dock.sensor.fields["wavelength_nm"].value = 532
    dock.results.unit.value = "nm"
    dock.results.method.value = "A"
    viewer.window.remove_dock_widget(dock)

    dock = open_dock()
    assert dock.model.inputs.sensor == shz.Sensor(11.72, 4.1, 532, 150)
    assert (dock.results.unit.value, dock.results.method.value) == ("nm", "A")
    dock.sensor.preset.value = "binned"
    assert dock.model.inputs.sensor == shz.Sensor(11.72, 4.1, None, 150)
    dock.sensor.forget.native.click()
    assert "binned" not in dock.sensor.preset.choices


def test_nonsense_among_the_remembered_values_is_ignored(open_dock):
    remember("sensor", values={"pixel_size_um": "x", "pitch_um": -1, "more": 1}, presets=[1])
    remember("results", unit=["nm"], method="C", convention={})
    dock = open_dock()
    assert dock.model.inputs.sensor is None
    assert (dock.results.unit.value, dock.results.method.value) == ("um", "B")


def test_a_samples_sensor_and_reference_leave_with_it(dock, viewer, settle):
    enter_sensor(dock, 3.0, 4.0)
    small.add_pair(viewer)
    own = viewer.add_image(small.defocused(1.0), name="own")
    settle()
    assert dock.model.inputs.sensor == BENCH.sensor
    dock.frames.image.field.value = str(own.unique_id)
    assert dock.model.inputs.sensor == shz.Sensor(3.0, 4.0)
    assert dock.model.inputs.reference is None
    dock.frames.image.field.value = str(viewer.layers["beam"].unique_id)
    settle()
    assert small.defocus_rad(dock.model.result) == pytest.approx(0.5, abs=0.06)
    assert viewer.layers.index(own) < viewer.layers.index("beam") < viewer.layers.index("spots")
    # With no image at all, the SLM's loop still takes the sensor from here.
    viewer.layers.remove("beam")
    assert dock.model.inputs.sensor == shz.Sensor(3.0, 4.0)


def test_it_fits_a_laptop_and_every_control_explains_itself(dock, beam, settle, qtbot):
    dock.results.method.value = "both"
    settle()
    qtbot.wait(20)
    area = dock.scroll_area
    assert dock.window().height() <= 768
    assert area.verticalScrollBar().maximum() == 0
    dock.sensor.fold(False)
    for step in (dock.shown, dock.calibrate, dock.options):
        step.header.click()
        qtbot.wait(20)
        assert not step.folded
        assert area.horizontalScrollBar().maximum() == 0
    assert dock.shown.folded

    for kind in (QAbstractButton, QAbstractSpinBox, QComboBox):
        for control in dock.findChildren(kind):
            if not isinstance(control.parent(), QTabBar | QTableView):
                assert control.toolTip(), control
    for field in (*dock.sensor.fields.values(), *dock.spots.pupil_fields.values()):
        assert field.native.suffix()


def test_another_cameras_frame_gets_the_view_and_a_doubt_about_the_sensor(dock, viewer, settle):
    first = viewer.add_image(np.pad(small.image(), 200, mode="edge"))
    enter_sensor(dock, *SENSOR)
    dock.sensor.fold()
    settle()
    assert "last used on" not in dock.messages.text
    zoom = viewer.scene.camera.zoom
    dock.link.choose("image", viewer.add_image(small.image()))
    settle()
    assert not first.visible
    assert viewer.scene.camera.zoom > 2 * zoom
    assert "last used on" in dock.messages.text
    dock.shown.ticks["PSF"].value = True
    settle()
    assert viewer.scene.camera.zoom > 1.3 * zoom  # the hidden frame still takes no room
    assert not dock.sensor.folded
    enter_sensor(dock, 2 * SENSOR[0])
    settle()
    assert "last used on" not in dock.messages.text


def test_the_smallest_plots_are_whole_and_count_whole_frames(dock, viewer, settle, qtbot):
    small.add_pair(viewer, np.stack([small.image(), small.reference()]))
    dock.calibrate.fold(False)
    dock.sensor.fold(False)
    settle()
    dock.results.time.run()
    for tab in (dock.results.convergence, dock.results.time):
        dock.results.tabs.setCurrentWidget(tab)
        settle()
        qtbot.wait(20)
        assert tab.rect().contains(tab.chart.geometry())
    ticks = tab.chart.getAxis("bottom").tickValues(0, 1, 300)
    assert [value for _, values in ticks for value in values] == [0, 1]
