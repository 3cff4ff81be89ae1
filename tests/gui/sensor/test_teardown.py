"""Whatever is renamed, deleted, switched or closed, nothing stale is left."""

import gc
import os
import subprocess
import sys
import threading
import weakref
from pathlib import Path

import pytest
import small_bench as small
from canvas_mouse import QtMouse
from qtpy.QtGui import QOpenGLContext
from small_bench import table_rows, turn_to

from napari_shzern.gui import sensor
from napari_shzern.gui.sensor.state import analysis


def test_any_layer_can_be_renamed_or_deleted(dock, viewer, beam, settle):
    dock.wavefront.method.value = "both"
    settle()
    for number, layer in enumerate(viewer.layers):
        layer.name = f"<i>{number}"
    assert dock.setup.frames.image.field.current_choice == beam.name
    count = len(viewer.layers)
    dock.wavefront.degree.field.value = 3
    settle()
    assert len(viewer.layers) == count

    viewer.layers.selection = set(viewer.layers[2:])
    viewer.layers.remove_selected()
    dock.wavefront.degree.field.value = 4
    settle()
    assert len(viewer.layers) == 2
    assert dock.result.degree == 4
    turn_to(dock, "spots")
    settle()
    assert [layer.name for layer in viewer.layers[2:]] == ["spots", "pupil"]

    del viewer.layers[0]
    assert dock.result is None
    settle()
    assert dock.result.coefficients.unknown
    viewer.layers.remove(beam)
    settle()
    assert not viewer.layers
    assert not table_rows(dock)
    assert dock.wavefront.figures.cells["B", "RMS"].text() == "–"

    turn_to(dock, "setup")
    small.add_pair(viewer)
    settle()
    assert len(viewer.layers) == count
    viewer.layers.select_all()
    viewer.layers.remove_selected()
    settle()
    assert not viewer.layers


def test_switching_images_during_a_run_never_shows_the_old_result(
    dock, viewer, beam, settle, qtbot, monkeypatch
):
    started, gate, shown = threading.Event(), threading.Event(), []
    analyse = analysis.Analyser.analyse

    def slow(self, inputs, check):
        outcome = analyse(self, inputs, lambda: None)
        started.set()
        gate.wait(30)
        return outcome

    monkeypatch.setattr(analysis.Analyser, "analyse", slow)
    dock.model.outcome_changed.connect(lambda: shown.append(dock.result))
    dock.wavefront.degree.field.value = 3
    qtbot.waitUntil(started.is_set)
    metadata = sensor.frame_metadata("image", small.BENCH.sensor)
    viewer.add_image(small.defocused(-1.0), metadata=metadata)
    qtbot.waitUntil(lambda: not len(viewer.layers["spots"].data))
    gate.set()
    settle()
    assert [round(small.defocus_rad(result)) for result in shown if result] == [-1]


def test_closing_with_work_running_leaves_nothing_behind(open_dock, viewer, settle, qtbot):
    beam = small.add_pair(viewer)
    events = [viewer.layers.events.inserted, viewer.layers.events.removed, viewer.events.theme]
    events += [viewer.dims.events.point, beam.events.data, beam.events.name, beam.events.scale]

    def ours():
        targets = [
            each[0]() if isinstance(each, tuple) else each for e in events for each in e.callbacks
        ]
        return [each for each in targets if each and each.__module__.startswith("napari_shzern")]

    dock = open_dock()
    settle()
    assert ours()
    beam.data = small.defocused(1.0)
    qtbot.wait(1)
    closed = weakref.ref(dock.link)
    viewer.window.remove_dock_widget(dock)
    assert not ours()
    assert not [thread for thread in threading.enumerate() if thread.name == "shzern"]
    assert [layer.name for layer in viewer.layers] == ["flat", "beam"]
    assert sensor.find_sensor_model(viewer) is None

    dock = open_dock()
    settle()
    assert sensor.find_sensor_model(viewer) is dock.model
    assert small.defocus_rad(dock.result) == pytest.approx(1.0, abs=0.06)
    assert {"spots", "pupil"} <= {layer.name for layer in viewer.layers}
    gc.collect()
    assert closed() is None


def test_layers_are_removed_in_the_canvas_own_opengl_context(dock, viewer, beam):
    """In any other, the process can crash at a later redraw."""
    canvas, contexts = QtMouse(viewer).canvas, []
    canvas.doneCurrent()

    def note(_event):
        contexts.append(QOpenGLContext.currentContext())

    viewer.layers.events.removed.connect(note)
    viewer.layers.remove("spots")
    viewer.layers.events.removed.disconnect(note)
    assert contexts == [canvas.context()]


QUITTING = """
import sys, threading
import napari, numpy as np
from qtpy.QtCore import QTimer
import small_bench as small
from napari_shzern.cli import main
from napari_shzern.gui.sensor import find_sensor_model

def step():
    viewer = napari.current_viewer()
    # Under any other names, the Plugins menu would open a second of each.
    named = viewer.window.dock_widgets
    docks = {name.removesuffix(" (Shack-Hartmann)"): dock for name, dock in named.items()}
    dock = docks["Wavefront sensor"]
    time = dock.wavefront.time
    if time.series.samples and len(dock.model.inputs.image) > 1:
        timer.stop()
        print(sorted(docks), dock.isVisible(), dock.busy)
        dock.window().close()
    elif time.measure_all.enabled and not dock.busy:
        time.run()
    elif dock.result and not dock.busy:
        print(f"{small.defocus_rad(dock.result):.0f}")
        small.add_pair(viewer, np.broadcast_to(small.image(), (10**5, *small.BENCH.shape)))

application = napari.qt.get_qapp()
timer = QTimer()
timer.timeout.connect(step)
timer.start(50)
code = main(["demo"])
print(code, [thread for thread in threading.enumerate() if thread.name == "shzern"])
"""


def test_the_demo_opens_both_docks_and_quits_cleanly_with_work_running(qapp, tmp_path):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(
            str(Path(each.__file__).parents[up]) for each, up in ((small, 0), (sensor, 3))
        ),
        "NAPARI_CONFIG": str(tmp_path / "napari.yaml"),
    }
    run = subprocess.run(
        [sys.executable, "-c", QUITTING],
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert "Traceback" not in run.stderr
    assert run.stdout.splitlines() == ["4", "['SLM', 'Wavefront sensor'] True True", "0 []"]
    assert run.returncode == 0
