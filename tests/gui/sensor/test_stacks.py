"""Stacks and live layers."""

import csv
import threading

import dask.array as da
import numpy as np
import pytest
import small_bench as small
from qtpy.QtCore import QPointF
from small_bench import BENCH, add_pair, turn_to

from napari_shzern.gui.sensor.state import analysis

DEFOCUS_RAD = [-1.0, 0.5, 1.0, 0.5, -1.0]


def stack():
    return np.stack([small.defocused(rad) for rad in DEFOCUS_RAD])


def test_the_measurement_follows_the_slider_of_a_scaled_stack(dock, viewer, settle):
    add_pair(viewer, stack(), scale=(0.5, 1, 1), translate=(10, 0, 0))
    for frame in (2, 0):
        viewer.dims.set_point(0, 10 + 0.5 * frame)
        settle()
        assert small.defocus_rad(dock.result) == pytest.approx(DEFOCUS_RAD[frame], abs=0.06)
        assert f"frame {frame}" in dock.setup.frames.summary.text()


def test_measure_all_plots_every_frame_and_owns_up_to_bad_ones(
    dock, viewer, answers, settle, tmp_path
):
    frames = stack()
    frames[3] = 0
    add_pair(viewer, frames)
    viewer.dims.set_current_step(0, 3)
    tab = dock.wavefront.time
    turn_to(dock, "wavefront", tab)
    settle()
    tab.measure_all.native.click()
    settle()
    expected = [*DEFOCUS_RAD[:3], np.nan, DEFOCUS_RAD[4]]
    assert tab.chart.modes == [(2, 0)]
    assert tab.chart.lines[0].getData()[1] == pytest.approx(expected, abs=0.06, nan_ok=True)
    assert "1 of 5 frames gave no result. Frame 3" in dock.messages.text

    viewer.dims.set_current_step(0, 1)
    settle()
    assert len(tab.series.samples) == 5
    dock.wavefront.degree.field.value = 2
    assert not tab.series.samples
    settle()

    answers.append(tmp_path / "all.csv")
    dock.exports.actions["series.csv"].trigger()
    settle()
    with (tmp_path / "all.csv").open(encoding="utf-8-sig") as file:
        found = {r["frame"]: float(r["value"]) for r in csv.DictReader(file) if r["j"] == "4"}
    assert found == pytest.approx({"0": -1, "1": 0.5, "2": 1, "4": -1}, abs=0.06)


def test_the_time_plot_has_the_rms_zooms_and_goes_to_a_frame(
    dock, viewer, settle, real_mouse, qtbot
):
    add_pair(viewer, stack(), scale=(0.5, 1, 1))
    tab, chart = dock.wavefront.time, dock.wavefront.time.chart
    turn_to(dock, "wavefront", tab)
    settle()
    tab.run()
    settle()
    assert chart.rms.getData()[1] == pytest.approx(np.abs(DEFOCUS_RAD), abs=0.06)
    plot, view = chart.modes_plot, chart.modes_plot.getViewBox()
    assert [at for _, each in plot.getAxis("bottom").tickValues(0, 1, 300) for at in each] == [0, 1]
    at = plot.mapFromScene(view.mapViewToScene(QPointF(3.9, 0)))
    real_mouse.click_widget(plot, at)
    qtbot.waitUntil(lambda: dock.model.inputs.frame == 4)
    real_mouse.click_widget(plot, at, button=4)  # the wheel
    qtbot.waitUntil(lambda: np.ptp(view.viewRange()[0]) < 3.9)
    settle()
    assert np.ptp(chart.rms_plot.getViewBox().viewRange()[0]) < 3.9
    tab.whole.native.click()
    assert np.ptp(view.viewRange()[0]) > 4


def test_a_stack_with_channels_runs_over_time_at_the_sliders_channel(dock, viewer, settle):
    channels = np.stack([stack(), stack()[[1, 2, 0, 0, 1]]])
    for data, channel_axis in ((channels, 0), (channels.swapaxes(0, 1), 1)):
        viewer.layers.clear()
        add_pair(viewer, data)
        turn_to(dock, "wavefront", dock.wavefront.time)
        viewer.dims.set_current_step([channel_axis, 1 - channel_axis], [1, 2])
        settle()
        assert small.defocus_rad(dock.result) == pytest.approx(-1, abs=0.06)
        dock.wavefront.time.run()
        settle()
        plotted = dock.wavefront.time.chart.lines[0].getData()[1]
        assert plotted == pytest.approx([0.5, 1, -1, -1, 0.5], abs=0.06)
    dock.setup.options.time_axis.value = 1
    assert (len(dock.model.inputs.image), dock.model.inputs.frame) == (2, 1)


def test_a_lazy_stack_stays_lazy_and_its_run_can_be_cancelled(
    dock, viewer, answers, settle, qtbot, tmp_path
):
    read = set()

    def load(block_id=None):
        read.add(block_id[0])
        return small.image()[None]

    chunks = ((1,) * 5000, *((side,) for side in BENCH.shape))
    lazy = da.map_blocks(load, chunks=chunks, meta=np.empty((0, 0, 0), np.uint16))
    add_pair(viewer, lazy, contrast_limits=(0, 4095))
    tab = dock.wavefront.time
    turn_to(dock, "wavefront", tab)
    settle()
    assert len(read) <= 2

    tab.measure_all.native.click()
    qtbot.waitUntil(lambda: tab.progress.bar.value() > 0, timeout=60_000)
    assert tab.progress.isVisible()
    assert tab.progress.bar.maximum() == 5000
    tab.progress.cancel.native.click()
    settle()
    assert 0 < len(tab.series.samples) <= len(read) < 5000
    assert not tab.progress.isVisible()

    answers.append(tmp_path / "all.csv")
    dock.exports.actions["series.csv"].trigger()
    assert not tab.measure_all.enabled
    dock.set_inputs(degree=2)
    settle()
    assert "all.csv was not saved" in dock.messages.text
    assert not list(tmp_path.glob("*all*"))
    assert tab.measure_all.enabled


def test_a_long_file_opens_without_being_loaded(dock, viewer, settle, tmp_path):
    np.save(tmp_path / "long.npy", np.broadcast_to(small.image(), (200, *BENCH.shape)))
    dock.setup.frames.image.open_file(tmp_path / "long.npy")
    settle()
    assert not isinstance(viewer.layers["long"].data, np.ndarray)
    assert "of 0–199" in dock.setup.frames.summary.text()
    assert dock.model.outcome.fit.spots_used > 100


def test_frames_of_a_stack_are_averaged_into_the_reference(dock, viewer, settle):
    add_pair(viewer, stack())
    viewer.dims.set_current_step(0, 0)
    settle()
    averaging = dock.setup.averaging
    averaging.first.value, averaging.count.value = 1, 3
    averaging.average.native.click()
    settle()
    reference = dock.link.chosen["reference"]
    assert reference.name == "reference (mean of frames 1–3)"
    assert reference.data == pytest.approx(stack()[1:4].mean(axis=0))
    assert small.defocus_rad(dock.result) == pytest.approx(-1 - 2 / 3, abs=0.1)


def test_live_frames_are_averaged_into_the_reference(dock, beam, settle):
    dock.setup.averaging.count.value = 3
    dock.setup.averaging.average.native.click()
    assert "Waiting for a live camera" in dock.messages.text
    frames = [beam.data, small.defocused(0.5), small.defocused(1.0)]
    for frame in frames[1:]:
        beam.data = frame
    settle()
    assert np.allclose(dock.link.chosen["reference"].data, np.mean(frames, axis=0))
    assert "Waiting" not in dock.messages.text


def test_a_live_layer_is_measured_at_its_newest_frame(dock, beam, settle, qtbot, monkeypatch):
    gate, seen = threading.Event(), []
    analyse = analysis.Analyser.analyse

    def slow(self, inputs, check):
        seen.append(inputs.image.data)
        gate.wait(30)
        return analyse(self, inputs, check)

    monkeypatch.setattr(analysis.Analyser, "analyse", slow)
    for rad in (-1.0, 0.5, -1.0, 0.5, 1.0):
        beam.data = small.defocused(rad)
        beam.scale = (0.1, 0.1)  # as napari-micromanager does: the sample's pixel size
        qtbot.wait(5)
    gate.set()
    settle()
    assert len(seen) == 2
    assert small.defocus_rad(dock.result) == pytest.approx(1.0, abs=0.06)

    turn_to(dock, "wavefront", dock.wavefront.time)
    dock.wavefront.time.mode.field.value = 4
    assert dock.wavefront.time.chart.lines[0].getData()[1] == pytest.approx([0.5, -1, 1], abs=0.06)

    settle()
    beam.data = np.zeros(BENCH.shape, np.uint16)
    settle()
    assert dock.result is None
    assert not len(dock.layers.get("spots").data)
    assert np.isnan(dock.layers.get("wavefront B").data).all()
    beam.data = small.image()
    settle()
    assert small.defocus_rad(dock.result) == pytest.approx(0.5, abs=0.06)
