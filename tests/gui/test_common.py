import threading
import time
from unittest.mock import Mock

import numpy as np
import pytest
from napari.layers import Image, Points
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel

from napari_shzern.geometry import Pupil
from napari_shzern.gui import common
from napari_shzern.gui.common import Connections
from napari_shzern.problems import SEVERITIES, Caution, InputError


@pytest.fixture
def dock(viewer):
    dock = common.Dock(viewer)
    viewer.window.add_dock_widget(dock, name="test")
    return dock


def finish(qtbot, runner):
    qtbot.waitUntil(lambda: not runner.busy)


@pytest.mark.parametrize(("interrupt", "expected"), [(True, [3]), (False, [0, 3])])
def test_the_newest_job_wins_and_results_keep_their_order(dock, qtbot, interrupt, expected):
    runner, gate, results = common.Runner(dock.connections), threading.Event(), []
    for number in range(4):
        runner.submit(
            lambda job, number=number: gate.wait() and number,
            results.append,
            pytest.fail,
            interrupt=interrupt,
        )
    gate.set()
    finish(qtbot, runner)
    assert results == expected


def test_work_runs_off_the_gui_thread_and_reports_on_it(dock, qtbot):
    runner, seen = common.Runner(dock.connections), []

    def work(job):
        job.report(threading.current_thread())
        raise InputError("No good.")

    def note(value):
        seen.append((value, threading.current_thread()))

    runner.submit(work, pytest.fail, note, progress=note)
    finish(qtbot, runner)
    (worker, first), (error, second) = seen
    assert worker is not first is second is threading.main_thread()
    assert str(error) == "No good."


def test_a_fault_is_raised_and_the_runner_carries_on(dock, qtbot):
    runner, results = common.Runner(dock.connections), []
    with qtbot.captureExceptions() as raised:
        runner.submit(lambda job: 1 / 0, results.append, results.append)
        runner.submit(lambda job: 2, results.append, results.append, interrupt=False)
        finish(qtbot, runner)
    assert [kind for kind, *_ in raised] == [ZeroDivisionError]
    assert results == [2]


def test_closing_the_dock_stops_its_work_and_removes_its_layers(dock, viewer, qtbot):
    def endless(job):
        while True:
            job.check()

    runner = common.Runner(dock.connections)
    runner.submit(endless, pytest.fail, pytest.fail)
    dock.layers.show("marks", Points, [[1, 2]])
    viewer.window.remove_dock_widget(dock)
    assert not runner.busy
    assert not viewer.layers


def test_layers_follow_their_anchor_and_survive_renaming(dock, viewer):
    image = viewer.add_image(np.zeros((3, 40, 50)), scale=(1, 2, 3), rotate=30, units="um")
    placement = common.Placement(image, origin_px=(5, 7), step_px=2)
    layer = dock.layers.show("map", Image, np.ones((4, 4)), placement=placement)
    layer.name = "mine"
    image.translate = (0, 11, -4)
    assert dock.layers.show("map", Image, np.zeros((4, 4)), placement=placement) is layer
    assert layer.data_to_world((1, 3)) == pytest.approx(image.data_to_world((0, 7, 13))[1:])
    assert layer.units == image.units[1:]
    assert common.frame_layers(viewer) == [image]
    assert viewer.layers.selection.active is image


def test_the_circle_is_dragged_by_its_three_handles_on_a_turned_image(dock, viewer, mouse, qtbot):
    image = viewer.add_image(np.zeros((200, 200)), scale=(2, 2), rotate=25, translate=(30, 0))
    control = common.CircleControl(viewer, dock.connections, dock.layers, "circle", "yellow")
    seen = [Pupil(100, 100, 60)]
    control.dragged.connect(lambda circle: (seen.append(circle), control.show(circle, image)))
    control.show(seen[0], image)
    qtbot.wait(20)
    centre = viewer.scene.camera.center

    mouse.drag(image, (100, 100), (110, 90))
    mouse.drag(image, (170, 90), (190, 90))
    mouse.drag(image, (110, 102), (110, 114))
    last = seen[-1]
    assert (last.row, last.col, last.radius) == pytest.approx((110, 90, 80), abs=1)
    assert last.obscuration == pytest.approx(0.3, abs=0.02)
    assert viewer.scene.camera.center == centre

    mouse.drag(image, (110, 140), (120, 140))
    assert seen[-1] is last
    assert viewer.scene.camera.center != centre


def test_messages_are_plain_text_with_the_worst_first(dock):
    warnings = [Caution("dim", "<b>x</b>.png is dim."), Caution("unreliable", "Do not use.")]
    dock.messages.display(warnings=warnings)
    assert dock.messages.text == "Do not use.\n<b>x</b>.png is dim."
    formats = {label.textFormat() for label in dock.messages.findChildren(QLabel)}
    assert formats == {Qt.TextFormat.PlainText}
    dock.messages.display()
    assert dock.messages.isHidden()


def test_plots_follow_the_theme(dock, viewer):
    plot = common.Plot(viewer, dock.connections, "x", "y")
    dock.add(plot)
    assert plot.backgroundBrush().color().lightness() < 80
    viewer.theme = "light"
    assert plot.backgroundBrush().color().lightness() > 180
    assert plot.getAxis("left").textPen().color().lightness() < 80


@pytest.mark.parametrize("damage", [b"{", b"[1]", b'{"version": 2, "a": 1}', b"\xff\xfe"])
def test_damaged_settings_are_forgotten(settings_folder, damage):
    common.remember("dock", a=1)
    common.remember("dock", b=2)
    assert common.recall("dock") == {"a": 1, "b": 2}
    (settings_folder / "dock.json").write_bytes(damage)
    assert common.recall("dock") == {}


def test_a_completed_file_name_never_overwrites_unasked(dock, answers, tmp_path):
    (tmp_path / "old.csv").touch()
    answers += [tmp_path / "new", tmp_path / "old", None]
    assert common.ask_save_path(dock, "Save", "x.csv", "") == tmp_path / "new.csv"
    assert common.ask_save_path(dock, "Save", "x.csv", "") is None


def test_a_message_that_fits_is_shown_whole(dock, qtbot):
    area = dock.messages
    area.display(error="The first message of all.")
    qtbot.wait(1)
    assert area.widget().height() <= area.viewport().height()
    area.display(note="word " * 200)
    qtbot.waitUntil(area.verticalScrollBar().isVisible)
    assert area.widget().width() <= area.viewport().width()
    area.display(note="word")
    qtbot.waitUntil(lambda: not area.verticalScrollBar().isVisible())


def test_a_second_dock_becomes_a_tab_in_front_of_the_first(dock, viewer, qtbot):
    qtbot.waitUntil(lambda: not dock.busy)
    second = common.Dock(viewer)
    viewer.window.add_dock_widget(second, name="second")
    qtbot.waitUntil(lambda: second.height() > 600 and dock.visibleRegion().isEmpty())
    assert dock.window().tabifiedDockWidgets(second.parent()) == [dock.parent()]


def test_the_view_fits_a_frame_as_napari_does_even_beside_a_stack(viewer):
    frame = viewer.add_image(np.zeros((40, 90)), scale=(2, 2), translate=(7, -300))
    viewer.fit_to_view()
    camera = viewer.scene.camera
    centre, zoom = camera.center[1:], camera.zoom
    viewer.add_image(np.zeros((2, 500, 500)))
    viewer.fit_to_view()
    common.fit_view(viewer, [frame])
    assert camera.center[1:] == pytest.approx(centre)
    assert camera.zoom == pytest.approx(zoom, rel=0.05)


def test_what_matters_most_is_not_scrolled_out_of_sight(dock, qtbot):
    area = dock.messages
    warnings = [Caution("a", f"{severity} " * 30, severity) for severity in SEVERITIES]
    area.display(warnings=warnings)
    firsts = [line.split()[0] for line in area.text.splitlines()]
    assert firsts == ["unreliable", "warning", "note"]
    bar = area.verticalScrollBar()
    qtbot.waitUntil(lambda: bar.maximum() > 0)
    bar.setValue(bar.maximum())
    area.display(error="Not saved.", warnings=warnings)
    assert bar.value() == 0


def test_a_nested_widget_is_revealed_whole_when_the_event_loop_is_slow(dock, qtbot):
    inner = outer = QLabel()
    for _ in range(8):
        column = common.Column()
        column.add(outer)
        outer = column
    dock.add(filler := QLabel())
    filler.setFixedHeight(1000)
    dock.add(outer)
    qtbot.wait(20)
    inner.setFixedHeight(200)
    dock.reveal(inner)
    time.sleep(0.05)
    qtbot.waitUntil(lambda: inner.visibleRegion().boundingRect().height() >= 199, timeout=1000)


@pytest.mark.parametrize("error", [RuntimeError, SystemError])
def test_a_signal_that_qt_has_deleted_does_not_stop_the_teardown(error):
    connections, stopped, signal = Connections(), Mock(), Mock()
    signal.disconnect.side_effect = error("Internal C++ object already deleted.")
    connections.on_close(stopped)
    connections.add(signal, print)
    connections.close()
    stopped.assert_called_once_with()
