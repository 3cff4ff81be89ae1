"""Tables of centroids and HASO's slopes, from Python and from the command line."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from releases import FIRST_RELEASE
from shared_data import shared

import napari_shzern as shz
from napari_shzern.cli import main
from napari_shzern.files import content_of
from napari_shzern.measurement import Slopes
from napari_shzern.problems import ShzernError

ROWS, COLS = np.indices((9, 12)).reshape(2, -1) * 20.0 + [[30.25], [41.5]]
POINTS = np.c_[ROWS, COLS]


def lines(form, heading=""):
    return heading + "".join(
        form.format(k=k + 1, x=x, y=y) + "\n" for k, (y, x) in enumerate(POINTS.tolist())
    )


def written(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, "utf-8")
    return tmp_path / "a.csv"


def thorlabs(points=POINTS):
    rows = ("".join(f"{x:9.3f},{y:9.3f}," for y, x in row) for row in points.reshape(9, 12, 2))
    head = "Thorlabs Shack-Hartmann Wavefront Sensor\n\n*** CENTROIDS [pixels] ***\n"
    return f"{head}Spots X   ,  12\nSpots Y   ,  9\n" + "\n".join(rows).replace("nan", "NaN")


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        (lines("{x} {y}", "# found elsewhere\n"), "xy"),
        (lines("{y},{x}") + "nan,nan\n", "rowcol"),
        (lines("{k};{x};{y}", "spot;a;b\n").replace(".", ","), "xy"),
        (lines("{x}\t{y}\t900.5"), "xy"),
        (lines("1.5,2.5,{x},{y}"), "x3y4"),
        (lines("{x},{y}", "x,y\n"), None),
        (lines("{y} {x}", "# y x\n"), None),
        (lines("{y},{x}", "Run 7\n\nRow (px),Column (px)\n") + "Mean,3.5\n", None),
        (lines("{k},12,{x},{y}", " ,Area,XM,YM\n"), None),
        (lines("{k},{y},{x}", "label,centroid-0,centroid-1\n"), None),
        (lines("{k},{y},{x}", "index,axis-0,axis-1\n"), None),
        (lines("{x},{y},0.5,0.1", "centroid_x,centroid_y,shift_x,shift_y\n"), None),
        (lines("1,1,{x},{y}", "X,Y,XM,YM\n"), "xm/ym"),
        (thorlabs(), None),
    ],
    ids=range(14),
)
def test_columns_are_named_by_the_table_or_asked_for(tmp_path, text, answer):
    path = written(tmp_path, text)
    assert content_of(path) == "centroids"
    if answer:
        with pytest.raises(shz.QuestionError) as asked:
            shz.read_centroids(path)
        assert asked.value.field == "columns"
    np.testing.assert_array_equal(shz.read_centroids(path, answer).points_px, POINTS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("{y},{x}", "y,x\n"), "conflicts with the xy"),
        (lines("{x},{y}", "x (µm),y (µm)\n"), "not in pixels"),
        (lines("{x},{y}", "x,y\nµm,µm\n"), "not in pixels"),
        (lines("{x},{y}", "# centroids in µm\n"), "pixel size"),
        (lines("{x},{y}").replace("61.5,30.25", "61.5,3O.25"), "line 2 "),
        (lines("{x},{y}") + "281.5", "line 109 "),
        (thorlabs().rsplit("\n", 1)[0], "truncated"),
        (thorlabs()[:-30], "line 14 "),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_for_sure(tmp_path, text, cause):
    with pytest.raises(ShzernError, match=cause):
        shz.read_centroids(written(tmp_path, text), "xy")


def test_thorlabs_lost_spots_and_axes(tmp_path):
    read = shz.read_centroids(
        written(tmp_path, thorlabs(np.where(COLS[:, None] < 50, np.nan, POINTS)))
    )
    np.testing.assert_array_equal(read.points_px, POINTS[COLS > 50])
    assert [(note.code, note.severity) for note in read.warnings] == [("vendor_axes", "note")]


def test_the_first_release_s_spot_tables():
    table = FIRST_RELEASE / "lenslets.csv"
    image, flat = shz.read_centroids(table), shz.read_centroids(table, "reference")
    assert len(flat) >= len(image) > 40
    assert len(shz.read_centroids(FIRST_RELEASE / "spots.csv").spots()) > 40


@pytest.fixture
def shzern(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        return err if code else [*map(json.loads, out.splitlines())] if "--json" in line else out

    return run


def values(record):
    return {(mode["n"], mode["m"]): mode["value"] for mode in record["coefficients"]}


def test_our_spot_tables_give_the_frames_result_again(shzern):
    bench = shz.SimulatedSensor.sized(pitch_px=16, lenslets_across=13.5)
    waves = [shz.Coefficients.from_modes({(2, 0): size, (2, -2): 0.05}) for size in (0.1, 0.2)]
    np.save("flat.npy", bench.frame())
    np.save("beam.npy", [bench.frame(wave, seed=1) for wave in waves])
    sensor = f"--pixel-size 5 --focal-length {bench.sensor.focal_length_mm} --degree 3"
    sensor += " --pupil {row},{col},{radius}".format(**vars(bench.pupil))
    shzern("spots flat.npy -o flat.csv")
    direct = shzern(f"measure beam.npy --reference flat.npy {sensor} --spot-table beam.csv --json")
    shzern(f"calibrate --reference flat.csv {sensor} -o bench.json")
    for reference in (
        "--reference flat.csv",
        "--reference beam.csv:reference",
        "--calibration bench.json",
    ):
        again = shzern(f"measure beam.csv {reference} {sensor} --json")
        assert [values(r) for r in again] == [pytest.approx(values(r), abs=0.005) for r in direct]
    assert "frame=0" in shzern(f"measure beam.npy --reference beam.csv {sensor}")
    second = shzern(f"measure beam.csv:frame=1 --reference flat.csv {sensor} --json")
    assert [values(r) for r in second] == [pytest.approx(values(direct[1]), abs=0.005)]
    assert "no frame 7" in shzern(f"measure beam.csv:frame=7 --reference flat.csv {sensor}")
    assert "dark frame cannot" in shzern(f"measure flat.csv --dark flat.npy {sensor}")
    assert "one frame only" in shzern("spots flat.csv:frame=1")
    assert "no reference spots" in shzern("spots flat.csv:reference")
    np.save("points.npy", POINTS)
    assert "FILE:xy" in shzern("spots points.npy")
    assert "pitch 20.00" in shzern("spots points.npy:rowcol")


def haso(path, curvature, tilt_down=0.0, history=""):
    down, across = (np.indices((12, 14)) - [[[5.5]], [[6.5]]]) * 0.2
    lit = np.hypot(down, across) < 1.1
    grids = {
        "x_slopes": np.where(lit, curvature * across, np.nan),
        "y_slopes": np.where(lit, curvature * down + tilt_down, np.nan),
        "pupil": lit * 1,
    }
    body = "".join(
        f"<{name}><buffer>\n{' '.join(map(str, grid.ravel()))}\n</buffer></{name}>"
        for name, grid in grids.items()
    )
    Path(path).write_text(
        '<?xml version="1.0" encoding="utf-8"?>\n<haso_slopes_process_manager><raw_slopes>'
        "<metadata><src_wavelength_nm>500</src_wavelength_nm></metadata><slopes>"
        f"<size><x>14</x><y>12</y></size><step><x>200</x><y>200</y></step>{body}</slopes>"
        f"</raw_slopes><process_history>{history}</process_history></haso_slopes_process_manager>"
        "\n<phase_reconstruction_mode>zonal</phase_reconstruction_mode>"
    )


def test_haso_files_need_no_sensor(shzern):
    haso("beam.has", 0.5, tilt_down=0.2)
    haso("flat.has", 0.25, history="<filter/>")
    [record] = shzern("measure beam.has --unit waves --degree 2 --zonal-map z.tif --json")
    assert record["curvature_m"] == pytest.approx(2, rel=0.02)
    assert record["tilt_mrad"] == pytest.approx({"x": 0, "y": -0.2}, abs=0.005)
    assert record["pupil_diameter_mm"] == pytest.approx(2.2, rel=0.03)
    assert "vendor_axes" in [warning["code"] for warning in record["warnings"]]
    assert np.nanmax(shz.read_frame("z.tif")) > 0.4
    [less] = shzern("measure beam.has --reference flat.has --magnification 2 --json")
    assert less["curvature_m"] == pytest.approx(1, rel=0.03)
    table = shzern("measure flat.has")
    assert all(words in table for words in ("m, diverging", "sphere -0.2", "Warning (raw_slopes)"))
    text = Path("beam.has").read_text()
    for damaged, cause in ((text[:-400], "truncated"), (text.replace("nan ", "", 1), "167 values")):
        Path("bad.has").write_text(damaged)
        assert cause in shzern("measure bad.has")


def test_the_real_haso_file():
    slopes = shz.read_slopes(shared("real/haso-slopes/data_phase_computation.has"))
    lit = np.isfinite(slopes.slopes_mrad[:, 0])
    assert (lit.sum(), slopes.wavelength_nm) == (939, 555)
    planes = [
        np.polyfit(slopes.positions_mm[lit, k], slopes.slopes_mrad[lit, k], 1) for k in (0, 1)
    ]
    assert [plane[0] for plane in planes] == pytest.approx([4.25, 4.37], abs=0.03)


def test_a_reference_s_slopes_bring_their_warnings():
    note, doubt = shz.Caution("vendor_axes", "…", "note"), shz.Caution("raw_slopes", "…")
    beam = Slopes(POINTS, POINTS, warnings=(note,))
    assert (beam - Slopes(POINTS, POINTS, warnings=(note, doubt))).warnings == (note, doubt)


def test_an_npy_file_with_a_damaged_header_gets_a_sentence(shzern):
    np.save("points.npy", POINTS)
    Path("points.npy").write_bytes(Path("points.npy").read_bytes().replace(b"}", b"("))
    assert shzern("spots points.npy").startswith(("points.npy is damaged", "points.npy is trunc"))
