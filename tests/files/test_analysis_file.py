"""The file that holds a whole analysis."""

import json
import zipfile

import numpy as np
import pytest

import napari_shzern as shz
from napari_shzern.files.analysis.storage import (
    Analysis,
    Pinned,
    SavedFrames,
    read_analysis,
    write_analysis,
)
from napari_shzern.problems import FileError

PUPIL = shz.Pupil(10.1, 20 / 3, 30, 0.2)
FRAMES = np.arange(2 * 30 * 40, dtype=">u2").reshape(2, 30, 40)
CHOICES = {
    "frame": 1,
    "sensor": shz.Sensor(5.2, 14.2 / 3),
    "methods": ("A", "B"),
    "degree": 4,
    "fit_degree": None,
    "threshold": 0.0,
    "backend": "numpy",
    "keep_outliers": True,
    "origin_px": (3, 4),
    "pupils": {"A": PUPIL},
    "exclude": ((1.5, 2.0),),
    "placed": {1: ((3.0, 4.25),)},
}
VIEW = {
    "unit": "nm",
    "convention": "noll",
    "switched_off": frozenset({(2, -2)}),
    "tilt_wanted": True,
    "subtract": True,
}
KEPT = shz.Coefficients(np.arange(3) / 7, errors=[0, np.nan, 1], unknown=frozenset({(1, -1)}))


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "long.npy", FRAMES)
    frames = {
        "image": SavedFrames("<µ>", FRAMES),
        "dark": SavedFrames("long", FRAMES, str(tmp_path / "gone" / "long.npy")),
    }
    pinned = Pinned("=a", {"B": KEPT}, PUPIL, 5.2)
    write_analysis(Analysis(frames, CHOICES, VIEW, pinned=pinned), tmp_path / "a.shzern")
    return tmp_path / "a.shzern"


def test_every_value_returns_exactly_and_a_linked_stack_is_found_beside_it(path):
    analysis = read_analysis(path)
    assert (analysis.choices, analysis.view) == (CHOICES, VIEW)
    assert analysis.frames["image"].name == "<µ>"
    assert all(np.array_equal(each.frames, FRAMES) for each in analysis.frames.values())
    again = analysis.pinned.by("A")
    assert np.array_equal([again.values, again.errors], [KEPT.values, KEPT.errors], equal_nan=True)
    assert again.unknown == KEPT.unknown


def test_damage_anywhere_is_named_or_harmless(path):
    whole = path.read_bytes()
    for place in np.random.default_rng(0).integers(len(whole), size=60):
        for damaged in (whole[:place], whole[:place] + b"\xff" + whole[place + 1 :]):
            path.write_bytes(damaged)
            try:
                analysis, message = read_analysis(path), str(path)
            except FileError as error:
                message = str(error)
            else:
                assert np.array_equal(analysis.frames["image"].frames, FRAMES)
                assert analysis.choices == CHOICES
            assert str(path) in message


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [("choices", "degree", 0), ("choices", "sensor", {}), ("view", "switched_off", [[1, 0]])],
)
def test_an_impossible_value_is_refused(path, part, key, value):
    with zipfile.ZipFile(path) as archive:
        record = json.loads(archive.read("analysis.json"))
    record[part][key], record["frames"] = value, {}
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("analysis.json", json.dumps(record))
    with pytest.raises(FileError, match="damaged"):
        read_analysis(path)
