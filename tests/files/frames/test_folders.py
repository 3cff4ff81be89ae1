import random

import numpy as np
import pytest
from PIL import Image

from napari_shzern.files import QuestionError, mean_of, natural_order, read_frames
from napari_shzern.simulation import SimulatedSensor

STACK = np.random.default_rng(0).integers(0, 4096, (4, 24, 32), dtype=np.uint16)


@pytest.mark.parametrize(
    "names",
    [
        "z_-10 z_-5 z_0 z_5 z_+10",
        "z-10 z-5 z0 z5 z10",
        "z-10 z-5 z+5 z+10",
        "-1.5 -0.25 0 0.25 0.5 1",
        "z_−2 z_−1 z_1",
        "a_-0,5um a_0,25um a_0,5um a_1um",
        "d0p25 d0p5 d1 d1p5",
        "frame-1 frame-2 frame-10",
        "scan--2 scan--1 scan-0 scan-1",
        "2024-01-09_23.59.9 2024-01-09_23.59.10 2024-01-10_0.0.1 2024-02-01_0.0.1",
        "run1.1 run1.2 run1.9 run1.10 run2.1",
        "p1e-3 p1e-2 p0.1",
        "beam beam2 Beam10",
        "x-1_y-1 x-1_y0 x0_y-1 x0_y0",
    ],
)
def test_names_are_ordered_by_their_numbers(names):
    ordered = [f"{name}.tif" for name in names.split()]
    assert natural_order(random.Random(0).sample(ordered, len(ordered))) == ordered


@pytest.mark.parametrize("strays", [["Capture.png"], ["zz 1.png", "zz 2.png"], ["a.png", "b.jpg"]])
def test_strays_are_left_out_and_named(tmp_path, strays):
    for number, frame in enumerate(STACK):
        Image.fromarray(frame).save(tmp_path / f"frame{number}.png")
    for name in strays:
        Image.new("RGB", (200, 100)).save(tmp_path / name)
    (tmp_path / "results.csv").write_text("1,2\n")
    folder = read_frames(tmp_path)
    np.testing.assert_array_equal(folder, STACK)
    [note] = folder.warnings
    assert all(name in note.message for name in strays)
    np.testing.assert_allclose(mean_of(read_frames(tmp_path)), STACK.mean(axis=0))


def test_one_frame_is_told_from_one_screenshot_by_its_spots(tmp_path):
    frame = SimulatedSensor.sized(12, 9.5).frame()
    Image.fromarray(frame).save(tmp_path / "beam.png")
    Image.new("RGB", (200, 100)).save(tmp_path / "Capture.png")
    np.testing.assert_array_equal(read_frames(tmp_path), [frame])


def test_channels_in_files_of_their_own_are_asked_about(tmp_path):
    for number, frame in enumerate(STACK):
        np.save(tmp_path / f"img_channel00{number % 2}_time00{number // 2}.npy", frame)
    with pytest.raises(QuestionError, match="channel0, channel1"):
        read_frames(tmp_path)
    np.testing.assert_array_equal(read_frames(tmp_path, key="channel1"), STACK[1::2])


def test_a_folder_of_text_images(tmp_path):
    for number, frame in enumerate(STACK):
        np.savetxt(tmp_path / f"{number}.txt", frame, "%d", "\t")
    (tmp_path / "notes.txt").write_text("cloudy")
    Image.new("RGB", (200, 100)).save(tmp_path / "Capture.png")
    np.testing.assert_array_equal(read_frames(tmp_path), STACK)
