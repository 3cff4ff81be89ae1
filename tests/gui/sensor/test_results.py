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
from small_bench import BENCH, TRUTH_RAD, enter_sensor

import napari_shzern as shz


def number(dock, column):
    return float(dock.results.figures.cells["B", column].text().split()[0])


def test_the_figures_match_the_truth_and_follow_the_switches(dock, beam, settle):
    assert number(dock, "RMS") == pytest.approx(math.hypot(*TRUTH_RAD.values()), rel=0.05)
    assert number(dock, "Strehl") == pytest.approx(math.exp(-0.5), abs=0.05)
    defocus_um = 0.5 * BENCH.sensor.wavelength_nm / 1000 / math.tau
    radius_um = BENCH.pupil.radius * BENCH.sensor.pixel_size_um
    curvature = radius_um**2 / (4 * math.sqrt(3) * defocus_um) / 1000
    assert dock.results.figures.cells["B", "Curvature"].text().endswith(" mm")
    assert number(dock, "Curvature") == pytest.approx(curvature, rel=0.1)

    dock.results.tilt.value = dock.results.defocus.value = True
    settle()
    assert number(dock, "RMS") == pytest.approx(0.5, rel=0.06)
    assert number(dock, "Strehl") == pytest.approx(math.exp(-0.25), abs=0.03)
    assert number(dock, "Curvature") == pytest.approx(curvature, rel=0.1)
    shown = dock.layers.get("wavefront B").data
    assert np.nanstd(shown) == pytest.approx(number(dock, "RMS"), rel=0.02)
    assert np.nanmax(shown) - np.nanmin(shown) == pytest.approx(
        number(dock, "Peak-to-valley"), rel=0.04
    )
    assert {row[3] for row in dock.results.table.model().rows}.isdisjoint({"tilt x", "defocus"})

    rms = dock.results.figures.cells["B", "RMS"]
    assert not rms.font().strikeOut()
    doubted = replace(dock.model.result, warnings=(shz.Caution("unreliable", "Do not use."),))
    dock.model.publish(replace(dock.model.outcome, fits={"B": doubted}))
    settle()
    assert rms.font().strikeOut()
    assert dock.messages.text == "Do not use."


def test_chart_and_clipboard_follow_the_unit_and_convention(dock, beam, settle, qtbot):
    results = dock.results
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

    results.exports.copy_table.trigger()
    header, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert header[:6] == ["Noll", "n", "m", "mode", "Method A (nm)", "error A (nm)"]
    assert [int(row[0]) for row in rows] == list(range(2, len(rows) + 2))
    assert rows[2][:4] == ["4", "2", "0", "defocus"]
    value = float(rows[2][6].replace(QLocale().decimalPoint(), "."))
    assert value == pytest.approx(fits["B"][2, 0], rel=1e-6)

    results.table.selectRow(2)
    qtbot.keyClick(results.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text().splitlines()[1:] == ["\t".join(rows[2])]


def test_the_convergence_plot_shows_the_papers_crosstalk(dock, viewer, settle):
    viewer.open_sample("napari-shzern", "crosstalk")
    tab = dock.results.convergence
    dock.results.tabs.setCurrentWidget(tab)
    settle()
    assert tab.mode.field.current_choice.endswith("defocus")
    a, b = (dict(zip(*tab.chart.lines[method].getData(), strict=True)) for method in "AB")
    assert a[2] > 6
    assert [a[7], b[2], b[7]] == pytest.approx([4, 4, 4], abs=0.16)

    tab.mode.field.value = shz.mode_index(4, 0)
    degrees, values = tab.chart.lines["B"].getData()
    assert (degrees[0], values[-1]) == pytest.approx((4, 1.5), abs=0.1)


def test_each_export_is_written_and_a_failure_is_told(dock, beam, answers, settle, tmp_path):
    dock.results.method.value = "both"
    beam.name = "=cmd()"
    settle()
    actions, result = dock.results.exports.actions, dock.model.result
    assert not actions["series.csv"].isVisible()
    for name in ("coefficients.csv", "coefficients.json", "spots.csv", "wavefront.tif"):
        answers.append(tmp_path / name)
        actions[name].trigger()
    settle()
    assert "Saved" in dock.messages.text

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

    answers.append(tmp_path / "absent" / "x.csv")
    actions["coefficients.csv"].trigger()
    settle()
    assert "absent" in dock.messages.text


def run_copied_script(dock, settle, capsys):
    dock.results.exports.copy.native.click()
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
        getattr(dock.frames, role).open_file(tmp_path / f"it's {role}.tif")
    enter_sensor(dock, *vars(BENCH.sensor).values())
    dock.results.method.value = "both"
    dock.options.threshold.value = 0
    settle()
    spots = dock.model.result.lenslets.spots_px
    dock.model.toggle_spot(spots[40])
    dock.model.place_spot(spots[50] + 3)
    dock.spots.pupil_fields["radius"].value = 105
    settle()
    assert "import napari\n" not in run_copied_script(dock, settle, capsys)

    answers.append(tmp_path / "it's image.tif")
    dock.results.exports.actions["wavefront.tif"].trigger()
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
    assert small.defocus_rad(dock.model.result) == pytest.approx(0.5, abs=0.06)
    run_copied_script(dock, settle, capsys)


def test_the_figures_of_a_nearly_flat_wavefront_are_not_cut_off(dock, viewer, settle, qtbot):
    small.add_pair(viewer, small.defocused(0.0))
    settle()
    dock.results.unit.value = "waves"
    settle()
    qtbot.wait(20)
    for (method, _), cell in dock.results.figures.cells.items():
        assert method == "A" or cell.width() >= cell.sizeHint().width()
    assert dock.scroll_area.horizontalScrollBar().maximum() == 0
