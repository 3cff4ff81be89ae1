"""What headings and titles say, bare lists, workbooks and long tables."""

import math

import numpy as np
import openpyxl
import pytest
from prysm.polynomials import zernike_nm
from releases import FIRST_RELEASE

from napari_shzern.files import QuestionError, parse_coefficients, read_coefficients
from napari_shzern.problems import InputError, ShzernError


def question(text, **answers):
    with pytest.raises(QuestionError) as raised:
        parse_coefficients(text, **answers)
    return raised.value


@pytest.mark.parametrize(
    ("title", "heading", "unit"),
    [
        ("", "wave aberration (µm)", "um"),
        ("", "value at λ 633 nm (rad)", "rad"),
        ("", "value mod 2pi (rad)", "rad"),
        ("", "coefficient [λ]", "waves"),
        ("", "coefficient / nm", "nm"),
        ("", "value (waves RMS at 633 nm)", "waves"),
        ("", "value (633 nm)", None),
        ("", "value 633nm", None),
        ("", "wave aberration", None),
        ("", "value at λ", None),
        ("", "value (λ = 633 nm)", None),
        ("Zernike coefficients (λ = 633 nm)", "value", None),
        ("Aberrations in wave optics", "value", None),
        ("Wavelength unit: nm", "value", None),
        ("Unit: λ/10", "value", None),
        ("Pupil unit: mm", "value (nm)", "nm"),
        ("Unit: nm", "value (µm)", None),
        ("", "value in waves (rad)", None),
        ("Zernike fit, RMS 0.1, PV 0.8", "value (µm)", "um"),
        ("RMS;PV", "value (µm)", "um"),
        ("PV (µm): 0.8", "value (µm)", "um"),
        ("Peak to valley: 0.8 waves", "value (µm)", "um"),
    ],
)
def test_only_a_stated_unit_counts(title, heading, unit):
    text = f"{title}\nn;m;{heading}\n2;0;0.5"
    if unit is None:
        assert question(text).field == "unit"
    else:
        read = parse_coefficients(text)
        assert (read.unit, read[2, 0]) == (unit, 0.5)


@pytest.mark.parametrize(
    "text",
    [
        "Zernike coefficients, peak-to-valley\nn,m,value\n{n},{m},1",
        "# P-V values, not RMS\n{n},{m}=1",
        "Zernike P-V 633 nm; total RMS 0.3\nn,m,value\n{n},{m},1",
        "peak-to-valley, 15 terms\nn,m,value\n{n},{m},1",
        "n,m,value (PV)\n{n},{m},1",
        "n,m,value\n{n},{m},1\nAll terms are peak to valley",
        "n,m,value,normalisation\n{n},{m},1,peak-to-valley",
        '{{"normalization": "PV", "coefficients": [{{"n": {n}, "m": {m}, "value": 1}}]}}',
    ],
)
@pytest.mark.parametrize(("n", "m"), [(2, 0), (3, 1), (4, 0), (8, 0)])
def test_peak_to_valley_is_asked_about_and_converted(text, n, m):
    text = text.format(n=n, m=m)
    assert question(text, unit="um", normalisation="rms").choices == ("pv", "amplitude")
    value = parse_coefficients(text, unit="um", normalisation="pv")[n, m]
    r, angle = np.meshgrid(np.linspace(0, 1, 2001), [0, math.pi])
    assert np.ptp(value * zernike_nm(n, m, r, angle)) == pytest.approx(1, abs=1e-4)


def test_a_strict_answer_may_not_contradict_the_file(tmp_path):
    (tmp_path / "a.csv").write_text("Noll,value (waves)\n4,1\n")
    for name, answer in (("unit", "rad"), ("convention", "ansi")):
        with pytest.raises(InputError, match=f"conflicts with the {answer}"):
            read_coefficients(tmp_path / "a.csv", strict=[name], **{name: answer})
    assert read_coefficients(tmp_path / "a.csv", unit="waves", strict=["unit"])[2, 0] == 1


@pytest.mark.parametrize(
    "text",
    [
        "0\n0\n0\n0.25\n0.1\n-0.2\n",
        "0\n0\n0\n0,25\n0,1\n-0,2\n",
        "0,00\n0,00\n0,00\n0,25\n0,10\n-0,20\n",
        "# mirror 3\nvalue (µm)\n0\n0\n0\n\n2.5e-1\n0.1\n−0.2\nRMS: 0.33\n",
        "Wavelength,633\n0,\n0,\n0,\n0.25,\n0.1,\n-0.2,\n",
        "value,note\n0,ok\n0,ok\n0,\n0.25,ok\n0.1,ok\n-0.2,ok\n",
        "0 0 0 0.25 0.1 -0.2",
        "[0, 0, 0, 0.25, 0.1, -0.2]",
    ],
)
def test_a_list_with_no_indices_runs_from_piston(text):
    assert question(text, unit="um").field == "convention"
    noll = parse_coefficients(text, unit="um", convention="noll")
    assert [noll[2, 0], noll[2, -2], noll[2, 2]] == [0.25, 0.1, -0.2]
    for name in ("ansi", "ansi1"):
        ansi = parse_coefficients(text, unit="um", convention=name)
        assert [ansi[2, -2], ansi[2, 0], ansi[2, 2]] == [0.25, 0.1, -0.2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n0\nx\n1\n", "line 3"),
        ('value\n""\n0\n1\n', "line 2"),
        ("value\nabout 0.1\n0\n1\n", "line 2"),
        ("0\n0\n(0.2)\n", "line 3"),
        ("NaN\n0\n0\n1\n", "line 1"),
        ("0\n0\n0\n1.O5\n", "line 4"),
        ("Noll, without piston\n0\n0\n1.5\n", "begin with piston"),
        ("# starting at Z4\n1\n2\n3\n", "begin with piston"),
    ],
)
def test_a_list_that_may_have_slipped_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_coefficients(text, unit="um", convention="noll")


def test_a_list_that_states_its_order_is_asked_about_only_if_piston_may_be_missing():
    assert parse_coefficients("ANSI (µm)\n" + "0.5\n" * 15)[4, 4] == 0.5
    assert question("ANSI (µm)\n" + "0.5\n" * 14).field == "convention"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the mirror"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    table = [["Mirror 3"], [], [None, "n", "m", "value\n(µm)"], [None, 2, 0, 1.234]]
    path = workbook(tmp_path / "a.xlsx", fit=table)
    assert read_coefficients(path)[2, 0] == 1.234
    workbook(path, fit=table, listed=[[0], [0], [0], [0.25]], summed=[[0], ["=1+1"], [3]])
    with pytest.raises(QuestionError, match="fit, listed, summed"):
        read_coefficients(path)
    assert read_coefficients(path, sheet="listed", unit="um", convention="noll")[2, 0] == 0.25
    with pytest.raises(InputError, match="line 2"):
        read_coefficients(path, sheet="summed", unit="um", convention="noll")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ShzernError, match="damaged or truncated"):
        read_coefficients(path)


def test_a_long_table_meets_a_stated_limit_but_our_own_series_does_not(tmp_path):
    with pytest.raises(InputError, match="limit of 100,000 rows"):
        parse_coefficients("n,m,value\n" + "2,0,1\n" * 10**6)
    header, *rows = (FIRST_RELEASE / "coefficients.csv").read_text("utf-8-sig").splitlines()
    cells = [row.split(",", 4) for row in rows]
    count = 100_000 // len(rows) + 1
    series = (",".join([*c[:3], str(frame), c[4]]) for frame in range(count) for c in cells)
    (tmp_path / "long.csv").write_text("\n".join([header, *series]), "utf-8")
    one = read_coefficients(FIRST_RELEASE / "coefficients.csv")
    assert read_coefficients(tmp_path / "long.csv", key=str(count - 1)).items() == one.items()
