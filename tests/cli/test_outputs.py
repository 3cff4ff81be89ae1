"""What a command may replace, and what it does where a disk is full or a file is locked."""

import errno
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from matplotlib.figure import Figure
from matplotlib.image import imsave
from PIL import Image
from releases import FIRST_RELEASE

import napari_shzern as shz
from napari_shzern import files
from napari_shzern.cli import main

BENCH = shz.SimulatedSensor.sized(pitch_px=14, lenslets_across=9.5)
FLAT = BENCH.frame()
BEAM = BENCH.frame(shz.Coefficients.from_modes({(2, 0): 1.0}, "rad"), seed=1)
SENSOR = f"--pixel-size 5 --focal-length {BENCH.sensor.focal_length_mm} --wavelength 632.8"
MEASURE = f"measure beam.tif --reference flat.tif {SENSOR} --unit rad"
CALIBRATE = f"calibrate --reference flat.tif {SENSOR}"
SLM = "slm --size 40x30"


@pytest.fixture
def shzern(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    tifffile.imwrite("flat.tif", FLAT)
    tifffile.imwrite("beam.tif", BEAM)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def released(name):
    return lambda path: path.write_bytes((FIRST_RELEASE / name).read_bytes())


def picture(mode, size):
    return lambda path: Image.new(mode, size, 7).save(path)


@pytest.mark.parametrize(
    ("line", "write"),
    [
        (f"{MEASURE} -o a.tif", lambda path: tifffile.imwrite(path, FLAT.astype("f4"))),
        (f"{MEASURE} -o a.json", released("small-calibration.json")),
        (f"{MEASURE} -o a.json", released("small-slm.json")),
        (f"{MEASURE} -o a.csv", released("lenslets.csv")),
        (f"{MEASURE} -o a.csv", lambda path: path.write_text("n,m,value\n2,0,1\n")),
        (f"{MEASURE} -o a.html", lambda path: path.write_text("<!DOCTYPE html>notes")),
        (f"{MEASURE} --spot-table a.csv", released("coefficients.csv")),
        ("spots flat.tif -o a.csv", released("coefficients.csv")),
        (f"{CALIBRATE} -o a.json", released("small-slm.json")),
        (f"{CALIBRATE} -o a.json", released("coefficients.json")),
        (f"{CALIBRATE} -o a.tif", lambda path: tifffile.imwrite(path, FLAT)),
        (f"{SLM} -o a.png", picture("I;16", (40, 30))),
        (f"{SLM} -o a.png", picture("RGB", (40, 30))),
        (f"{SLM} -o a.bmp", picture("L", (30, 40))),
    ],
)
def test_a_file_of_another_kind_needs_force(shzern, line, write):
    path = Path(line.split()[-1])
    write(path)
    before = path.read_bytes()
    code, out, err = shzern(line)
    assert (code, out, path.read_bytes()) == (1, "", before)
    assert path.name in err
    assert "--force" in err
    assert shzern(f"{line} --force")[0] == 0
    assert path.read_bytes() != before
    assert shzern(line)[0] == 0, "an earlier file of its own kind is replaced"


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("coefficients.csv", "coefficients"),
        ("coefficients.json", "coefficients"),
        ("wavefront.tif", "wavefront"),
        ("lenslets.csv", "lenslets"),
        ("spots.csv", "spots"),
        ("calibration.json", "calibration"),
    ],
)
def test_the_first_release_s_files_are_known_as_our_own(name, kind):
    files.require_replaceable(FIRST_RELEASE / name, kind)
    with pytest.raises(files.OccupiedError):
        files.require_replaceable(FIRST_RELEASE / name, "figure")


def test_a_figure_replaces_a_figure_but_no_frame_that_matplotlib_saved(tmp_path):
    for name in ("a.png", "a.pdf", "a.svg"):
        files.write_figure(Figure((1, 1)), tmp_path / name)
        files.require_replaceable(tmp_path / name, "figure")
    imsave(tmp_path / "a.png", FLAT, cmap="gray")
    with pytest.raises(files.OccupiedError):
        files.require_replaceable(tmp_path / "a.png", "figure")


@pytest.mark.skipif(os.name != "posix", reason="makes links")
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_by_any_name_even_with_force(shzern, link):
    link("beam.tif", "other.tif")
    assert "also uses" in shzern(f"{MEASURE} -o other.tif --force")[2]


def test_new_names_that_differ_only_in_case_are_one_file_on_a_mac(shzern, monkeypatch):
    monkeypatch.setattr(
        "napari_shzern.files.base.paths.sys", type("Mac", (), {"platform": "darwin"})
    )
    assert "also uses" in shzern(f"{MEASURE} -o a.csv --spot-table A.CSV")[2]


def test_on_windows_stars_are_expanded_and_brackets_are_not(shzern, monkeypatch, capsys):
    for name in ("beam1", "beam[1]", "beam[1] 10", "beam[1] 9"):
        tifffile.imwrite(f"{name}.tif", BEAM)
    words = ["shzern", "measure", "beam[1].tif", "beam[1] *.tif", *SENSOR.split(), "--json"]
    windows = type("Windows", (), vars(sys) | {"platform": "win32", "argv": words})
    monkeypatch.setattr("napari_shzern.cli.app.sys", windows)
    assert main() == 0
    sources = [json.loads(line)["source"] for line in capsys.readouterr().out.splitlines()]
    assert sources == ["beam[1].tif", "beam[1] 9.tif", "beam[1] 10.tif"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("flag", ["", "--json"])
def test_a_full_standard_output_gives_one_sentence(shzern, flag):
    command = [Path(sys.executable).with_name("shzern"), *f"spots flat.tif {flag}".split()]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr == "Cannot write to standard output: the disk is full.\n"


def test_results_go_beside_a_table_that_excel_holds(shzern, monkeypatch):
    np.save("beams.npy", [BEAM] * 3)
    assert shzern(f"{MEASURE} -o a.csv")[0] == 0
    before, replace = Path("a.csv").read_bytes(), os.replace

    def locked(source, target):
        if Path(target).name == "a.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    monkeypatch.setattr("napari_shzern.files.base.atomic._PAUSES_S", (0,))
    code, out, err = shzern(f"{MEASURE.replace('beam.tif', 'beams.npy')} -o a.csv --json")
    assert (code, len(out.splitlines()), Path("a.csv").read_bytes()) == (1, 3, before)
    assert err == "a.csv is open in another program, so all the results are in a (2).csv.\n"
    assert shz.read_coefficients("a (2).csv", key="2")[2, 0] == pytest.approx(1, abs=0.1)


def test_warnings_from_reading_reach_the_result_and_the_calibration(shzern):
    np.save("flats.npy", [FLAT, FLAT, BEAM])
    line = MEASURE.replace("flat.tif", "flats.npy")
    [warning] = [
        w for w in json.loads(shzern(f"{line} --json")[1])["warnings"] if "differ" in w["message"]
    ]
    assert "flats.npy:frame=0" in warning["message"]
    assert "differ" not in shzern(line.replace("flats.npy", "flats.npy:frame=0"))[1]
    assert "frames_disagree" in shzern(CALIBRATE.replace("flat.tif", "flats.npy"))[1]


def test_a_unit_after_a_name_may_not_contradict_the_file(shzern):
    Path("phase.csv").write_text("grey,phase (deg)\n0,0\n255,400\n")
    Path("z.csv").write_text("n,m,value (waves)\n2,0,1\n")
    for flag in ("--phase-table phase.csv:rad", "--zernike z.csv:rad"):
        code, _, err = shzern(f"{SLM} {flag} -o a.png")
        assert code == 1
        assert "conflicts with the rad" in err
    assert shzern(f"{SLM} --phase-table phase.csv:deg --zernike z.csv --unit rad -o a.png")[0] == 0


def test_a_report_is_of_one_frame(shzern):
    np.save("beams.npy", [BEAM] * 2)
    line = f"{MEASURE.replace('beam.tif', 'beams.npy')} -o a.html"
    assert "--frame" in shzern(line)[2]
    assert shzern(f"{line} --frame 1")[0] == 0
    assert "beams.npy, frame 1" in Path("a.html").read_text("utf-8")


def test_a_region_of_the_camera_is_measured_and_calibrated(shzern):
    np.save("region.npy", [BEAM[6:, 11:]] * 2)
    line = MEASURE.replace("beam.tif", "region.npy")
    assert "--origin ROW,COL" in shzern(line)[2]
    known = "region.npy --frame 0 --known '2,0=1 rad' --method A"
    assert shzern(f"{CALIBRATE} {known} --origin 6,11 -o a.json")[0] == 0
    for each in (f"{line} --origin 6,11", "measure region.npy --calibration a.json --method A"):
        first, second = map(json.loads, shzern(f"{each} --unit rad --json")[1].splitlines())
        for record in (first, second):
            values = [mode["value"] for mode in record["coefficients"][:5]]
            assert values == pytest.approx([0, 0, 0, 1, 0], abs=0.05)


def test_the_orientation_is_saved_and_can_be_overruled(shzern):
    shzern(f"{CALIBRATE} --rotation 30 --mirrored --magnification 2 -o a.json")
    line = "measure beam.tif --calibration a.json"
    assert "x at 30°, mirrored, magnified 2×" in shzern(line)[1]
    assert "x at 30°, magnified 2×" in shzern(f"{line} --not-mirrored")[1]


@pytest.mark.parametrize(
    ("words", "ignored"), [("noll,Waves", None), ("noll,waves,amplitud", "amplitud")]
)
def test_a_word_after_a_file_that_answers_nothing_is_named(shzern, words, ignored):
    Path("mirror.csv").write_text("index,value\n4,0.1\n11,0.01\n")
    code, _, errors = shzern(f"{SLM} --zernike mirror.csv:{words} -o pattern.png")
    assert code == 0
    assert f"{ignored!r} after mirror.csv was ignored" in errors if ignored else not errors
