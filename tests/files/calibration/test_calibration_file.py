import json
import os
from dataclasses import fields, replace

import numpy as np
import pytest
from calibration_bench import BENCH, known_frames, reference, reference_frame, shifted
from releases import FIRST_RELEASE

from napari_shzern.files import read_calibration, write_calibration
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Calibration, Sensor, Tracker, measure
from napari_shzern.problems import Caution, FileError, InputError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.spots import SpotFlag, find_spots
from napari_shzern.zernike import Coefficients

# Written once by the first release, and never to be regenerated.
VERSION_1 = FIRST_RELEASE / "small-calibration.json"
PUPILS = {"A": shifted(BENCH.pupil, 0.01, 0, 0), "B": shifted(BENCH.pupil, 0, 0, 1 / 300)}


@pytest.fixture
def calibration():
    exclude = [tuple(BENCH.lattice.positions((1, 2)))]
    return Calibration(BENCH.sensor, reference(), PUPILS, exclude)


@pytest.fixture
def path(tmp_path, calibration):
    write_calibration(calibration, tmp_path / "bench.json")
    return tmp_path / "bench.json"


@pytest.mark.parametrize("method", ["A", "B"])
def test_a_loaded_calibration_changes_no_coefficient(path, calibration, method):
    frame = known_frames()[0]
    options = {"method": method, "backend": "numpy"}
    edits = {"pupil": PUPILS[method], "exclude": calibration.exclude}
    direct = measure(frame, reference_frame(), BENCH.sensor, **edits, **options)
    loaded = measure(frame, calibration=read_calibration(path), **options)
    assert np.array_equal(loaded.coefficients.values, direct.coefficients.values)
    assert np.array_equal(loaded.coefficients.errors, direct.coefficients.errors)
    assert loaded.spots_used == direct.refit(exclude=()).spots_used - 1
    tracked = Tracker(calibration=read_calibration(path), **options).measure(frame)
    assert tracked.coefficients.values == pytest.approx(direct.coefficients.values, abs=1e-4)


def test_the_threshold_of_the_reference_is_kept(tmp_path):
    spots = find_spots(reference_frame(), threshold=0.15)
    write_calibration(Calibration(Sensor(5.0, 3.0), spots), tmp_path / "c.json")
    loaded = measure(known_frames()[0], calibration=read_calibration(tmp_path / "c.json"))
    direct = measure(known_frames()[0], reference_frame(), Sensor(5.0, 3.0), threshold=0.15)
    assert np.array_equal(loaded.coefficients.values, direct.coefficients.values)


def test_every_field_comes_back_exactly(tmp_path, calibration):
    spots = calibration.reference
    centroids = spots.centroids_px.copy()
    centroids[-1, 3] = np.nan
    spots = replace(
        spots,
        centroids_px=centroids,
        flags=np.arange(len(spots)) % (2 * max(SpotFlag)),
        rejected_px=np.array([[1 / 3, 2e-7]]),
        warnings=(Caution("saturation", "Lower the exposure by ½."),),
    )
    write_calibration(replace(calibration, reference=spots), tmp_path / "c.json")
    loaded = read_calibration(tmp_path / "c.json")
    for field in fields(spots):
        np.testing.assert_equal(getattr(loaded.reference, field.name), getattr(spots, field.name))
    for field in fields(calibration):
        assert field.name == "reference" or getattr(loaded, field.name) == getattr(
            calibration, field.name
        )


def test_the_version_1_file_still_measures():
    loaded = read_calibration(VERSION_1)
    assert loaded.sensor == Sensor(5.0, 2.0, 632.8, 100.0)
    assert loaded.pupils["A"] == Pupil(106.0, 115.5, 70.0, 0.0)
    bench = SimulatedSensor(loaded.sensor, (220, 220), pupil=loaded.pupils["A"])
    known = Coefficients.from_modes({(1, 1): 3.0, (2, 0): 2.0, (3, -1): -1.0}, "rad")
    result = measure(bench.frame(known), calibration=loaded, method="A", degree=3)
    assert (known - result.coefficients).rms < 0.1
    assert np.count_nonzero(result.lenslets.flags & SpotFlag.EXCLUDED) == 1


def test_a_failed_save_leaves_the_old_file_whole(path, calibration, monkeypatch):
    before = path.read_bytes()
    with pytest.raises(InputError, match="pupils"):
        write_calibration(replace(calibration, pupils={"C": BENCH.pupil}), path)

    def fill_the_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(FileError, match="disk is full"):
        write_calibration(replace(calibration, pupils={}), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda c: c.update(version=99), "version 99 calibration.*update"),
        (lambda c: c.update(version="1"), "damaged.*version"),
        (lambda c: c.pop("format"), "no calibration file"),
        (lambda c: c.pop("sensor"), "damaged.*sensor"),
        (lambda c: c.update(pupil=c.pop("pupils")), "damaged.*pupil"),
        (lambda c: c["sensor"].update(focal_length_mm=-1), "sensor.focal_length_mm"),
        (lambda c: c["sensor"].update(focal_length_mm="14,2"), "sensor.focal_length_mm"),
        (lambda c: c["pupils"]["A"].update(row=float("nan")), "pupils.A.row"),
        (lambda c: c["reference"].update(spots=[]), "reference.spots"),
        (lambda c: c["reference"].update(frame_shape=[60, 60]), "outside the frame"),
        (lambda c: c["reference"]["lattice"].update(pitch_px=12.0), "off the lattice"),
        (lambda c: c["reference"]["spots"][4]["centroids_px"].pop(), "spot 4"),
        (lambda c: c["reference"]["spots"].append(c["reference"]["spots"][0]), "same lattice"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_with_its_cause(path, damage, cause):
    content = json.loads(path.read_text())
    damage(content)
    path.write_text(json.dumps(content))
    with pytest.raises(FileError, match=cause):
        read_calibration(path)


def test_a_file_cut_off_anywhere_is_refused(path):
    whole = path.read_bytes().rstrip()
    for length in np.linspace(0, len(whole) - 1, 25).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(FileError, match=r"damaged|empty"):
            read_calibration(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_notepad_reads_the_same(path, calibration, encoding):
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert read_calibration(path).pupils == calibration.pupils


def test_another_frame_size_is_refused_with_both_sizes(path):
    rows, cols = BENCH.shape
    with pytest.raises(InputError) as refusal:
        measure(known_frames()[0][:-20], calibration=read_calibration(path))
    assert f"{rows} × {cols}" in str(refusal.value)
    assert f"{rows - 20} × {cols}" in str(refusal.value)
