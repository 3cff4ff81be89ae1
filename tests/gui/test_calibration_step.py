"""The Calibration page of the sensor dock, in a real napari."""

import threading
from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pytest
from calibration_bench import (
    BENCH,
    KNOWN,
    distance,
    known_frames,
    misjudged,
    point_source_frame,
    reference_frame,
    shifted,
    tilted_frame,
)

from napari_shzern.calibration import optimise_pupil
from napari_shzern.files import read_calibration
from napari_shzern.gui.calibration import jobs
from napari_shzern.gui.sensor.dock import SensorDock
from napari_shzern.measurement import measure
from napari_shzern.problems import Caution

OFF = shifted(BENCH.pupil, 0.05, -0.05, 0.05)
TYPED = [" ".join(f"{n},{m}={a}" for (n, m), a in known.items() if a) for known in KNOWN]


class User:
    def __init__(self, viewer, qtbot, frames):
        self.viewer, self.qtbot = viewer, qtbot
        self.dock = SensorDock(viewer)
        viewer.window.add_dock_widget(self.dock, name="Wavefront sensor")
        self.model, self.panel = self.dock.model, self.dock.calibration
        viewer.add_image(reference_frame(), name="reference")
        self.layer = viewer.add_image(np.array(frames), name="<b>frames</b>")
        self.model.update_display(page="calibration")
        self.model.update(sensor=BENCH.sensor)
        self.wait()

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.dock.busy, timeout=60_000)

    def press(self, button):
        button.native.click()
        self.wait()

    def add(self, kind, values):
        self.panel.task.value = kind
        frames = self.panel.frames[kind]
        frames.unit.value = "rad"
        for number, value in enumerate(values):
            if self.layer.ndim == 3:
                self.viewer.dims.set_current_step(0, number)
            self.wait()
            frames.value.value = str(value)
            self.press(frames.add_frame)
        return frames


@pytest.fixture
def user(viewer, qtbot):
    user = User(viewer, qtbot, known_frames()[:2])
    user.model.set_pupil(OFF)
    return user


@pytest.fixture
def held(monkeypatch):
    """Holds a search once it has moved the pupil, until it is cancelled."""

    def slow(measurements, known, progress):
        def hold(step):
            progress(step)
            while distance(step.pupil, OFF) > 0.005:
                threading.Event().wait(0.01)
                progress(step)

        return optimise_pupil(measurements, known, progress=hold)

    monkeypatch.setattr(jobs, "optimise_pupil", slow)


def start_search(user):
    user.panel.run.native.click()
    user.qtbot.waitUntil(lambda: user.model.inputs.pupils["A"] != OFF)


def test_the_pupil_is_optimised_mapped_saved_and_loaded(user, answers, tmp_path):
    panel, model = user.panel, user.model
    listed = user.add("aberration", TYPED[:2]).list
    assert listed.item(1).text() == "<b>frames</b> [1]: 2,0=4 4,0=1.5 6,0=0.75 rad"
    user.press(panel.run)
    assert all(distance(model.inputs.pupils[method], BENCH.pupil) < 0.005 for method in "AB")
    assert model.result.pupil == model.inputs.pupils["B"] != model.inputs.pupils["A"]
    assert panel.summary.text().count("rad after") == 2
    assert "no independent figure" in user.dock.messages.text

    found = model.inputs.pupils
    model.undo()
    assert model.pupil == OFF
    model.redo()
    assert model.inputs.pupils == found
    user.press(panel.landscape)
    assert panel.picture.isVisible()
    assert len(panel.picture.view.choices) == 6
    panel.picture.view.value = 5
    marker = panel.picture.plot.listDataItems()[0].getData()
    assert np.ravel(marker) == pytest.approx([model.result.pupil.row, model.result.pupil.radius])
    answers.append(tmp_path / "map.png")
    user.press(panel.save_picture)
    assert iio.imread(tmp_path / "map.png").std() > 10

    model.toggle_spot(tuple(BENCH.lattice.positions((1, 1))))
    user.wait()
    before = model.result
    answers.append(tmp_path / "c.json")
    user.press(panel.save)
    user.viewer.layers.remove("reference")
    model.update(sensor=misjudged(2), pupils={}, exclude=())
    model.update_display(page="setup")
    user.press(user.dock.setup.frames.last)
    assert model.result.spots_used == before.spots_used
    assert model.result.coefficients.values == pytest.approx(before.coefficients.values, abs=1e-4)
    scripted = measure(known_frames()[1], calibration=read_calibration(tmp_path / "c.json"))
    assert model.result.coefficients.values == pytest.approx(scripted.coefficients.values, abs=1e-9)


@pytest.mark.usefixtures("held")
def test_the_overlay_follows_a_search_which_gives_way_to_cancel_a_drag_and_closing(user):
    circle = user.dock.layers.get
    user.add("aberration", TYPED[:1])
    drawn = np.array(circle("pupil").data)
    start_search(user)
    user.qtbot.waitUntil(lambda: user.panel.progress.bar.value() > 0)
    assert user.panel.progress.isVisible()
    assert not user.panel.run.enabled
    user.qtbot.waitUntil(lambda: not np.allclose(circle("pupil").data[..., -2:], drawn[..., -2:]))
    user.press(user.panel.progress.cancel)
    assert user.model.inputs.pupils == {"A": OFF, "B": OFF}
    assert user.panel.run.enabled

    start_search(user)
    user.model.set_pupil(BENCH.pupil)
    user.wait()
    assert user.model.inputs.pupils == {"A": BENCH.pupil, "B": BENCH.pupil}

    user.model.set_pupil(OFF)
    start_search(user)
    user.viewer.window.remove_dock_widget(user.dock)
    assert user.model.pupil == OFF
    assert not [thread for thread in threading.enumerate() if thread.name == "shzern"]


def test_a_wrong_known_aberration_changes_nothing_and_can_be_corrected(user):
    user.add("aberration", TYPED[1:2])
    user.press(user.panel.run)
    assert "do not use it" in user.dock.messages.text
    assert "left as it was" in user.panel.summary.text()
    assert user.model.inputs.pupils == {"A": OFF, "B": OFF}

    frames = user.panel.frames["aberration"]
    frames.value.value = TYPED[0]
    user.press(user.panel.run)
    assert frames.list.count() == 1
    assert distance(user.model.result.pupil, BENCH.pupil) < 0.005


def test_the_scale_is_found_from_a_live_layer(viewer, qtbot):
    user = User(viewer, qtbot, reference_frame())
    for kind, make, values in [
        ("tilt", tilted_frame, [-12.0, 2.0, 12.0]),
        ("distance", point_source_frame, [60.0]),
    ]:
        user.model.update(sensor=misjudged(1.05))
        for value in values:
            user.layer.data[:] = make(value)
            user.layer.data = user.layer.data
            frames = user.add(kind, [value])
        user.press(user.panel.run)
        found = user.dock.setup.sensor.fields["focal_length_mm"].value
        assert found == pytest.approx(BENCH.sensor.focal_length_mm, rel=0.005)
        assert len(user.panel.picture.plot.listDataItems()[1].getData()[0]) == len(values)
        user.press(frames.remove)
        assert frames.list.count() == len(values) - 1

    user.model.update(sensor=replace(BENCH.sensor, pixel_size_um=4.5))
    user.panel.task.value = "pitch"
    user.wait()
    cautions = Caution("pupil_uncertain", "Ragged."), Caution("saturated", "Clipped.")
    doubted = replace(user.model.outcome.reference, warnings=cautions)
    user.model.publish(replace(user.model.outcome, reference=doubted))
    user.press(user.panel.run)
    assert user.model.result.sensor.pixel_size_um == pytest.approx(5.0, rel=5e-4)
    assert "Clipped." in user.dock.messages.text
    assert "Ragged." not in user.dock.messages.text


def test_what_is_missing_is_asked_for_and_what_is_wrong_is_said(user, answers, tmp_path):
    panel = user.panel
    panel.task.value = "aberration"
    frames = panel.frames["aberration"]
    (tmp_path / "known.csv").write_text("index;value\n4;2,5\n")
    frames.value.value = "2,0=1"
    answers.append(None)
    user.press(frames.add_frame)
    assert frames.list.count() == 0
    assert user.dock.messages.kind != "error"
    answers.extend([tmp_path / "known.csv", "noll", "nm"])
    user.press(frames.open)
    assert (frames.value.value, frames.unit.value) == ("2,0=2.5", "nm")
    assert frames.table.cells[2, 0].text() == "2.5"
    frames.table.cells[3, -1].setText("-1,5")
    frames.table.cells[2, 0].setText("two")
    assert frames.value.value == "2,0=2.5 3,-1=-1.5"
    assert "defocus as a number" in user.dock.messages.text

    frames.value.value = ""
    user.press(panel.run)
    assert "Add frame" in user.dock.messages.text
    user.add("tilt", ["1,5 deg"])
    assert "as a number" in user.dock.messages.text
    assert user.add("tilt", ["−1,5"]).list.item(0).text().endswith(": -1.5 mrad")
    assert user.add("distance", ["inf"]).list.item(0).text().endswith(": inf mm")

    (tmp_path / "c.json").write_text('{"format": "napari-shzern calibration", "version": 9}')
    answers.append(tmp_path / "c.json")
    user.press(user.dock.setup.frames.load)
    assert "version 9" in user.dock.messages.text

    user.model.update(sensor=replace(BENCH.sensor, pitch_um=None))
    panel.task.value = "pitch"
    user.press(panel.run)
    assert "lenslet pitch" in user.dock.messages.text

    user.viewer.layers.remove("reference")
    user.wait()
    user.press(panel.save)
    assert "reference first" in user.dock.messages.text


def test_frames_of_another_reference_leave_the_list(user):
    frames = user.add("tilt", [1])
    user.dock.link.choose("reference", user.viewer.add_image(tilted_frame(1.0)))
    assert frames.list.count() == 0
    assert "add the frames again" in user.panel.summary.text()
    user.press(user.panel.run)
    messages = user.dock.messages
    assert "press Add frame" in messages.text
