import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shared_data import shared

from napari_shzern.files import QuestionError, parse_coefficients, read_coefficients
from napari_shzern.problems import InputError, ShzernError

WANTED = {(2, 0): -0.352, (3, -1): 1.5, (4, 0): 0.02}
PLAIN = "n,m,value (µm)\n2,0,-0.352\n3,-1,1.5\n4,0,0.02\n"
SEMICOLONS = "n;m;value (µm)\n2;0;-0,352\n3;-1;1,5\n4;0;0,02\n"


def nonzero(coefficients):
    return {mode: value for mode, value in coefficients.items() if value}


def question(text, **answers):
    with pytest.raises(QuestionError) as raised:
        parse_coefficients(text, **answers)
    return raised.value


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        SEMICOLONS,
        PLAIN.upper(),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " "),
        PLAIN.replace(",", " | "),
        PLAIN.replace("-", "−"),
        PLAIN.replace("\n", ",,\n,,,\n"),
        SEMICOLONS.replace(";", "\t"),
        SEMICOLONS.replace(";", "    "),
        "sep=;\n" + SEMICOLONS,
        "Mirror 3; 14:20, 633 nm laser, gain=2\n\n" + PLAIN + "\nTotal,,1.54\n",
        "Run 1,2,3\n" + SEMICOLONS,
        '"unclosed title\n' + PLAIN,
        '"n","m","value\n(µm)"\n"2","0","-0,352"\n"3","-1","1,5"\n"4","0","0,02"',
        "Value [um],M,N\n-3.52E-01,0,2.0\n+1.5,-1,3.0\n.02,0,4.0",
        ",n,m,coeff_um,error (nm)\n0,2,0,-0.352,1\n1,3,-1,1.5,1\n2,4,0,0.02,1",
        "n,m,value,unit\n2,0,-0.352,micron\n3,-1,1500,nm\n4,0,0.02,um",
        "n,m,value\n,,µm\n2,0,-0.352\n3,-1,1.5\n4,0,0.02",
        "n,m,value\n2,0,-0.352 µm\n3,-1,1.5 µm\n4,0,0.02µm",
        "Unit,µm\nRadial order,Azimuthal frequency,Mirror\n2,0,-0.352\n3,-1,1.5\n4,0,0.02",
        "# Zernike coefficients in microns\n# n m value\n2 0 -0.352\n3 -1 1.5\n4 0 0.02",
        "# unit: um\n2 0 -0.352\n3 -1 1.5\n# 5 1 9\n4 0 0.02",
        'mode,value (um)\n"(2, 0)",-0.352\n"Z(3,-1)",1.5\n"4,0",0.02',
        "Noll j,Name,Coefficient (µm)\n4,Defocus,-0.352\n7,Coma,1.5\n11,Spherical,0.02",
        "Noll\tn\tm\tmode\tMethod B (µm)\terror B (µm)\n4\t2\t0\tdefocus\t-0,352\t0,1\n"
        "7\t3\t-1\tcoma y\t1,5\t0,1\n11\t4\t0\tspherical\t0,02\t0,1\n",
        "Noll,um\n4.0,-0.352\nZ7,1.5\n11,0.02",
        "Noll;um\n4,0;-0,352\n7,0;1,5\n11,0;0,02",
        "Zernike terms (um), OSA order\n#,value\n4,-0.352\n7,1.5\n12,0.02",
        "ANSI j (from 1),value (um)\n5,-0.352\n8,1.5\n13,0.02",
        "Normalised to unit RMS\nFringe,value (um)\n4,-0.352\n8,1.5\n9,0.02",
        "name,n,m,um\na,2,0,-0.352\nb,3,-1,1.5\nc,4,0,0.02\nTotal,9,-1,1.168",
        "note\tn\tm\tum\nrow 0 up\t2\t0\t-0.352\nrow 1 up\t3\t-1\t1.5\n\t4\t0\t0.02",
        '"2";"0=-0.352"\n"3";"-1=1.5"\n"4";"0=0.02 um"',
        "2,0=-0.352 3,-1=1.5 4,0=0.02 um",
        "2,0=-0.352,3,-1=1.5,4,0=0.02 µm",
        "2,0 = −0,352; 3,−1 = 1,5; 4,0 = 0,02 µm",
        "Z(2, 0)=-0.352um, (3,-1)=1500 nm, [4,0]=2e-2 UM",
        "# in microns\n2,0=-0.352\n3,-1=1.5 # coma\n4,0=0.02\n",
        "Noll: Z4=-0.352 Z7=1.5 Z11=0.02 unit=um",
    ],
)
def test_every_spelling_reads_as_the_clean_table(text):
    coefficients = parse_coefficients(text)
    assert coefficients.unit == "um"
    assert nonzero(coefficients) == pytest.approx(WANTED)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"]
)
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "table.CSV"
    path.write_bytes(SEMICOLONS.replace("\n", newline).encode(encoding))
    assert nonzero(read_coefficients(path)) == WANTED


@pytest.mark.parametrize(
    "text",
    [
        "2,0=1",
        "n,m,value\n2,0,1",
        "Laser 633 nm, pixels 5.2 µm\nn,m,value\n2,0,1",
        "Wavelength [nm],633\nPupil (mm),3\nn,m,value,error (nm)\n2,0,1,0.1",
        "Unit,um\nUnit,rad\nn,m,value\n2,0,1",
    ],
)
def test_a_missing_unit_is_asked_for(text):
    asked = question(text)
    assert (asked.field, asked.choices) == ("unit", ("um", "nm", "rad", "waves"))
    answered = parse_coefficients(text, unit="waves")
    assert (answered.unit, answered[2, 0]) == ("waves", 1)


def test_the_text_overrules_the_answers():
    text = "Noll,value (waves at 500 nm)\n5,2"
    coefficients = parse_coefficients(text, unit="rad", convention="ansi", wavelength_nm=800)
    assert nonzero(coefficients.to("um")) == {(2, -2): 1.0}


@pytest.mark.parametrize("text", ["5=1", "index,value\n5,1", "j;a\n5;1", "5 1", "Z5,1"])
def test_a_bare_index_is_asked_about(text):
    assert question(text, unit="um").field == "convention"
    modes = {"ansi": (2, 2), "ansi1": (2, 0), "noll": (2, -2), "fringe": (2, 2)}
    for convention, mode in modes.items():
        read = parse_coefficients(text, unit="um", convention=convention, normalisation="rms")
        assert nonzero(read) == {mode: 1}


def test_ansi_that_may_count_from_one_is_asked_about():
    def table(indices):
        return "ANSI,um\n" + "".join(f"{j},{j}\n" for j in indices)

    assert question(table(range(1, 16))).choices == ("ansi", "ansi1")
    assert parse_coefficients(table(range(1, 16)), convention="ansi1")[2, 0] == 5
    assert parse_coefficients(table(range(1, 16)), convention="ansi")[2, 0] == 4
    assert parse_coefficients(table(range(15)))[2, 0] == 4
    assert parse_coefficients(table(range(1, 15)))[2, 0] == 4


def test_fringe_needs_its_normalisation():
    text = "Fringe,value (waves)\n4,1\n5,2"
    assert question(text).field == "normalisation"
    assert question("Fringe,n,m,value (waves)\n4,2,0,1").field == "normalisation"
    for read in (
        parse_coefficients(text, normalisation="amplitude"),
        parse_coefficients("Unnormalized polynomials\n" + text),
    ):
        # (2ρ² − 1) + 2ρ²cos 2θ, at ρ = 0.5 on the x axis and at the top of the rim
        assert read.evaluate([0.5, 0], [0, 1]) == pytest.approx([0, -1])


def test_fringe_37_is_asked_about_only_where_it_matters():
    options = {"unit": "um", "normalisation": "rms"}
    assert question("fringe 37=1", **options).choices == ("fringe37", "fringe49")
    for convention, mode in (("fringe37", (12, 0)), ("fringe49", (6, 6))):
        read = parse_coefficients("fringe 37=1", convention=convention, **options)
        assert nonzero(read) == {mode: 1}
    assert nonzero(parse_coefficients("fringe 36=1 37=0", **options)) == {(10, 0): 1}
    assert nonzero(parse_coefficients("fringe 37=1 49=2", **options)) == {(6, 6): 1, (12, 0): 2}


def test_several_columns_of_values_are_asked_about():
    text = "n,m,A (nm),B (nm)\n2,0,1,2"
    asked = pickle.loads(pickle.dumps(question(text)))
    assert (asked.field, asked.choices) == ("key", ("A (nm)", "B (nm)"))
    assert parse_coefficients(text, key="B (nm)")[2, 0] == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no coefficients"),
        ("n,m,value\n", "no coefficients"),
        ("2,0=1 2,0=2", "listed twice"),
        ("2,1=1", "not a Zernike mode"),
        ("32,0=1", "limit of 30"),
        ("noll 999999999=1", "limit of degree 30"),
        ("noll 0=1", "from 1"),
        ("2,0=1 4=2", "both as n,m and"),
        ("2,0=1.5.2", "not understood"),
        ("2,0=nan", "not understood"),
        ("2,0=1e999", "too large"),
        ("2,0=1 mm", "unit 'mm'"),
        ("rad 2,0=1 waves", "contradict"),
        ("n,m,value (mm)\n2,0,1", "unit 'mm'"),
        ("n,m,value (nm),unit\n2,0,1,um", "headed"),
        ("n,m,value (10^-3 um)\n2,0,1", "scaled"),
        ("n,m,value\n2,0,1\n3,l,2\n4,0,1", "line 3"),
        ("n,m,value\n2,O,1\n4,0,1", "line 2"),
        ("n,m,value\n2,0,1\n3,1,1\n4;0;1", "line 4"),
        ("n,m,value\n2,0,1\n4;0;1", "line 2 has another delimiter"),
        ("n,m,value\n2,0,1\n4,0,", "line 3, the value is missing"),
        ("n,m,value\n2,0,1\n4,0,#DIV/0!", "not a number"),
        ("n,m,value\n2,0,1\n#REF!,0,1", "line 3"),
        ("n,m,value,normalisation\n2,0,1,unit RMS\n3,(1),1,unit RMS", "line 3"),
        ("n,m\n2,0", "no column of values"),
        ("n,m,value\n2,0,0,5", "decimal commas"),
        ("n;m;value\n2;0;1.234\n4;0;0,5", "thousands"),
        ('n,m,value\n2,0,"1,234"', "thousands"),
        ("2,0,0,5", "columns are not known"),
        ("foo,bar,baz\n2,0,1", "columns are not known"),
        ("Noll,n,m,value\n5,2,2,1", r"noll index 5 is \(2, -2\)"),
        ("ANSI,name,value\n5,defocus,1", "numbering"),
        ('{"coefficients": [{"n": 2, "m": 0, "val', "damaged or truncated"),
        ('{"coefficients": [{"n": 2.5, "m": 0, "value": 1}]}', "whole numbers"),
        ('{"sensor": 3}', "not a list of coefficients"),
        ('{"version": 3, "measurements": []}', "version 3"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused(text, cause):
    with pytest.raises(InputError, match=cause) as raised:
        parse_coefficients(text, unit="um")
    assert not isinstance(raised.value, QuestionError)


def test_thousands_separators_beside_a_decimal_mark():
    for text in ("2;0;1.234,5", "2\t0\t1,234.5", "2;0;1\u202f234,5", "2;0;1'234.5"):
        assert parse_coefficients(text, unit="nm")[2, 0] == 1234.5


@given(
    st.lists(
        st.sampled_from([*'nm,;\t\n "=#.-{}(0124e', "value", "noll", "um", "n,m,value\n", "***"]),
        max_size=30,
    )
)
def test_any_text_gives_finite_coefficients_or_one_of_our_errors(pieces):
    try:
        values = parse_coefficients("".join(pieces), unit="um", convention="noll").values
    except ShzernError:
        return
    assert np.isfinite(values).all()


THORLABS = """Thorlabs Shack-Hartmann Wavefront Sensor

*** PUPIL ***
Pupil Diameter X [mm]  ,       2.000

*** ZERNIKE FIT ***
Zernike Modes          ,       3
Unit                   ,       waves
Index  Order  Frequency  Coefficient
   1,     0,     0,        0.100
   2,     1,    -1,       -0.250
   3,     1,     1,        1.125

Fit Error Mean [arcmin]  ,   1.0e-12

*** RMS WAVEFRONT VARIATIONS ***
Unit                   ,       µm
Order  Variation
   0,      0.1

*** WAVEFRONT ***
Wavelength [nm]        ,        532.000
y / x [mm],    -1.000,    1.000
     1.000,     1.000,    0.300
"""


def test_thorlabs_unit_and_wavelength_come_from_their_own_sections():
    read = parse_coefficients(THORLABS, unit="nm")
    assert (read.unit, read.wavelength_nm) == ("waves", 532)
    assert nonzero(read) == {(1, -1): -0.25, (1, 1): 1.125}
    annotated = "\n".join(f"{line},note" for line in THORLABS.splitlines())
    split_at_spaces = re.sub(r"[ ,]+", "\t", THORLABS)
    for resaved in (annotated, split_at_spaces):
        assert parse_coefficients(resaved).items() == read.items()
    with pytest.raises(InputError, match="truncated"):
        parse_coefficients(THORLABS[: THORLABS.index("   3,")])


def test_the_real_thorlabs_export(tmp_path):
    path = shared("real/thorlabs-csv/example_meas.csv")
    read = read_coefficients(path)
    assert (read.unit, read[2, 0], read.degree, read.wavelength_nm) == ("um", -0.352, 4, 633)
    # The file's own Fourier M, in dioptres, shows that its modes have unit RMS.
    assert -4 * math.sqrt(3) * read[2, 0] / 1.5**2 == pytest.approx(1.085, abs=0.002)

    german = path.read_text("latin-1").replace(",", ";").replace(".", ",").upper()
    (tmp_path / "resaved.csv").write_text(german, "utf-16")
    np.testing.assert_array_equal(read_coefficients(tmp_path / "resaved.csv").values, read.values)
    with pytest.raises(InputError, match="no Zernike fit"):
        read_coefficients(path.with_name("example_power.csv"))
