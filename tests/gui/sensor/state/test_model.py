"""The dock's state and work, with no viewer."""

import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import small_bench as small
from small_bench import BENCH

import napari_shzern as shz
from napari_shzern.gui.sensor import Frames, SensorModel
from napari_shzern.gui.sensor.state import analysis
from napari_shzern.gui.sensor.state.edits import Edits
from napari_shzern.gui.sensor.state.hints import likely_role
from napari_shzern.gui.sensor.state.marks import spot_marks, suited_magnification
from napari_shzern.plots import length_text


@pytest.fixture
def model():
    model, analyser = SensorModel(), analysis.Analyser()
    model.inputs_changed.connect(lambda: model.publish(analyser.analyse(model.inputs)))
    model.update(reference=Frames(small.reference()), sensor=BENCH.sensor)
    model.set_image(Frames(small.image(), source="camera"))
    return model


def test_the_model_and_the_samples_load_neither_qt_nor_napari():
    code = (
        "import sys, napari_shzern.gui.sensor.state.analysis, napari_shzern.gui.samples;"
        "sys.exit(bool({'qtpy', 'napari'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_changing_the_fit_finds_no_spots_again_and_equals_a_fresh_measurement(model, monkeypatch):
    for name in ("measure", "detect", "Tracker"):
        monkeypatch.setattr(analysis, name, None)
    pupil, sensor = replace(BENCH.pupil, radius=100), replace(BENCH.sensor, focal_length_mm=3)
    model.update(methods=("A", "B"), degree=3, sensor=sensor, pupils={"A": pupil})
    for method, own in (("A", pupil), ("B", None)):
        fresh = shz.measure(
            small.image(), small.reference(), sensor, method=method, degree=3, pupil=own
        )
        assert model.results[method].coefficients.values == pytest.approx(fresh.coefficients.values)


def test_further_frames_of_one_source_share_one_tracker(model, monkeypatch):
    made = []
    monkeypatch.setattr(analysis, "measure", None)
    monkeypatch.setattr(
        analysis, "Tracker", lambda *a, **k: made.append(shz.Tracker(*a, **k)) or made[-1]
    )
    for rad in (0.5, 1.0, -1.0):
        model.set_image(Frames(small.defocused(rad), source="camera"))
        assert small.defocus_rad(model.result) == pytest.approx(rad, abs=0.06)
    assert len(made) == 1


def test_an_outcome_of_other_frames_is_never_taken(model):
    old = model.outcome
    model.inputs_changed.disconnect()
    model.set_image(Frames(small.defocused(1.0), source="another"))
    assert model.result is None
    model.publish(old)
    assert model.result is None


def test_a_pupil_off_the_spots_is_an_error_that_keeps_the_spots_and_can_be_undone(model):
    model.set_pupil(shz.Pupil(5, 5, 3))
    assert "pupil" in model.outcome.error
    assert model.result is None
    assert len(spot_marks(model.outcome).positions_px) > 100
    assert model.pupil.radius == 3
    model.set_pupil(None)
    assert model.result.pupil.radius == pytest.approx(BENCH.pupil.radius, rel=0.01)


def test_a_bad_reference_is_named_and_the_image_still_shows_its_spots(model):
    model.set_reference(Frames(np.zeros(BENCH.shape)))
    assert "reference" in model.outcome.error
    assert len(model.outcome.spots) > 100


def test_edits_last_as_long_as_they_make_sense(model):
    spots, first = model.result.lenslets.spots_px, model.inputs.image
    model.toggle_spot(spots[40])
    model.correct_spots(added=[spots[50] + 1])
    model.correct_spots(added=[spots[50] + 2])
    model.set_pupil(BENCH.pupil)
    assert len(model.inputs.exclude) == len(model.inputs.placed[0]) == 1
    assert model.result.lenslets.spots_px[50] == pytest.approx(spots[50] + 2, abs=1e-3)

    model.set_image(Frames(small.defocused(1.0), source="another"))
    assert (len(model.inputs.exclude), model.inputs.placed) == (1, {})
    assert model.pupil == BENCH.pupil
    model.set_image(Frames(small.image()[10:], source="a smaller camera"))
    assert (model.inputs.exclude, model.inputs.pupils) == ((), {})
    model.set_image(first)
    assert len(model.inputs.exclude) == len(model.inputs.placed[0]) == 1


def test_a_click_far_from_any_spot_changes_nothing(model):
    before = model.inputs
    model.toggle_spot((-100, -100))
    model.correct_spots(added=[(-100, -100)])
    assert model.inputs is before


def test_any_run_of_edits_is_undone_and_redone_step_by_step(model):
    spots, rng = model.result.lenslets.spots_px[model.result.used], np.random.default_rng(0)
    model.inputs_changed.disconnect()
    states = [Edits.of(model.inputs)]
    for step in range(30):
        point = spots[rng.integers(len(spots))]
        if step % 3 == 0:
            for radius in 100 + rng.random(3):
                model.drag_pupil(replace(BENCH.pupil, radius=radius))
            model.end_drag()
        elif step % 3 == 1:
            model.toggle_spot(point)
        else:
            model.correct_spots(added=[point + rng.random()])
        states.append(Edits.of(model.inputs))
    for step, expected in ((model.undo, states[-2::-1]), (model.redo, states[1:])):
        for state in [*expected, expected[-1]]:
            step()
            assert Edits.of(model.inputs) == state


def test_undo_never_places_a_spot_in_another_image(model):
    model.correct_spots(added=[model.result.lenslets.spots_px[50] + 1])
    model.set_pupil(BENCH.pupil)
    for source in ("another", "camera"):
        model.set_image(Frames(small.defocused(1.0), source=source))
        model.undo()
        assert (model.inputs.pupils, model.inputs.placed) == ({}, {})
        model.redo()


def test_frames_of_a_colour_hyperstack_run_along_one_axis_and_are_grey():
    grey = np.random.default_rng(0).integers(0, 255, (2, 3, 8, 9), dtype=np.uint8)
    frames = Frames(grey[..., None] * np.uint8([0, 1, 0]), rgb=True, time_axis=1, place=(1, 0))
    assert (len(frames), frames.frame_shape) == (3, (8, 9))
    assert np.array_equal(frames[2], grey[1, 2])
    assert frames.mean() == pytest.approx(grey[1].mean(axis=0))


def test_a_reference_whose_frames_disagree_is_doubted(model):
    model.set_reference(Frames(np.stack([small.reference(), small.defocused(3.0)]), "flats"))
    assert "frames_disagree" in [caution.code for caution in model.outcome.warnings_in("um")]


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("sh_flat", "reference"),
        ("sh_flat_bg", "dark"),
        ("F9_REF2", "reference"),
        ("newReference [1]", "reference"),
        ("refraction", "image"),
        ("flattened", "image"),
    ],
)
def test_a_name_suggests_a_role_only_by_a_whole_word(name, role):
    assert likely_role(SimpleNamespace(name=name, metadata={})) == role


def test_magnification_is_round_and_steady():
    arrows = np.full((5, 2), (0.0, 1.0))
    assert suited_magnification(arrows, 30, None) == 20
    assert suited_magnification(1.5 * arrows, 30, None) == 10
    assert suited_magnification(1.5 * arrows, 30, 20) == 20
    assert suited_magnification(100 * arrows, 30, 20) == 1


@pytest.mark.parametrize(
    ("mm", "text"),
    [(921.94, "922 mm"), (999.7, "1 m"), (-3850, "-3.85 m"), (np.inf, "flat"), (np.nan, "unknown")],
)
def test_radii_read_naturally(mm, text):
    assert length_text(mm) == text


def test_no_amount_of_wavefront_is_quoted_until_the_sensor_is_known(model):
    rough = BENCH.frame(shz.Coefficients.from_modes({(4, 0): 1.5}, "rad"), seed=1)
    model.set_image(Frames(rough, source="camera"))
    model.update(degree=2)
    assert any("µm RMS" in each.message for each in model.outcome.warnings_in("um"))
    model.update(sensor=None)
    assert any("µm RMS" in each.message for each in model.outcome.fit.warnings)
    assert not any("µm RMS" in each.message for each in model.outcome.warnings_in("um"))
    assert not any("nm RMS" in each.message for each in model.outcome.warnings_in("nm"))
