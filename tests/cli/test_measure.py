"""`shzern measure` and `shzern spots`, as a user types them."""

import csv
import io
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PIL import Image

import napari_shzern as shz
from napari_shzern.cli import main
from napari_shzern.cli.sources import read_zernikes
from napari_shzern.files import write_calibration
from napari_shzern.simulation import SimulatedSensor

BENCH = SimulatedSensor.sized(pitch_px=20, lenslets_across=13.5)
SENSOR = "--pixel-size {pixel_size_um} --focal-length {focal_length_mm}".format(
    **vars(BENCH.sensor)
)
OPTIONS = f"--reference flat.png {SENSOR} --wavelength {BENCH.sensor.wavelength_nm} --unit rad"
DEFOCUS = [1.0, 1.5, 2.0]


@pytest.fixture(scope="module")
def frames():
    aberrations = [shz.Coefficients.from_modes({(2, 0): value}, "rad") for value in [0, *DEFOCUS]]
    return np.stack([BENCH.frame(each, seed=seed) for seed, each in enumerate(aberrations)])


@pytest.fixture
def shzern(frames, tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder of frames; gives the exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("run").mkdir()
    for name, frame in zip(["flat", "run/1", "run/2", "run/10"], frames, strict=True):
        Image.fromarray(frame).save(f"{name}.png")
    np.save("stack.npy", frames[1:])
    np.save("black.npy", np.zeros_like(frames[0]))
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def records(out):
    return [json.loads(line, parse_constant=pytest.fail) for line in out.splitlines()]


def defocus(record):
    return next(c["value"] for c in record["coefficients"] if (c["n"], c["m"]) == (2, 0))


def test_json_has_the_promised_keys_and_the_library_numbers(shzern, frames):
    line = "--method a --degree 3 --fit-degree 5 --threshold 0.1 --pupil 150,151,120,0.1"
    code, out, err = shzern(f"measure run/1.png {OPTIONS} {line} --backend numpy --json")
    [record] = records(out)
    assert (code, err) == (0, "")
    assert list(record) == [
        *("source", "frame", "method", "degree", "fit_degree", "unit", "backend", "coefficients"),
        *("rms", "pv", "pupil_diameter_mm", "tilt_mrad", "curvature_m", "is_flat", "refraction"),
        *("strehl", "spots_used", "outliers_dropped"),
        *("residual_px", "pupil", "lattice", "sensor", "warnings"),
    ]
    assert list(record["coefficients"][3]) == ["n", "m", "j", "name", "value", "error"]
    assert record["pupil"] == {"row": 150, "col": 151, "radius": 120, "obscuration": 0.1}
    options = {"method": "A", "degree": 3, "fit_degree": 5, "threshold": 0.1, "backend": "numpy"}
    pupil = shz.Pupil(**record["pupil"])
    expected = shz.measure(frames[1], frames[0], BENCH.sensor, pupil=pupil, **options)
    values = [mode["value"] for mode in record["coefficients"]]
    assert values == pytest.approx(expected.coefficients.to("rad").values[1:], abs=1e-9)


@pytest.mark.parametrize(
    ("images", "sources", "numbers"),
    [
        ("run/1.png run/2.png run/10.png", ["1.png", "2.png", "10.png"], [0, 0, 0]),
        ("run", ["1.png", "2.png", "10.png"], [0, 1, 2]),
        ("stack.npy", ["stack.npy"] * 3, [0, 1, 2]),
    ],
)
def test_files_folders_and_stacks(shzern, images, sources, numbers):
    code, out, err = shzern(f"measure {images} {OPTIONS} --json -o all.json -o all.csv")
    found = records(out)
    assert (code, err) == (0, "")
    assert [Path(record["source"]).name for record in found] == sources
    assert [record["frame"] for record in found] == numbers
    assert [defocus(record) for record in found] == pytest.approx(DEFOCUS, abs=0.05)
    assert json.loads(Path("all.json").read_text())["measurements"] == found
    with pytest.raises(shz.QuestionError) as asked:
        read_zernikes("all.csv")
    assert read_zernikes(f"all.csv:{asked.value.choices[2]}")[2, 0] == defocus(found[2])


def test_one_frame_of_a_stack_and_one_array_of_a_file(shzern, frames):
    scipy.io.savemat("all.mat", {"flat": frames[0], "series": np.dstack([*frames, frames[0]])})
    code, _, err = shzern(f"measure all.mat {OPTIONS}")
    assert code == 1
    assert all(word in err for word in ("flat (", "series (5 frames", "FILE:flat"))
    _, out, _ = shzern(
        f"measure all.mat:series {OPTIONS} --reference all.mat:flat --frame 2 --json"
    )
    [record] = records(out)
    assert (record["frame"], defocus(record)) == (2, pytest.approx(1.5, abs=0.05))


def test_bad_frames_do_not_lose_the_batch(shzern, frames):
    np.save("mixed.npy", [frames[1] * 0, frames[1], frames[1] * 0, frames[2]])
    np.save("small.npy", frames[1:, :200])
    Path("run/3.png").touch()
    code, out, err = shzern(
        f"measure absent.png black.npy mixed.npy small.npy run {OPTIONS} --json"
    )
    assert code == 1
    assert [defocus(r) for r in records(out)] == pytest.approx([1, 1.5, *DEFOCUS], abs=0.05)
    causes = [
        ("absent.png", "does not exist"),
        ("black.npy", "all black"),
        ("mixed.npy, frame 0", "all black"),
        ("mixed.npy, frame 2", "all black"),
        ("small.npy", "200 ×"),
        ("3.png", "is empty"),
    ]
    for line, words in zip(err.splitlines(), causes, strict=True):
        assert all(word in line for word in words)


def test_a_calibration_stands_in_for_reference_and_sensor(shzern, frames):
    write_calibration(shz.Calibration(BENCH.sensor, shz.find_spots(frames[0])), "saved.json")
    saved = "--calibration saved.json --unit rad --json"
    [direct] = records(shzern(f"measure run/1.png {OPTIONS} --json")[1])
    [loaded] = records(shzern(f"measure run/1.png {saved}")[1])
    assert loaded["coefficients"] == direct["coefficients"]
    longer = f"--focal-length {2 * BENCH.sensor.focal_length_mm}"
    [scaled] = records(shzern(f"measure run/1.png {saved} {longer}")[1])
    assert defocus(scaled) == pytest.approx(defocus(direct) / 2)


def test_tables_for_people(shzern):
    Path("run/1.png").rename("[bold]a.png")
    _, out, _ = shzern(f"measure [bold]a.png {SENSOR} --degree 2")
    assert out.startswith("[bold]a.png\n")
    assert "value (µm)" in out
    assert next(line for line in out.splitlines() if "tilt x" in line).endswith("unknown")
    assert "Note (no_reference)" in out

    _, out, _ = shzern(f"measure stack.npy {OPTIONS}")
    rows = [line.split() for line in out.splitlines()[2:]]
    assert [float(row[6]) for row in rows] == pytest.approx(DEFOCUS, abs=0.05)
    assert "square, pitch 20.0" in shzern("spots flat.png")[1]


def test_spots(shzern, frames):
    ramp = np.indices(frames[0].shape).sum(axis=0) % 50 * 20
    np.save("lit.npy", frames[0] + ramp)
    np.save("dark.npy", [ramp - 1, ramp + 1])
    code, out, err = shzern("spots lit.npy --dark dark.npy --json -o spots.csv")
    [record] = records(out)
    assert (code, err) == (0, "")
    assert list(record) == ["source", "frame", "spots", "rejected", "pupil", "lattice", "warnings"]
    assert record["lattice"]["pitch_px"] == pytest.approx(20, abs=0.05)
    places = [[spot["row"], spot["col"]] for spot in record["spots"]]
    np.testing.assert_allclose(places, shz.find_spots(frames[0]).positions_px, atol=1e-3)
    rows = csv.DictReader(Path("spots.csv").read_text("utf-8-sig").splitlines())
    assert [[float(row["row"]), float(row["col"])] for row in rows] == places
    assert [each["frame"] for each in records(shzern("spots stack.npy --json")[1])] == [0, 1, 2]


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("nonsense", 2, "No such command"),
        ("measure", 2, "Missing argument"),
        ("spots flat.png --frames 1", 2, "No such option"),
        ("measure run/1.png {} --method C", 2, "--method"),
        ("measure run/1.png {} --degree x", 2, "--degree"),
        ("measure run/1.png {} --unit mm", 2, "um, nm, rad or waves"),
        ("measure run/1.png {} --pupil 1,2", 2, "ROW,COL,RADIUS"),
        ("measure run/1.png {} --pupil 1,2,nan", 2, "radius"),
        ("measure run/1.png --pixel-size 5", 1, "give --focal-length"),
        (f"measure run/1.png {SENSOR} --unit waves", 1, "give --wavelength"),
        ("measure run {} --pixel-size -1", 1, "pixel size"),
        ("measure run/1.png run/2.png {} --degree 31", 1, "limit of 30"),
        (f"measure run/1.png run/2.png {SENSOR} --threshold 2", 1, "threshold"),
        ("measure run {} --reference black.npy", 1, "reference black.npy"),
        ("measure run {} --calibration flat.png", 1, "flat.png"),
        ("measure stack.npy {} --frame 3", 1, "frames 0 to 2"),
        ("measure run {} -o a.xlsx", 1, ".csv or .json"),
        ("measure run {} -o absent/a.csv", 1, "does not exist"),
        ("measure run {} -o run/a.tif", 1, "outside the folder"),
        ("measure a.tif {} -o ./a.tif", 1, "would replace"),
        ("measure run {} -o a.csv --spot-table a.csv", 1, "would replace"),
        ("spots black.npy --json", 1, "all black"),
    ],
)
def test_bad_input_gives_one_line_and_no_output(shzern, line, code, cause):
    returned, out, err = shzern(line.format(OPTIONS))
    assert (returned, out) == (code, "")
    [sentence] = err.splitlines()
    assert cause in sentence


def test_answers_follow_the_name_of_a_table(tmp_path):
    path = tmp_path / "a=b.csv"
    path.write_text("index,value\n5,2\n")
    read = read_zernikes(f"{path}:Noll,nm", unit="rad")
    assert (read.unit, read[2, -2]) == ("nm", 2)
    assert read_zernikes("2,0=4 4,0=1.5", unit="rad")[4, 0] == 1.5


def test_progress_stays_off_standard_output(shzern, monkeypatch):
    monkeypatch.setattr("napari_shzern.cli.progress._LOG_INTERVAL_S", 0)
    assert shzern(f"measure run {OPTIONS} --json")[2] == "1 of 3 frames\n2 of 3 frames\n"

    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    assert len(records(shzern(f"measure run {OPTIONS} --json")[1])) == 3
    assert "2/3" in terminal.getvalue()


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_an_interrupt_keeps_what_was_done(shzern):
    Path("long").mkdir()
    for number in range(2000):
        os.link("run/1.png", f"long/{number}.png")
    command = [Path(sys.executable).with_name("shzern"), "measure", "long", *OPTIONS.split()]
    with subprocess.Popen(
        [*command, "--json", "-o", "kept.json", "--backend", "numpy"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background of a shell inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        seen = [process.stdout.readline() for _ in range(3)]
        process.send_signal(signal.SIGINT)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 130
    assert err.splitlines()[-1].startswith("Interrupted after")
    kept = json.loads(Path("kept.json").read_text())["measurements"]
    assert kept[:3] == records("".join(seen))
    assert len(kept) < 2000
