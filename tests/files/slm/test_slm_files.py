import json
import math
from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pytest
from releases import FIRST_RELEASE
from shared_data import shared

import napari_shzern as shz
from napari_shzern.files import QuestionError
from napari_shzern.problems import Caution, FileError
from napari_shzern.slm import PANELS, Flat, Registration

VERSION_1 = FIRST_RELEASE / "small-slm.json"
PANEL = shz.Panel(24, 16, 8.0)
TABLE = np.array([(0, 0), (100, 2.5), (255, 6.75)])


def full_setup():
    """What the version 1 file holds."""
    response = shz.Response(
        level_2pi=218,
        inverted=True,
        phase_table=TABLE,
        flatness_rad=np.arange(384).reshape(16, 24) % 256 * math.tau / 256,
        lookup=255 - np.arange(256),
    )
    phase = shz.Coefficients.from_modes({(2, 0): 0.1 + 0.2, (3, -1): -1.25}, "rad", 690)
    registration = Registration(30.5, True, -1, 0.97, 1.2, (Caution("unusual_gain", "Check."),))
    aperture = shz.Pupil(7.5, 11.25, 7, 0.2)
    flat = Flat(phase, shz.Pupil(7.5, 11.5, 8))
    return shz.Slm(PANEL, aperture, 690, (0.125, -0.05), response, flat, registration)


def assert_same(loaded, slm):
    for name in ("panel", "aperture", "wavelength_nm", "ramp", "registration"):
        assert getattr(loaded, name) == getattr(slm, name)
    assert loaded.response.level_2pi == slm.response.level_2pi
    assert np.array_equal(loaded.correction_rad.values, slm.correction_rad.values)
    assert np.array_equal(loaded.pattern().grey, slm.pattern().grey)


@pytest.mark.parametrize("slm", [full_setup(), shz.Slm(PANEL)])
def test_a_saved_setup_gives_the_same_pattern(slm, tmp_path):
    shz.write_slm(slm, tmp_path / "slm.json")
    assert_same(shz.read_slm(tmp_path / "slm.json"), slm)


def test_version_1_stays_readable():
    assert_same(shz.read_slm(VERSION_1), full_setup())


def test_a_flat_is_the_same_path_difference_at_another_wavelength(tmp_path):
    shz.write_slm(replace(shz.read_slm(VERSION_1), wavelength_nm=345), tmp_path / "blue.json")
    assert shz.read_slm(tmp_path / "blue.json").correction_rad[3, -1] == pytest.approx(
        2 * full_setup().correction_rad[3, -1]
    )


@pytest.mark.parametrize(
    ("where", "value", "cause"),
    [
        ("version", 3, "version 3.*update"),
        ("format", "napari-shzern calibration", "no SLM setup file"),
        ("ramp", [0.1], "ramp"),
        ("rampe", [0, 0], "rampe"),
        ("panel.width", 25, "25 × 16"),
        ("panel.height", 10**9, "megapixels"),
        ("response.level_2pi", "218", "level_2pi"),
        ("response.lookup", [1, 2], "256"),
        ("response.lookup", [10**400], "numbers"),
        ("response.flatness", "not packed", "unpacked"),
        ("registration.sign", 0, "sign"),
        ("flat.coefficients_rad", [[2, 1, 0.5]], "not a Zernike mode"),
        ("flat.coefficients_rad", [[2, 0, 0.5], [2, 0, 1]], "twice"),
        ("flat.coefficients_rad", [[2000, 0, 0.5]], "limit"),
    ],
)
def test_a_damaged_setup_names_the_file_and_the_cause(where, value, cause, tmp_path):
    content = json.loads(VERSION_1.read_text())
    *part, key = where.split(".")
    (content[part[0]] if part else content)[key] = value
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(FileError, match=rf"bad\.json.*{cause}"):
        shz.read_slm(tmp_path / "bad.json")


def test_a_failed_save_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "slm.json"
    shz.write_slm(shz.Slm(PANEL), path)
    before = path.read_bytes()
    broken = Flat(shz.Coefficients(np.array([0, math.nan, 0]), "rad"), PANEL.largest_aperture)
    with pytest.raises(shz.ShzernError):
        shz.write_slm(shz.Slm(PANEL, flat=broken), path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["p.png", "p.BMP"])
def test_pattern_files_hold_the_exact_levels(name, tmp_path):
    grey = np.random.default_rng(0).integers(0, 256, (15, 23), np.uint8)
    shz.PatternFile(tmp_path / name).show(grey)
    assert np.array_equal(iio.imread(tmp_path / name), grey)
    with pytest.raises(FileError, match=r"\.png or \.bmp"):
        shz.PatternFile(tmp_path / "p.jpg")


def test_wrong_arguments_are_named(tmp_path):
    with pytest.raises(shz.ShzernError, match="uint8"):
        shz.PatternFile(tmp_path / "p.png").show(np.full((4, 4), 300, np.uint16))
    with pytest.raises(shz.ShzernError, match="Panel"):
        shz.read_flatness_map(tmp_path / "p.png", (4, 4))


def test_flatness_maps_span_one_wave_at_any_depth(tmp_path):
    levels = np.random.default_rng(0).integers(0, 256, PANEL.shape, np.uint8)
    forms = {
        "grey.bmp": levels,
        "rgb.bmp": np.dstack([levels] * 3),
        "deep.png": levels * np.uint16(256),
    }
    for name, image in forms.items():
        iio.imwrite(tmp_path / name, image)
        assert shz.read_flatness_map(tmp_path / name, PANEL) == pytest.approx(
            levels * math.tau / 256
        )
    for image, cause in (
        (levels.T, "16 × 24 pixels, but the panel has 24 × 16"),
        (levels.astype(np.float32), "8- or 16-bit"),
        (levels.astype(np.uint16), "reaches only 255"),
    ):
        iio.imwrite(tmp_path / "odd.tif", image)
        with pytest.raises(FileError, match=cause):
            shz.read_flatness_map(tmp_path / "odd.tif", PANEL)


def test_the_makers_files():
    folder = shared("real/slm-calibration")
    path, panel = folder / "CAL_LSH0801531_690nm.bmp", PANELS["Hamamatsu LCOS"]
    response = shz.Response(218, flatness_rad=shz.read_flatness_map(path, panel))
    pattern = shz.Slm(panel, response=response).pattern()
    assert np.array_equal(pattern.grey, iio.imread(path).astype(int) * 218 // 256)
    assert pattern.warnings == ()
    with pytest.raises(FileError, match=r"1272 × 1024.*1920 × 1080"):
        shz.read_flatness_map(path, PANELS["Holoeye PLUTO"])

    plain = shz.read_lookup_table(folder / "slm7041.LUT")
    assert np.array_equal(plain, np.loadtxt(folder / "slm7041.LUT")[:, 1])
    assert shz.Response(lookup=plain).warnings == ()
    deep = shz.read_lookup_table(folder / "slm3335_at532_DVI.lut")
    drive = np.loadtxt(folder / "slm3335_at532_DVI.lut")[::256, 1]
    assert np.abs(257.0 * deep - drive).max() <= 128.5
    assert [each.code for each in shz.Response(lookup=deep).warnings] == ["coarse_lookup_table"]


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table.txt").write_text(text, encoding=encoding)
    return tmp_path / "table.txt"


def lookup_text(line="{k} {v}", count=256, start=0):
    return "\n".join(line.format(k=k + start, v=255 - k) for k in range(count))


@pytest.mark.parametrize(
    "text",
    [
        lookup_text(),
        lookup_text("{v}"),
        "532 nm\nin,out,note\n" + lookup_text("{k},{v},checked"),
        lookup_text("{k},{v}", start=1),
        "Unit 7041 at 532 nm\n\nIn;Out\n" + lookup_text("{k};{v},0") + "\n;\nEnd of table",
        "\n".join(reversed(lookup_text('"{k}"\t"{v}"').split("\n"))),
    ],
)
def test_lookup_tables_read_alike_however_they_were_saved(text, tmp_path):
    assert np.array_equal(
        shz.read_lookup_table(written(tmp_path, text, "utf-16")), 255 - np.arange(256)
    )


@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("output,input", "{out},{k}"),
        ("Drive level\tGrey", "{out}\t{k}"),
        ("# out in", "{out} {k}"),
        ("row,Output level,Input level", "1{k},{out},{k}"),
        ("grey level in the image,level", "{k},{out}"),
    ],
)
def test_a_lookup_table_s_headings_say_which_column_is_which(heading, line, tmp_path):
    outputs = np.roll(np.arange(256), 40)
    rows = (line.format(k=k, out=out) for k, out in enumerate(outputs))
    read = shz.read_lookup_table(written(tmp_path, "\n".join([heading, *rows])))
    assert np.array_equal(read, outputs)


@pytest.mark.parametrize(
    ("title", "top", "reach", "answer"),
    [
        ("", 255, 1, None),
        ("", 4095, 1, None),
        ("", 255, 0.8, "8"),
        ("", 4095, 0.8, "12"),
        ("10-bit input, 8-bit output", 255, 0.8, None),
        ("Input: 10 bit; Output: 12 bit", 4095, 0.2, None),
        ("in out(8bit)", 255, 0.8, None),
    ],
)
def test_a_lookup_table_may_have_other_depths_in_and_out(title, top, reach, answer, tmp_path):
    rows = (f"{k} {round(k / 1023 * top * reach)}" for k in range(1024))
    path = written(tmp_path, "\n".join([title, *rows]))
    if answer:
        with pytest.raises(QuestionError, match="how many bits"):
            shz.read_lookup_table(path)
    read = shz.read_lookup_table(path, output_bits=answer)
    assert read == pytest.approx(reach * np.arange(256), abs=1.3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lookup_text(count=200), "200 rows"),
        (lookup_text("{k} {v} {v}"), "3 numbers"),
        (lookup_text("{k} {v}0"), "up to 2550.*driver"),
        (lookup_text().replace("\n7 248", "\n7 24.8"), "Line 8 .* 24.8"),
        (lookup_text().replace("\n7 248", "\n7 2480"), "at line 8"),
        (lookup_text().replace("\n7 ", "\n8 "), "line 8 has 8 where 7 is due"),
        (lookup_text().replace("\n7 248", ""), "line 8 has 8 where 7 is due"),
        (lookup_text().replace("0 255", "O 255"), "Line 1 "),
        ("grey,phase (deg)\n" + lookup_text("{k},{v}"), "phase table"),
        ("input,output (12-bit)\n" + lookup_text("{k},{v}"), "12 bits"),
        (lookup_text().replace("\n7 248", "\n7 n/a"), "Line 8"),
        (lookup_text("{k}"), "outputs is missing"),
        (lookup_text().replace("0 255", "0 NaN"), "Line 1 "),
        ("no numbers here", "no rows of numbers"),
    ],
)
def test_lookup_tables_that_do_not_fit_say_why(text, cause, tmp_path):
    with pytest.raises(FileError, match=cause):
        shz.read_lookup_table(written(tmp_path, text))


@pytest.mark.parametrize(
    ("heading", "line", "rad_per_unit"),
    [
        ("grey,phase (rad)", "{g},{p}", 1),
        ("2π calibration, in waves\n\nGRAY LEVEL;PHASE [°]", "{g};{comma}", math.pi / 180),
        ("phase_waves\tlevel", "{p}\t{g}", math.tau),
        ("Grey,Phase / 2π", "{g},{p}", math.tau),
        ("Grey,Phase (π rad)", "{g},{p}", math.pi),
        ("# grey level phase in radians", "{g} {p}", 1),
        ("phase in rad at grey level", "{p} {g}", 1),
        ("no,Grey,Power,Phase\n,,mW,deg", "{g}1,{g},7,{p}", math.pi / 180),
        (",Grey,Phase at λ = 633 nm (rad)", ",{g},{p}", 1),
        ("note,grey,phase (deg)", "ok,{g},{p}", math.pi / 180),
        ("Grey,Phase (mrad)", "{g},{p}", None),
        ("", "{g},{p}", None),
        ("grey,phase mod 2pi (rad)", "{g},{p}", 1),
        ("grey,phase (rad, 0-2π)", "{g},{p}", 1),
        ("grey;phase [0, 2π) / rad", "{g};{p}", 1),
        ("grey,phase (0–360 deg)", "{g},{p}", math.pi / 180),
        ("grey,half-wave retardance at 25 °C (rad)", "{g},{p}", 1),
        ("grey,phase at 10 deg incidence [waves]", "{g},{p}", math.tau),
        ("grey,phase (rad/π)", "{g},{p}", math.pi),
        ("grey,phase_pi", "{g},{p}", math.pi),
        ("Phase in degrees, unit 7041\ngrey,phase", "{g},{p}", math.pi / 180),
        ("Unit: waves\ngrey,phase (rad)", "{g},{p}", None),
        ("grey,phase mod 2pi", "{g},{p}", None),
        ("grey,phase at λ 633 nm", "{g},{p}", None),
        ("grey,phase (λ/2)", "{g},{p}", None),
        ("grey,phase in waves (rad)", "{g},{p}", None),
    ],
)
def test_phase_tables_take_their_columns_and_unit_from_the_heading(
    heading, line, rad_per_unit, tmp_path
):
    rows = [(int(grey), float(phase / (rad_per_unit or 1))) for grey, phase in TABLE]
    lines = [line.format(g=g, p=p, comma=str(p).replace(".", ",")) for g, p in rows]
    path = written(tmp_path, "\n".join([heading, *lines]))
    if rad_per_unit is None:
        with pytest.raises(QuestionError, match="unit"):
            shz.read_phase_table(path)
    else:
        assert shz.read_phase_table(path) == pytest.approx(TABLE)
    assert shz.read_phase_table(path, unit="rad") == pytest.approx(TABLE)


def test_a_heading_that_the_numbers_and_the_caller_contradict_is_asked_about(tmp_path):
    with pytest.raises(QuestionError, match="waves, which conflicts with the rad"):
        shz.read_phase_table(written(tmp_path, "grey,phase (waves)\n0,0\n255,6.9"), unit="rad")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n2.5,100\n6.75,255", "2.5 as a grey level"),
        ("0,0,0\n9,1,1", "has 3"),
        ("0,0\n1023,6", "1023"),
        ("0,0\n100,\n200,6", "Line 2"),
        ("0,0\n100,3\n200,", "Line 3"),
        ("0,0\n100,3\n25S,6", "Line 3"),
        ("0,0\n100,1e999", "too large"),
    ],
)
def test_phase_tables_that_cannot_be_used_say_why(text, cause, tmp_path):
    with pytest.raises(FileError, match=cause):
        shz.read_phase_table(written(tmp_path, text), unit="rad")
