import json
import math
import os
import subprocess
import sys

import imageio.v3 as iio
import numpy as np
import pytest
from calibration_bench import (
    BENCH,
    KNOWN,
    distance,
    known_frames,
    point_source_frame,
    reference_frame,
    shifted,
    tilted_frame,
)

from napari_shzern.cli import main
from napari_shzern.files import read_calibration
from napari_shzern.geometry import Pupil

TRUE_MM = BENCH.sensor.focal_length_mm
BASE = f"--reference flat.npy --pixel-size 5 --wavelength 632.8 --focal-length {TRUE_MM}".split()
TYPED = [" ".join(f"{n},{m}={a}" for (n, m), a in known.items() if a) for known in KNOWN]
FIRST = ["0.npy", "--known", TYPED[0], "--unit", "rad", *BASE]


@pytest.fixture(autouse=True)
def frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("flat.npy", reference_frame())
    for number, frame in enumerate(known_frames()):
        np.save(f"{number}.npy", frame)


@pytest.fixture
def run(capsys):
    def run(*words, command="calibrate", code=0):
        assert main([command, *map(str, words)]) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out) if "--json" in words else out

    return run


def each(flag, values):
    return [word for value in values for word in (flag, value)]


def test_each_methods_pupil_is_found_saved_and_used(run, tmp_path):
    start = "{0.row},{0.col},{0.radius}".format(shifted(BENCH.pupil, 0.05, 0.05, -0.05))
    (tmp_path / "second.csv").write_text("n,m,value (rad)\n2,0,4\n4,0,1.5\n6,0,0.75\n")
    known = each("--known", [TYPED[0], "second.csv"])
    words = ["0.npy", "1.npy", *known, *BASE, "--unit", "rad", "--pupil", start]
    found = run(*words, "-o", "c.json", "--json")
    assert found["pupil"] == found["methods"]["B"]["pupil"] != found["methods"]["A"]["pupil"]
    assert found["warnings"] == []
    for method, fit in found["methods"].items():
        assert distance(Pupil(**fit["pupil"]), BENCH.pupil) < 0.005
        assert fit["error_after"] < 0.15 < fit["error_before"]
        options = ["--calibration", "c.json", "--method", method, "--unit", "rad", "--json"]
        again = run("0.npy", *options, command="measure")
        assert again["pupil"] == fit["pupil"]
        errors = [c["value"] - KNOWN[0].resized(7)[c["n"], c["m"]] for c in again["coefficients"]]
        assert math.hypot(*errors) == pytest.approx(fit["frame_errors"][0], rel=1e-3)


def test_a_rough_start_is_not_saved_for_the_other_method(run):
    run(*FIRST, "--method", "A", "--pupil", "210,210,170", "-o", "c.json")
    assert list(read_calibration("c.json").pupils) == ["A"]


def test_people_are_told_that_the_error_was_fitted(run):
    text = run(*FIRST, "--method", "a")
    assert "before" in text
    assert "no independent figure" in text
    assert "Nothing was saved" in text


def test_the_landscape_is_drawn_with_no_screen_and_no_qt():
    script = (
        "import sys; from napari_shzern.cli import main; code = main(sys.argv[1:]); "
        "assert not {'qtpy', 'PyQt6', 'PySide6', 'napari'} & set(sys.modules); sys.exit(code)"
    )
    words = ["calibrate", *FIRST, "--method", "A", "--backend", "numpy", "--plot", "map.png"]
    screenless = {key: value for key, value in os.environ.items() if "DISPLAY" not in key}
    subprocess.run([sys.executable, "-c", script, *words], env=screenless, check=True)
    assert len(np.unique(iio.imread("map.png").reshape(-1, 4), axis=0)) > 16


def test_a_reference_and_a_sensor_are_enough_to_save(run):
    assert "Saved c.json" in run(*BASE, "-o", "c.json")
    with_file = run("0.npy", "--calibration", "c.json", "--json", command="measure")
    assert with_file == run("0.npy", *BASE, "--json", command="measure")


def test_the_pitch_stands_in_for_the_pixel_size(run):
    found = run("--reference", "flat.npy", "--focal-length", 3, "--pitch", 120, "--json")
    assert found["sensor"]["pixel_size_um"] == pytest.approx(5.0, rel=5e-4)
    assert found["pixel_size"]["error_um"] > 0
    assert distance(Pupil(**found["pupil"]), BENCH.pupil) < 0.02


@pytest.mark.parametrize(
    ("flag", "make", "values"),
    [
        ("--tilt", tilted_frame, [-12.0, 2.0, 12.0]),
        ("--distance", point_source_frame, [60.0, 150.0, -120.0]),
    ],
)
def test_a_calibration_is_refined_in_place_from_a_stack(run, flag, make, values):
    np.save("stack.npy", [make(value) for value in values])
    run(*BASE[:-1], 1.05 * TRUE_MM, "--pupil", "205,217,160", "-o", "c.json")
    options = ["--calibration", "c.json", "-o", "c.json", "--plot", "line.png"]
    text = run("stack.npy", *each(flag, values), *options)
    saved = read_calibration("c.json")
    assert saved.sensor.focal_length_mm == pytest.approx(TRUE_MM, rel=0.005)
    assert saved.pupils["A"] == Pupil(205, 217, 160)
    assert "stack.npy, frame 2" in text
    assert "optimise it again" in text
    assert iio.imread("line.png").std() > 0


def test_frames_that_do_not_show_the_known_aberration_replace_no_calibration(run, tmp_path):
    (tmp_path / "c.json").write_text("the old one")
    error = run("1.npy", *FIRST[1:], "--method", "A", "-o", "c.json", "--force", code=1)
    assert "c.json was not written" in error
    assert (tmp_path / "c.json").read_text() == "the old one"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["0.npy", *BASE], "--known, --tilt or --distance"),
        (FIRST[1:], "Give the images"),
        (["1.npy", *FIRST], "images number 2 and the values 1"),
        ([*FIRST, "--tilt", "2"], "only one of"),
        (["0.npy", "--known", TYPED[0], *BASE], "unit"),
        (["0.npy", "--known", "2,1=3", "--unit", "rad", *BASE], "not a Zernike mode"),
        (["absent.npy", *FIRST[1:]], "absent.npy does not exist"),
        (BASE[2:], "give --reference"),
        (BASE[:2], "--pixel-size"),
        (["--calibration", "c.json", "--threshold", "0.3"], "cannot change saved spots"),
        ([*BASE, "--plot", "p.png"], "--plot needs images"),
        ([*FIRST, "--plot", "p.doc"], ".png"),
        ([*FIRST, "-o", "flat.npy"], "would replace"),
        ([*FIRST, "-o", "nowhere/c.json"], "does not exist"),
        ([*BASE, "--calibration", "flat.npy"], "flat.npy"),
    ],
)
def test_bad_input_gets_one_sentence(run, words, cause):
    error = run(*words, code=1)
    assert cause in error
    assert error.count("\n") == 1
