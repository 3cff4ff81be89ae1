"""`shzern slm`, as a user types it."""

import json
import math
import shlex

import imageio.v3 as iio
import numpy as np
import pytest

import napari_shzern as shz
from napari_shzern.cli import main
from napari_shzern.slm import Flat, Registration


@pytest.fixture
def shzern(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(["slm", *shlex.split(line)]), *capsys.readouterr()

    return run


def test_the_pattern_is_the_formulas(shzern):
    code, out, _ = shzern(
        '--size 90x64 --aperture 30,40,25,0.2 --zernike "2,0=150 3,-1=20" --unit nm '
        "--wavelength 500 --ramp -0.03,0.05 --level-2pi 200 -o p.png"
    )
    rows, cols = np.indices((64, 90))
    x, y = (cols - 40) / 25, (30 - rows) / 25
    rho2 = x**2 + y**2
    path_nm = 150 * math.sqrt(3) * (2 * rho2 - 1) + 20 * math.sqrt(8) * (3 * rho2 - 2) * y
    waves = path_nm / 500 + 25 * (-0.03 * x + 0.05 * y)
    expected = np.floor(200 * (waves % 1)) * ((rho2 <= 1) & (rho2 >= 0.2**2))
    assert code == 0
    assert np.abs(iio.imread("p.png") - expected).max() <= 1
    assert "Aliased pixels  0" in out


@pytest.mark.parametrize(("cycles", "aliased"), [(0.2, False), (0.3, True), (0.9, True)])
def test_json_reports_the_aliasing(shzern, cycles, aliased):
    code, out, err = shzern(f"--size 64x48 --ramp {cycles},0 -o p.bmp --json")
    record = json.loads(out)
    assert (code, err) == (0, "")
    assert record["max_step_rad"] == pytest.approx(math.tau * cycles)
    assert bool(record["aliased_pixels"]) == aliased
    assert [each["code"] for each in record["warnings"]] == ["aliased"] * aliased


def test_a_saved_setup_gives_the_defaults_and_flags_override_them(shzern, tmp_path):
    panel, coma = shz.Panel(64, 48), shz.Coefficients.from_modes({(3, 1): 1}, "rad")
    settings = {"wavelength_nm": 500, "response": shz.Response(200)}
    saved = shz.Slm(panel, ramp=(0.1, 0), flat=Flat(coma, panel.largest_aperture), **settings)
    shz.write_slm(saved, "slm.json")
    (tmp_path / "modes.csv").write_text("n,m,value (um)\n2,0,0.1\n")
    assert shzern("--flat slm.json --zernike modes.csv --ramp 0,0 -o p.png")[0] == 0
    expected = shz.Slm(panel, **settings).pattern(
        coma + shz.Coefficients.from_modes({(2, 0): 0.2}, "waves")
    )
    assert np.array_equal(iio.imread("p.png"), expected.grey)
    assert "64 × 48 pixels, not 32 × 32" in shzern("--flat slm.json --size 32x32 -o p.png")[2]


def test_flags_are_held_against_a_saved_calibration(shzern):
    beam = shz.Pupil(24, 30, 20)
    found = Registration(beam=beam, pupil=shz.Pupil(100, 100, 80))
    shz.write_slm(shz.Slm(shz.Panel(64, 48), beam, registration=found), "slm.json")
    for flags, expected in (("", []), ("--aperture 24,36,20", ["aperture_off_beam"])):
        record = json.loads(shzern(f"--flat slm.json {flags} -o p.png --json")[1])
        assert [each["code"] for each in record["warnings"]] == expected


def test_the_response_flags(shzern, tmp_path):
    iio.imwrite("map.bmp", np.full((20, 20), 64, np.uint8))
    (tmp_path / "phase.csv").write_text("0,0\n200,360\n")
    (tmp_path / "unit.lut").write_text("\n".join(f"{k} {255 - k}" for k in range(256)))
    line = "--size 20x20 --flat map.bmp --lut unit.lut --invert --zernike 0,0=0.5 --unit waves"
    assert "FILE:UNIT" in shzern(f"{line} --phase-table phase.csv -o p.png")[2]
    assert shzern(f"{line} --phase-table phase.csv:deg -o p.png")[0] == 0
    grey = iio.imread("p.png")
    assert (grey[0, 0], grey[10, 10]) == (255 - 50, 255 - 150)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-o p.png", "--size"),
        ("--size 64 -o p.png", "WxH"),
        ("--size 0x9 -o p.png", "width"),
        ("--size 99999x99999 -o p.png", "megapixels"),
        ("--size 20x20 -o p.jpg", ".png or .bmp"),
        ("--size 20x20 -o nowhere/p.png", "does not exist"),
        ("--size 20x20 --ramp 0.1 -o p.png", "X,Y"),
        ("--size 20x20 --ramp nan,0 -o p.png", "finite"),
        ("--size 20x20 --level-2pi 0 -o p.png", "2π grey level"),
        ("--size 20x20 --aperture 500,500,9 -o p.png", "no pixel"),
        ("--size 20x20 --zernike 2,0=1 -o p.png", "unit"),
        ("--size 20x20 --zernike 2,0=1 --unit um -o p.png", "--wavelength"),
        ("--size 20x20 --zernike 2,1=1 --unit rad -o p.png", "(2, 1)"),
        ("--size 20x20 --zernike '' -o p.png", "2,0=1.5"),
        ("--size 20x20 --zernike absent.csv -o p.png", "absent.csv does not exist"),
        ("--size 20x20 --flat absent.bmp -o p.png", "absent.bmp"),
        ("--size 30x20 --flat map.bmp -o p.png", "20 × 20 pixels, but the panel has 30 × 20"),
        ("--size 20x20 --flat map.bmp -o map.bmp", "would replace"),
    ],
)
def test_bad_input_gives_one_sentence_and_writes_nothing(shzern, tmp_path, line, cause):
    iio.imwrite("map.bmp", np.zeros((20, 20), np.uint8))
    code, out, err = shzern(line + " --json")
    assert (code != 0, out, err.count("\n")) == (True, "", 1)
    assert cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["map.bmp"]
