"""No work is lost, and a file gives one answer however it is opened."""

import zipfile
from dataclasses import replace

import h5py
import imageio.v3 as iio
import numpy as np
import pytest
import small_bench as small
import tifffile
from astropy.io import fits
from frame_files import write_video
from shared_data import shared
from small_bench import BENCH, turn_to

import napari_shzern as shz
from napari_shzern.gui.sensor import forget_model, frame_metadata

PUPIL = replace(BENCH.pupil, radius=105)


@pytest.fixture
def work(dock, viewer, settle):
    """The result of an analysis with every kind of edit, on the user's own frames."""
    viewer.add_image(small.reference(), name="flat")
    viewer.add_image(small.image(), name="mine")
    dock.set_inputs(sensor=BENCH.sensor, degree=4)
    settle()
    spots = dock.result.lenslets.spots_px
    dock.set_inputs(pupil=PUPIL)
    dock.model.correct_spots(removed=[spots[40]], added=[spots[50] + 0.5])
    dock.model.leave_out([(2, 2)])
    settle()
    dock.model.pin("<before>")
    return dock.result


def assert_back(dock, work):
    assert dock.link.names["image"].startswith("mine")
    assert dock.result.settings == work.settings
    assert dock.result.sensor == work.sensor
    assert dock.result.coefficients.values == pytest.approx(work.coefficients.values, abs=1e-9)
    assert (dock.model.display.left_out, dock.model.display.pinned.name) == ({(2, 2)}, "<before>")


def test_closing_the_dock_loses_nothing(dock, work, open_dock, viewer, settle):
    turn_to(dock, "wavefront")
    viewer.window.remove_dock_widget(dock)
    dock = open_dock()
    settle()
    assert_back(dock, work)
    assert dock.wavefront.isVisible()
    dock.undo.native.click()
    assert (dock.model.inputs.exclude, dock.model.pupil) == ((), PUPIL)


def test_other_pictures_and_a_virtual_bench_lose_nothing(dock, work, viewer, settle, tmp_path):
    rows, cols = np.indices((200, 300))
    iio.imwrite(tmp_path / "photo.png", ((rows + cols) / 2).astype(np.uint8))
    iio.imwrite(tmp_path / "reference photo.png", np.zeros((30, 30), np.uint8))
    for name, why in (
        ("photo", "shows no sound lattice"),
        ("reference photo", "is of another size"),
    ):
        viewer.open(tmp_path / f"{name}.png")
        settle()
        assert f"{name} {why}" in dock.messages.text
        assert_back(dock, work)

    tifffile.imwrite(tmp_path / "other.tif", np.pad(small.image(), 9, mode="edge"))
    viewer.open(tmp_path / "other.tif")
    settle()
    assert dock.link.names == {"image": "other"}
    assert not dock.model.inputs.pupils
    dock.set_inputs(sensor=shz.Sensor(1, 2))
    dock.set_inputs(image="mine")
    settle()
    assert_back(dock, work)

    sensor = replace(BENCH.sensor, focal_length_mm=7)
    bench = [
        viewer.add_image(small.reference(), metadata=frame_metadata(role, sensor, unit="rad"))
        for role in ("reference", "image")
    ]
    settle()
    assert (dock.result.sensor, dock.model.inputs.exclude) == (sensor, ())
    for layer in reversed(bench):
        viewer.layers.remove(layer)
    settle()
    assert_back(dock, work)
    assert dock.model.display.unit == "um"
    assert dock.undo.enabled


def test_a_real_frame_of_blurred_spots_does_not_displace_the_image(dock, work, settle):
    dock.setup.frames.image.open_file(shared("real/mmt-mmirs/mmirs_bogus.fits"))
    settle()
    assert_back(dock, work)


def test_a_picture_opened_first_is_no_camera(dock, viewer, settle, tmp_path):
    small.enter_sensor(dock, 5, 5)
    for name, picture in (("photo", np.zeros((40, 50), np.uint16)), ("beam", small.image())):
        tifffile.imwrite(tmp_path / f"{name}.tif", picture)
        viewer.open(tmp_path / f"{name}.tif")
        settle()
    assert dock.result is not None
    assert "last used on" not in dock.messages.text


def test_a_saved_analysis_reopens_whole(dock, work, open_dock, viewer, answers, settle, tmp_path):
    path = tmp_path / "all.shzern"
    answers += [path, path]
    dock.exports.save.native.click()
    viewer.window.remove_dock_widget(dock)  # while it is being written
    viewer.layers.clear()
    forget_model(viewer)
    viewer.open(path, plugin=None)
    dock = open_dock()
    settle()
    assert_back(dock, work)

    dock.set_inputs(pupil=None, reference=None, degree=2)
    dock.exports.open.native.click()
    settle()
    assert_back(dock, work)

    with zipfile.ZipFile(tmp_path / "other.shzern", "w") as archive:
        archive.writestr("analysis.json", '{"format": "napari-shzern analysis", "version": 9}')
    answers.append(tmp_path / "other.shzern")
    dock.exports.open.native.click()
    settle()
    assert "other.shzern is a version 9 analysis" in dock.messages.text
    assert_back(dock, work)


def test_a_stack_and_its_calibration_are_saved_and_offered_again(
    dock, open_dock, viewer, answers, settle, tmp_path
):
    saved = shz.Calibration(BENCH.sensor, shz.find_spots(small.reference()), {"B": PUPIL})
    shz.write_calibration(saved, tmp_path / "r&d.json")
    answers += [tmp_path / "r&d.json", tmp_path / "all.shzern"]
    dock.setup.frames.load.native.click()
    viewer.add_image(np.stack([small.defocused(-1.0)] * 3 + [small.image()]))
    viewer.dims.set_current_step(0, 3)
    settle()
    before = dock.result
    dock.exports.save.native.click()
    viewer.window.remove_dock_widget(dock)
    viewer.layers.clear()
    forget_model(viewer)

    dock = open_dock()
    assert dock.setup.frames.last.text == "Use r&&d.json again"
    dock.setup.frames.last.native.click()
    assert dock.model.pupil == PUPIL
    (tmp_path / "r&d.json").unlink()
    dock.set_inputs(calibration=None)
    viewer.open(tmp_path / "all.shzern", plugin=None)
    settle()
    assert viewer.dims.current_step[0] == 3
    assert dock.result.coefficients.values == pytest.approx(before.coefficients.values, abs=1e-4)


def write_hdf5(path, frames):
    with h5py.File(path, "w") as file:
        file["frames"] = frames


@pytest.mark.parametrize(
    ("name", "write", "dock_first"),
    [
        ("a.fits", lambda path, frames: fits.writeto(path, frames[0]), False),
        ("a.fits", fits.writeto, True),
        ("a.h5", write_hdf5, True),
        ("a.mkv", write_video, True),
    ],
)
# napari's own reader leaves its files open, and calls av by names that version 19 deprecates.
@pytest.mark.filterwarnings(
    "ignore::ResourceWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
    "ignore:VideoStream:DeprecationWarning:imageio",
)
def test_a_file_gives_one_answer_by_every_route(
    open_dock, viewer, settle, tmp_path, name, write, dock_first
):
    frame = BENCH.frame(shz.Coefficients.from_modes({(2, -2): 1.0}, "rad"), seed=1)
    write(tmp_path / name, np.stack([frame, frame]))
    dock = open_dock() if dock_first else None
    viewer.open(tmp_path / name, plugin=None)
    dock = dock or open_dock()
    dock.set_inputs(sensor=BENCH.sensor)
    settle()
    assert np.array_equal(
        dock.link.chosen["image"].data, shz.read_frames(tmp_path / name).squeeze()
    )
    assert dock.result.coefficients.to("rad")[2, -2] == pytest.approx(1.0, abs=0.1)
    assert dock.link.names["image"] == "a"


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_fits_files_opened_as_a_stack_are_read_again_or_marked(dock, viewer, settle, tmp_path):
    frames = np.stack([small.image(), small.defocused(0.5), small.defocused(1.0)])
    paths = [tmp_path / f"beam{number}.fits" for number in (8, 9, 10)]
    for path, frame in zip(paths, frames, strict=True):
        fits.writeto(path, frame)
    viewer.open(paths, stack=True)
    settle()
    assert np.array_equal(dock.link.chosen["image"].data[:], frames)
    assert "flipped" not in dock.messages.text

    viewer.layers.clear()
    viewer.open(paths[:2], stack=True)
    settle()
    assert "in a folder of their own" in dock.messages.text
    assert dock.messages.kind != "good"

    viewer.layers.clear()
    viewer.open(tmp_path)
    settle()
    assert np.array_equal(dock.link.chosen["image"].data[:], frames)
