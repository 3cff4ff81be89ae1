"""From files and sensor values to the first result."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
import small_bench as small
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QComboBox,
    QGroupBox,
    QTabBar,
    QTableView,
)
from shared_data import shared
from small_bench import BENCH, enter_sensor, table_rows, turn_to

import napari_shzern as shz
from napari_shzern.cli import main
from napari_shzern.gui.common import remember
from napari_shzern.gui.sensor import forget_model, frame_metadata

SENSOR = list(vars(BENCH.sensor).values())


def test_the_real_hexagonal_pair_gives_the_command_lines_numbers(dock, answers, settle, capsys):
    image, reference = shared("real/mshwfs-hex/img.mat"), shared("real/mshwfs-hex/sh_flat.mat")
    answers += [image, reference]
    dock.setup.frames.image.open.native.click()
    dock.setup.frames.reference.open.native.click()
    enter_sensor(dock, 7.4, 18, 632.8)
    dock.wavefront.method.value = "both"
    dock.wavefront.degree.field.value = 5
    dock.wavefront.unit.value = "rad"
    settle()

    rows = table_rows(dock)
    options = "--pixel-size 7.4 --focal-length 18 --wavelength 632.8 --degree 5 --unit rad --json"
    for method, column in (("A", 4), ("B", 6)):
        words = ["measure", str(image), "--reference", str(reference), "--method", method]
        assert main(words + options.split()) == 0
        printed = json.loads(capsys.readouterr().out)
        assert printed["spots_used"] == dock.model.results[method].spots_used == 127
        for key, offset in (("value", 0), ("error", 1)):
            expected = [mode[key] for mode in printed["coefficients"]]
            assert [row[column + offset] for row in rows] == pytest.approx(expected, abs=1e-4)


def test_each_stage_shows_what_it_can_and_says_what_comes_next(dock, viewer, settle):
    assert "Open or drop an image" in dock.messages.headline
    viewer.add_image(small.image(), name="beam")
    settle()
    assert len(viewer.layers["spots"].data) > 100
    assert len(viewer.layers["pupil"].data)
    turn_to(dock, "spots")
    assert "square,&nbsp;20" in dock.spots.key.text()
    assert "Enter the pixel size" in dock.messages.headline
    assert dock.result is None
    assert not dock.exports.menu_button.enabled

    enter_sensor(dock, *SENSOR[:2])
    dock.wavefront.unit.value = "rad"
    settle()
    assert "no reference" in dock.messages.text
    assert "need the wavelength" in dock.messages.text
    assert np.isnan(small_value(dock, (2, 0)))
    assert dock.wavefront.figures.cells["B", "Strehl"].text() == "–"

    enter_sensor(dock, *SENSOR)
    settle()
    assert small_value(dock, (2, 0)) == pytest.approx(0.5, abs=0.1)
    assert np.isnan(small_value(dock, (1, 1)))

    viewer.add_image(small.reference(), name="my_ref")
    settle()
    assert dock.setup.frames.reference.field.current_choice == "my_ref"
    assert small_value(dock, (1, 1)) == pytest.approx(1.0, abs=0.1)
    assert viewer.layers.index("my_ref") < viewer.layers.index("beam")
    assert "reference" not in dock.messages.text

    dock.link.choose("reference", viewer.layers["beam"])
    settle()
    assert "its own reference" in dock.messages.text


def small_value(dock, mode):
    return next(row[4] for row in table_rows(dock) if tuple(row[1:3]) == mode)


def test_bad_files_and_frames_get_a_message_in_place(dock, viewer, answers, settle, tmp_path):
    (tmp_path / "<b>empty.png").touch()
    answers += [tmp_path / "<b>empty.png", None]
    for _ in range(2):
        dock.setup.frames.image.open.native.click()
        settle()
        assert "<b>empty.png" in dock.messages.text
    assert not viewer.layers

    (tmp_path / "beam.has").write_text("<haso_slopes/>")
    dock.setup.frames.image.open_file(tmp_path / "beam.has")
    settle()
    assert "shzern measure beam.has" in dock.messages.text

    arrays = {"lit": small.image(), "black": np.zeros(BENCH.shape)}
    scipy.io.savemat(tmp_path / "two.mat", arrays)
    answers += [tmp_path / "two.mat", "black"]
    dock.setup.frames.image.open.native.click()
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
    dock.setup.options.threshold.value = 20
    dock.setup.options.fit_degree.field.value = 6
    dock.setup.options.backend.value = "numpy"
    dock.wavefront.degree.field.value = 3
    settle()
    expected = shz.measure(
        small.image(),
        small.reference(),
        BENCH.sensor,
        threshold=0.2,
        degree=3,
        fit_degree=6,
    )
    result = dock.result
    assert result.coefficients.values == pytest.approx(expected.coefficients.values, abs=1e-4)
    assert (result.backend, result.fit_degree) == ("numpy", 6)


def test_a_calibration_stands_in_for_the_reference(dock, viewer, answers, settle, tmp_path):
    spots = shz.find_spots(small.reference())
    saved = shz.Calibration(BENCH.sensor, spots, {"A": BENCH.pupil}, [spots.positions_px[30]])
    shz.write_calibration(saved, tmp_path / "mine.json")
    answers.append(tmp_path / "mine.json")
    dock.setup.frames.load.native.click()
    viewer.add_image(small.image(), name="beam")
    dock.wavefront.method.value = "both"
    settle()
    assert dock.setup.frames.reference.field.current_choice == "calibration mine.json"
    assert dock.setup.sensor.fields["pitch_um"].value == BENCH.sensor.pitch_um
    for method, result in dock.model.results.items():
        expected = shz.measure(small.image(), calibration=saved, method=method)
        assert result.coefficients.values == pytest.approx(expected.coefficients.values)
        assert result.spots_used == expected.spots_used

    dock.setup.frames.reference.field.value = "none"
    settle()
    assert dock.result.coefficients.unknown
    assert (dock.model.inputs.pupils, dock.model.inputs.exclude) == ({}, ())


def test_a_calibrations_sensor_stays_when_a_sample_is_left(dock, viewer):
    enter_sensor(dock, 3.0, 4.0)
    dock.link.choose("image", small.add_pair(viewer))
    dock.model.use_calibration(shz.Calibration(BENCH.sensor, shz.find_spots(small.reference())))
    dock.link.choose("image", viewer.add_image(small.image()))
    assert dock.model.inputs.sensor == BENCH.sensor


def test_presets_are_editable_and_values_are_remembered(open_dock, viewer, answers):
    dock = open_dock()
    dock.setup.sensor.preset.value = "Thorlabs WFS30, 150 µm lenslets"
    assert dock.model.inputs.sensor is None
    dock.setup.sensor.fields["focal_length_mm"].value = 4.1
    assert dock.model.inputs.sensor == shz.Sensor(5.86, 4.1, None, 150)
    dock.setup.sensor.fields["pixel_size_um"].value = 11.72
    assert dock.setup.sensor.preset.current_choice == "custom"
    answers.append("binned")
    dock.setup.sensor.save.native.click()
    dock.setup.sensor.fields["wavelength_nm"].value = 532
    dock.wavefront.unit.value = "nm"
    dock.wavefront.method.value = "A"
    viewer.window.remove_dock_widget(dock)
    forget_model(viewer)

    dock = open_dock()
    assert dock.model.inputs.sensor == shz.Sensor(11.72, 4.1, 532, 150)
    assert (dock.wavefront.unit.value, dock.wavefront.method.value) == ("nm", "A")
    dock.setup.sensor.preset.value = "binned"
    assert dock.model.inputs.sensor == shz.Sensor(11.72, 4.1, None, 150)
    dock.setup.sensor.forget.native.click()
    assert "binned" not in dock.setup.sensor.preset.choices


def test_nonsense_among_the_remembered_values_is_ignored(open_dock):
    remember("sensor", values={"pixel_size_um": "x", "pitch_um": -1, "more": 1}, presets=[1])
    remember("results", unit=["nm"], method="C", convention={})
    dock = open_dock()
    assert dock.model.inputs.sensor is None
    assert (dock.wavefront.unit.value, dock.wavefront.method.value) == ("um", "B")


def test_a_samples_sensor_and_reference_leave_with_it(dock, viewer, settle):
    enter_sensor(dock, 3.0, 4.0)
    small.add_pair(viewer)
    own = viewer.add_image(small.defocused(1.0), name="own")
    settle()
    assert dock.model.inputs.sensor == BENCH.sensor
    dock.setup.frames.image.field.value = str(own.unique_id)
    assert dock.model.inputs.sensor == shz.Sensor(3.0, 4.0)
    assert dock.model.inputs.reference is None
    dock.setup.frames.image.field.value = str(viewer.layers["beam"].unique_id)
    settle()
    assert small.defocus_rad(dock.result) == pytest.approx(0.5, abs=0.06)
    assert viewer.layers.index(own) < viewer.layers.index("beam") < viewer.layers.index("spots")
    # With no image at all, the SLM's loop still takes the sensor from here.
    viewer.layers.remove("beam")
    assert dock.model.inputs.image is None
    assert dock.model.inputs.sensor == shz.Sensor(3.0, 4.0)


def test_it_fits_a_laptop_and_nothing_moves_whatever_is_said(dock, viewer, settle, qtbot):
    def places():
        found = {}
        for page in ("setup", "spots", "wavefront", "calibration"):
            turn_to(dock, page)
            settle()
            qtbot.wait(20)
            for each in dock.findChildren((QAbstractButton, QAbstractSpinBox, QComboBox)):
                if each.isVisible():
                    found[each] = each.mapTo(dock, each.rect().topLeft()), each.size()
                    assert each.visibleRegion().boundingRect() == each.rect()
        return found

    empty = places()
    small.add_pair(viewer)
    dock.wavefront.method.value = "both"
    settle()
    dock.model.select(40)
    dock.model.toggle_lenslets([40])
    dock.model.pin("a long name " * 9)
    dock.spots.tools["place"].native.click()
    dock.messages.display(error="A long message. " * 50)
    assert places() == empty
    assert dock.minimumSizeHint().height() < 600  # which leaves room for a title and a task bar
    assert dock.window().height() <= 768

    for kind in (QAbstractButton, QAbstractSpinBox, QComboBox):
        for control in dock.findChildren(kind):
            if not isinstance(control.parent(), QTabBar | QTableView | QGroupBox):
                assert control.toolTip(), control
    for field in (*dock.setup.sensor.fields.values(), *dock.spots.pupil.fields.values()):
        assert field.native.suffix()


def test_another_cameras_frame_gets_the_view_and_a_doubt_about_the_sensor(dock, viewer, settle):
    first = viewer.add_image(np.pad(small.image(), 200, mode="edge"))
    enter_sensor(dock, *SENSOR)
    settle()
    assert "last used on" not in dock.messages.text
    zoom = viewer.scene.camera.zoom
    dock.link.choose("image", viewer.add_image(small.image()))
    settle()
    assert not first.visible
    assert viewer.scene.camera.zoom > 2 * zoom
    assert "last used on" in dock.messages.text
    turn_to(dock, "wavefront")
    dock.wavefront.canvas.ticks["PSF"].value = True
    settle()
    assert viewer.scene.camera.zoom > 1.3 * zoom  # the hidden frame still takes no room
    enter_sensor(dock, 2 * SENSOR[0])
    settle()
    assert "last used on" not in dock.messages.text


def test_the_verdict_opens_into_every_message_gravest_first(dock, beam, settle):
    verdict = dock.messages
    assert (verdict.kind, verdict.headline[:5]) == ("good", "Good:")
    cautions = [shz.Caution(kind, f"<b>{kind}", kind) for kind in ("note", "unreliable", "warning")]
    doubted = replace(dock.result, warnings=tuple(cautions))
    dock.model.publish(replace(dock.model.outcome, fits={"B": doubted}))
    turn_to(dock, "wavefront")
    settle()
    assert verdict.kind == "unreliable"
    assert dock.wavefront.figures.cells["B", "RMS"].label.font().strikeOut()
    verdict.click()
    assert verdict.details.isVisible()
    lines = ["Do not use. <b>unreliable", "Warning. <b>warning", "Note. <b>note"]
    assert verdict.details.toPlainText().splitlines() == lines


def test_an_automatic_degree_steps_from_the_one_in_use(dock, beam, settle, qtbot):
    box, automatic = dock.wavefront.degree.field.native, dock.result.degree
    assert box.text() == f"auto: {automatic}"
    for key, step in ((Qt.Key.Key_Up, 1), (Qt.Key.Key_Down, -1)):
        qtbot.keyClick(box, key)
        settle()
        assert dock.result.degree == automatic + step
        dock.set_inputs(degree=None)
        settle()


def test_the_console_sets_inputs_and_a_bad_one_changes_nothing(dock, viewer, beam, settle):
    pupil, sensor = replace(BENCH.pupil, radius=100), replace(BENCH.sensor, focal_length_mm=9)
    dock.set_inputs(sensor=sensor, pupil=pupil, method="A", keep_outliers=True)
    assert dock.busy
    settle()
    assert (dock.result.sensor, dock.result.pupil, dock.result.method) == (sensor, pupil, "A")
    assert dock.spots.keep_all.value is dock.result.settings.keep_outliers is True
    assert dock.setup.sensor.fields["focal_length_mm"].value == 9
    before = dock.model.inputs
    for bad in ({"pupil": 3}, {"sensor": "x"}, {"image": "absent"}, {"degre": 3}, {"method": "C"}):
        with pytest.raises(shz.ShzernError):
            dock.set_inputs(reference=None, **bad)
    assert dock.model.inputs is before


def test_a_crop_is_measured_against_a_calibration_of_the_whole_chip(dock, viewer, settle):
    saved = shz.Calibration(BENCH.sensor, shz.find_spots(small.reference()), {"B": BENCH.pupil})
    viewer.add_image(small.image()[8:, 13:])
    settle()
    dock.set_inputs(calibration=saved)
    options = dock.setup.options
    options.cropped.value, options.origin[0].value, options.origin[1].value = True, 8, 13
    settle()
    expected = shz.measure(small.image()[8:, 13:], calibration=saved, origin_px=(8, 13))
    assert dock.result.coefficients.values == pytest.approx(expected.coefficients.values)


def test_a_samples_lesson_is_in_sight_and_a_still_frame_explains_the_time_plot(
    dock, viewer, settle
):
    viewer.add_image(
        small.image(), metadata=frame_metadata("image", BENCH.sensor, note="Look.", degree=1)
    )
    settle()
    assert dock.messages.kind == "warning"
    assert dock.messages.text.startswith("Look.\n")
    turn_to(dock, "wavefront", dock.wavefront.time)
    assert "stack" in dock.wavefront.time.chart.key.text()
    assert not dock.wavefront.time.chart.modes
