"""Numbers, plots, files and the script."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
import small_bench as small
import tifffile
from qtpy.QtCore import QLocale, Qt
from qtpy.QtWidgets import QApplication
from small_bench import BENCH, TRUTH_RAD, enter_sensor, table_rows, turn_to

import napari_shzern as shz


@pytest.fixture(autouse=True)
def _on_the_wavefront_page(dock):
    turn_to(dock, "wavefront")


def number(dock, column):
    return float(dock.wavefront.figures.cells["B", column].text().split()[0])


def test_the_figures_match_the_truth_and_follow_the_switches(dock, beam, settle):
    assert number(dock, "RMS") == pytest.approx(math.hypot(*TRUTH_RAD.values()), rel=0.05)
    assert number(dock, "Strehl") == pytest.approx(math.exp(-0.5), abs=0.05)
    defocus_um = 0.5 * BENCH.sensor.wavelength_nm / 1000 / math.tau
    radius_um = BENCH.pupil.radius * BENCH.sensor.pixel_size_um
    curvature = radius_um**2 / (4 * math.sqrt(3) * defocus_um) / 1000
    assert dock.wavefront.figures.cells["B", "Curvature"].text().endswith(" mm")
    assert number(dock, "Curvature") == pytest.approx(curvature, rel=0.1)

    dock.wavefront.leave_out.tilt.value = dock.wavefront.leave_out.defocus.value = True
    settle()
    assert number(dock, "RMS") == pytest.approx(0.5, rel=0.06)
    assert number(dock, "Strehl") == pytest.approx(math.exp(-0.25), abs=0.03)
    assert number(dock, "Curvature") == pytest.approx(curvature, rel=0.1)
    shown = dock.layers.get("wavefront B").data
    assert np.nanstd(shown) == pytest.approx(number(dock, "RMS"), rel=0.02)
    assert np.nanmax(shown) - np.nanmin(shown) == pytest.approx(
        number(dock, "Peak-to-valley"), rel=0.04
    )

    rows, cells = table_rows(dock), dock.wavefront.table.model()
    coma = cells.index([row[3] for row in rows].index("coma x"), 3)
    cells.setData(coma, Qt.CheckState.Unchecked, Qt.ItemDataRole.CheckStateRole)
    settle()
    assert number(dock, "RMS") == pytest.approx(0.4, rel=0.08)
    assert dock.wavefront.figures.remark.text() == "Shown without tilt, defocus, coma x."
    dock.wavefront.leave_out.more.native.click()
    dock.wavefront.leave_out.menu.actions()[0].trigger()
    dock.wavefront.leave_out.menu.close()
    assert not dock.model.display.left_out


def test_ambiguous_tilt_is_left_out_until_it_is_asked_for(dock, viewer, settle):
    filled = replace(BENCH, pupil=replace(BENCH.pupil, radius=3 * BENCH.pupil.radius))
    tilted = BENCH.frame(shz.Coefficients.from_modes({(1, 1): 6.0, (2, 0): 0.5}, "rad"), seed=1)
    small.add_pair(viewer, tilted)
    viewer.layers["flat"].data = filled.frame()
    settle()
    assert dock.wavefront.leave_out.tilt.value
    assert "ambiguous tilt" in dock.wavefront.figures.remark.text()
    assert number(dock, "RMS") < 1 > np.nanstd(dock.layers.get("wavefront B").data)
    assert np.abs(dock.wavefront.chart.bars["B"].opts["height"]).max() < 1
    arrows = dock.layers.get("displacements").data[dock.result.used, 1]
    shift = dock.result.lenslets.displacements_px[dock.result.used].mean(axis=0)
    assert np.linalg.norm(arrows.mean(axis=0)) < 0.05 * np.linalg.norm(shift)
    dock.wavefront.leave_out.tilt.value = False
    dock.set_inputs(degree=3)
    settle()
    assert number(dock, "RMS") > 5


def test_a_pinned_result_is_drawn_over_a_later_one_and_subtracted(dock, beam, settle):
    pin, chart = dock.wavefront.pin, dock.wavefront.chart
    pin.pin.native.click()
    pinned = chart.bars["B"].opts["height"].copy()
    beam.data = BENCH.frame(shz.Coefficients.from_modes(TRUTH_RAD | {(2, 0): 1.5}, "rad"), seed=4)
    settle()
    assert chart.pinned.opts["height"] == pytest.approx(pinned)
    later = chart.bars["B"].opts["height"].copy()
    pin.subtract.value = True
    settle()
    assert chart.bars["B"].opts["height"] == pytest.approx(later - pinned)
    assert number(dock, "RMS") == pytest.approx(1.0, abs=0.06)
    assert np.nanstd(dock.layers.get("wavefront B").data) == pytest.approx(1.0, abs=0.06)
    assert "another pupil" not in dock.messages.text
    dock.set_inputs(pupil=replace(BENCH.pupil, radius=100))
    settle()
    assert "another pupil" in dock.messages.text


def test_chart_and_clipboard_follow_the_unit_and_convention(dock, beam, settle, qtbot):
    results = dock.wavefront
    results.method.value = "both"
    results.unit.value = "nm"
    results.convention.value = "noll"
    settle()
    fits = {method: fit.coefficients.to("nm") for method, fit in dock.model.results.items()}
    a, b = (results.chart.bars[method].opts for method in "AB")
    assert (a["height"][2], b["height"][2]) == (fits["A"][2, 0], fits["B"][2, 0])
    assert a["x"][2] + a["width"] == pytest.approx(b["x"][2])
    assert results.chart.errors.opts["height"][2] == pytest.approx(2 * fits["A"].error(2, 0))
    assert results.chart.names[0].toPlainText() == "tilt x"

    dock.exports.copy_table.trigger()
    header, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert header[:6] == ["Noll", "n", "m", "mode", "Method A (nm)", "error A (nm)"]
    assert [int(row[0]) for row in rows] == list(range(2, len(rows) + 2))
    assert rows[2][:4] == ["4", "2", "0", "defocus"]
    value = float(rows[2][6].replace(QLocale().decimalPoint(), "."))
    assert value == pytest.approx(fits["B"][2, 0], rel=1e-6)

    table_rows(dock)
    results.table.selectRow(2)
    qtbot.keyClick(results.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text().splitlines()[1:] == ["\t".join(rows[2])]


def test_the_convergence_plot_shows_the_papers_crosstalk(dock, viewer, settle):
    viewer.open_sample("napari-shzern", "crosstalk")
    tab = dock.wavefront.convergence
    dock.wavefront.tabs.setCurrentWidget(tab)
    settle()
    assert tab.mode.field.current_choice.endswith("defocus")
    a, b = (dict(zip(*tab.chart.lines[method].getData(), strict=True)) for method in "AB")
    assert a[2] > 6
    assert [a[7], b[2], b[7]] == pytest.approx([4, 4, 4], abs=0.16)

    tab.mode.field.value = shz.mode_index(4, 0)
    degrees, values = tab.chart.lines["B"].getData()
    assert (degrees[0], values[-1]) == pytest.approx((4, 1.5), abs=0.1)


def test_each_export_is_written_and_a_failure_is_told(dock, beam, answers, settle, tmp_path):
    dock.wavefront.method.value = "both"
    beam.name = "=cmd()"
    settle()
    actions, result = dock.exports.actions, dock.result
    assert not actions["series.csv"].isVisible()
    for name in (
        "coefficients.csv",
        "coefficients.json",
        "spots.csv",
        "wavefront.tif",
        "report.html",
    ):
        answers.append(tmp_path / name)
        actions[name].trigger()
    settle()
    assert "Saved" in dock.messages.text
    assert "rms" not in dock.messages.text

    with (tmp_path / "coefficients.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    [row] = [row for row in rows if (row["method"], row["n"], row["m"]) == ("B", "2", "0")]
    assert (float(row["value"]), row["unit"]) == (small.defocus_rad(result), "rad")
    assert not row["source"].startswith("=")
    records = json.loads((tmp_path / "coefficients.json").read_text("utf-8"))["measurements"]
    assert [record["method"] for record in records] == ["A", "B"]
    assert len((tmp_path / "spots.csv").read_bytes().splitlines()) == 2 * len(result.lenslets) + 1
    picture = tifffile.imread(tmp_path / "wavefront.tif", key=1)
    assert np.nanstd(picture) == pytest.approx(result.coefficients.to("rad").rms, rel=0.01)

    assert "Wavefront of =cmd()" in (tmp_path / "report.html").read_text("utf-8")

    dock.wavefront.leave_out.tilt.value, dock.wavefront.convention.value = True, "noll"
    answers.append(tmp_path / "again.json")
    actions["coefficients.json"].trigger()
    settle()
    whole = json.loads((tmp_path / "again.json").read_text("utf-8"))["measurements"][1]["rms"]
    on_screen = dock.wavefront.figures.cells["B", "RMS"].text()
    assert f"includes tilt, so its rms is {whole:.3g} rad, not {on_screen}" in dock.messages.text
    assert "ANSI index, not Noll's" in dock.messages.text

    answers.append(tmp_path / "absent" / "x.csv")
    actions["coefficients.csv"].trigger()
    settle()
    assert "absent" in dock.messages.text


def run_copied_script(dock, settle, capsys):
    dock.exports.copy_script.trigger()
    settle()
    script, names = QApplication.clipboard().text(), {}
    exec(script, names)
    assert "(2, 0)" in capsys.readouterr().out
    for method, shown in dock.model.results.items():
        again = names.get("result") or names[f"result_{method.lower()}"]
        assert again.coefficients.values == pytest.approx(shown.coefficients.values, abs=1e-4)
        assert np.array_equal(again.used, shown.used)
    return script


def test_the_script_repeats_a_result_from_files_with_every_edit(
    dock, viewer, answers, settle, tmp_path, capsys
):
    files = {
        "image": small.image(),
        "reference": np.stack([small.reference(), BENCH.frame(seed=9)]),
    }
    files["dark"] = BENCH.camera.expose(np.zeros(BENCH.shape))
    for role, frames in files.items():
        tifffile.imwrite(tmp_path / f"it's {role}.tif", frames)
        getattr(dock.setup.frames, role).open_file(tmp_path / f"it's {role}.tif")
    enter_sensor(dock, *vars(BENCH.sensor).values())
    dock.wavefront.method.value = "both"
    dock.setup.options.threshold.value = 0
    settle()
    spots = dock.result.lenslets.spots_px
    dock.model.toggle_spot(spots[40])
    dock.model.correct_spots(added=[spots[50] + 3])
    dock.spots.pupil.fields["radius"].value = 105
    settle()
    assert "import napari\n" not in run_copied_script(dock, settle, capsys)

    answers.append(tmp_path / "it's image.tif")
    dock.exports.actions["wavefront.tif"].trigger()
    assert "another name" in dock.messages.text

    # The file no longer holds what is measured.
    viewer.layers["it's image"].data = small.defocused(1.0)
    settle()
    assert "layers[" in run_copied_script(dock, settle, capsys)


def test_the_script_repeats_a_frame_of_a_colour_stack_with_a_calibration(
    dock, viewer, settle, tmp_path, capsys
):
    saved = shz.Calibration(BENCH.sensor, shz.find_spots(small.reference()), {"B": BENCH.pupil})
    shz.write_calibration(saved, tmp_path / "c.json")
    dock.model.use_calibration(saved, str(tmp_path / "c.json"))
    stack = np.zeros((2, *BENCH.shape, 3), np.uint8)
    stack[..., 1] = np.stack([small.defocused(1.0), small.image()]) // 16
    layer = viewer.add_image(stack, rgb=True)
    viewer.dims.set_current_step(0, 1)
    settle()
    layer.name = 'a "new" name'
    assert small.defocus_rad(dock.result) == pytest.approx(0.5, abs=0.06)
    run_copied_script(dock, settle, capsys)


def test_the_figures_of_a_nearly_flat_wavefront_are_not_cut_off(dock, viewer, settle, qtbot):
    small.add_pair(viewer, small.defocused(0.0))
    settle()
    dock.wavefront.unit.value = "waves"
    settle()
    qtbot.wait(20)
    for cell in dock.wavefront.figures.cells.values():
        assert cell.width() >= cell.label.fontMetrics().horizontalAdvance(cell.text())
