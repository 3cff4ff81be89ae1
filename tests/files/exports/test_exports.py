import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_shzern as shz
from napari_shzern import files
from napari_shzern.files.exports.growing import GrowingJson
from napari_shzern.problems import FileError, InputError
from napari_shzern.simulation import SimulatedSensor

BENCH = SimulatedSensor.sized(pitch_px=20, lenslets_across=13.5)
TRUTH = shz.Coefficients.from_modes({(1, -1): 1.0, (2, 0): 2.0, (3, 1): -0.5}, "rad")


@pytest.fixture(scope="module")
def frame():
    return BENCH.frame(TRUTH, seed=1)


@pytest.fixture(scope="module")
def result(frame):
    return shz.measure(frame, BENCH.frame(), BENCH.sensor, degree=4, backend="numpy")


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("unit", ["um", "nm", "rad", "waves"])
@pytest.mark.parametrize("name", ["a.csv", "a.JSON"])
def test_exports_read_back_exactly(tmp_path, result, name, unit):
    shz.export_measurement(result, tmp_path / name, unit=unit, source='a;b,"c" 633 nm.png')
    read = shz.read_coefficients(tmp_path / name)
    assert (read.unit, read.wavelength_nm) == (unit, BENCH.sensor.wavelength_nm)
    assert read.items() == result.coefficients.to(unit).items()


def test_exports_say_what_the_numbers_mean(tmp_path, result):
    for name in ("a.csv", "a.json"):
        shz.export_measurement(result, tmp_path / name, unit="rad")
    document = strict_json(tmp_path / "a.json")
    [record] = document["measurements"]
    [row] = [row for row in table(tmp_path / "a.csv") if (row["n"], row["m"]) == ("2", "0")]
    for said in (document, row):
        assert (said["format"], int(said["version"])) == ("napari-shzern coefficients", 2)
        assert (said["normalisation"], said["axes"][:16]) == ("unit RMS", "x right and y up")
    assert record["unit"] == row["unit"] == "rad"
    assert float(row["value"]) == pytest.approx(2, abs=0.05)
    assert record["rms"] == float(row["rms"]) == pytest.approx(TRUTH.rms, abs=0.05)
    assert record["pupil"]["radius"] == float(row["pupil_radius"]) == result.pupil.radius
    assert record["sensor"]["pixel_size_um"] == float(row["pixel_size_um"])


def test_unknown_modes_are_null_or_empty_and_stay_unknown(tmp_path, frame):
    alone = shz.measure(frame, None, replace(BENCH.sensor, pitch_um=None), degree=3)
    unknown = {(1, -1), (1, 1), (2, 0)}
    for name in ("a.csv", "a.json"):
        shz.export_measurement(alone, tmp_path / name)
        assert shz.read_coefficients(tmp_path / name).unknown == unknown
    modes = strict_json(tmp_path / "a.json")["measurements"][0]["coefficients"]
    assert {(c["n"], c["m"]) for c in modes if c["value"] is c["error"] is None} == unknown
    rows = table(tmp_path / "a.csv")
    assert {(int(r["n"]), int(r["m"])) for r in rows if r["value"] == r["error"] == ""} == unknown


@pytest.mark.parametrize("name", ["a.csv", "a.json"])
def test_one_of_several_results_must_be_chosen(tmp_path, result, name):
    both = [result.refit(method="A"), result]
    shz.export_measurement(both * 2, tmp_path / name, frames=[0, 0, 7, 7])
    with pytest.raises(shz.QuestionError) as asked:
        shz.read_coefficients(tmp_path / name)
    assert asked.value.choices == ("0/A", "0/B", "7/A", "7/B")
    assert shz.read_coefficients(tmp_path / name, key="7/A")[2, 0] == both[0].coefficients[2, 0]


def test_many_results_are_numbered_so_that_each_can_be_read_back(tmp_path, result):
    low = result.refit(degree=2)
    shz.export_measurement([result, result.refit(method="A"), low], tmp_path / "many.csv")
    assert shz.read_coefficients(tmp_path / "many.csv", key="0/A").degree == result.degree
    assert shz.read_coefficients(tmp_path / "many.csv", key="1/B").degree == 2


def test_a_name_cannot_become_a_formula(tmp_path, result):
    for export in (shz.export_measurement, shz.export_spots):
        export(result, tmp_path / "a.csv", source="=1+1 光斑")
        assert table(tmp_path / "a.csv")[0]["source"] == "'=1+1 光斑"


def test_the_tiff_holds_the_wavefront_with_y_up(tmp_path, result):
    annular = result.refit(pupil=replace(result.pupil, obscuration=0.3), method="A")
    shz.export_measurement([result, annular], tmp_path / "a.tif", unit="rad")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        pages, said = file.asarray(), json.loads(file.pages[0].description)
    assert (pages.shape, pages.dtype, said["unit"]) == ((2, 256, 256), np.float32, "rad")
    rows, cols = np.indices((256, 256)) * said["step_px"] + np.reshape(said["origin_px"], (2, 1, 1))
    x, y = (
        (cols - BENCH.pupil.col) / BENCH.pupil.radius,
        (BENCH.pupil.row - rows) / BENCH.pupil.radius,
    )
    r2 = x**2 + y**2
    truth = 2 * y + 2 * math.sqrt(3) * (2 * r2 - 1) - 0.5 * math.sqrt(8) * (3 * r2 - 2) * x
    assert np.nanstd(pages[0] - truth) < 0.08
    lit = np.isfinite(pages).mean(axis=(1, 2))
    assert lit == pytest.approx(math.pi / 4 * np.array([1, 1 - 0.3**2]), abs=0.003)


def test_the_spot_table(tmp_path, result):
    left_out = tuple(result.lenslets.centres_px[0])
    shz.export_spots(result.refit(exclude=[left_out]), tmp_path / "spots.csv")
    first, *others = table(tmp_path / "spots.csv")
    assert (first["used"], "excluded" in first["flags"]) == ("0", True)
    used = [row for row in others if row["used"] == "1"]
    assert len(used) == result.spots_used - 1
    for row in used:
        assert float(row["shift_col"]) == pytest.approx(
            float(row["col"]) - float(row["reference_col"])
        )
    # Tilt along y, which is up, moves the spots to lower rows.
    assert np.mean([float(row["shift_row"]) for row in used]) < 0


@pytest.mark.parametrize("name", ["a.csv", "a.json", "a.tif"])
def test_a_growing_export_is_whole_after_every_frame(tmp_path, result, name):
    path = tmp_path / name
    count = {
        ".csv": lambda: len(table(path)) / 14,
        ".json": lambda: len(strict_json(path)["measurements"]),
        ".tif": lambda: tifffile.imread(path).size / 256**2,
    }[path.suffix]
    path.write_text("old")
    with files.open_export(path) as add:
        assert path.read_text() == "old"
        for number in range(3):
            add(result, files.measurement_record(result, frame=number))
            assert count() == number + 1


def test_an_entry_that_does_not_fit_on_the_disk_is_taken_back(tmp_path):
    resource = pytest.importorskip("resource")
    document = GrowingJson(tmp_path / "a.json", {}, "items")
    document.add({"a": 1})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(FileError, match="disk is full"):
            document.add({"b": "x" * 200})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert strict_json(tmp_path / "a.json") == {"items": [{"a": 1}]}


@pytest.mark.parametrize(
    ("name", "results", "cause"),
    [("a.xlsx", 1, "end its name in .csv"), ("a.csv", 0, "no measurement"), ("a.csv", 2, "frame")],
)
def test_a_refused_export_leaves_the_old_file(tmp_path, result, name, results, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=cause):
        shz.export_measurement([result] * results, tmp_path / name, frames=[0])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("room", [100, 1000, 150_000, 262_200])
def test_a_full_disk_leaves_a_tiff_series_whole(tmp_path, result, room):
    resource = pytest.importorskip("resource")
    path, record = tmp_path / "a.tif", files.measurement_record(result)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with files.open_export(path) as add:
        add(result, record)
        add(result, record)
        before = path.read_bytes()
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + room, limits[1]))
        try:
            with pytest.raises(FileError, match=r"Cannot write .*a.tif: (the disk|file too)"):
                add(result, record)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before


def test_a_table_catches_up_once_excel_lets_go(tmp_path, result, monkeypatch):
    path, opener = tmp_path / "a.csv", Path.open

    def locked(file, mode="r", **options):
        if file == path and "+" in mode:
            raise PermissionError
        return opener(file, mode, **options)

    with files.open_export(path) as add:
        for number in range(4):
            monkeypatch.setattr(Path, "open", locked if number in (1, 2) else opener)
            add(result, files.measurement_record(result, frame=number))
    assert [row["frame"] for row in table(path)[::14]] == list("0123")


def test_a_table_that_was_saved_over_meanwhile_is_left_alone(tmp_path, result):
    export = files.open_export(tmp_path / "a.csv")
    add = export.__enter__()
    add(result, files.measurement_record(result))
    (tmp_path / "a.csv").write_text("edited")
    add(result, files.measurement_record(result, frame=1))
    with pytest.raises(FileError, match=r"was changed by .* later results are in .*a \(2\).csv"):
        export.__exit__(None, None, None)
    assert (tmp_path / "a.csv").read_text() == "edited"
    assert {row["frame"] for row in table(tmp_path / "a (2).csv")} == {"1"}


def test_swapped_arguments_are_named(tmp_path, result):
    for call in (shz.export_measurement, shz.export_spots):
        with pytest.raises(InputError, match="order of the arguments"):
            call(tmp_path / "a.csv", result)
    with pytest.raises(InputError, match="order of the arguments"):
        shz.read_frame(0, tmp_path / "a.tif")
