"""The manifest, the samples, the reader, and the demo where there is no window."""

import ast
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from npe2 import PluginManifest
from npe2.manifest.utils import import_python_name

import napari_shzern as shz
from napari_shzern import gui
from napari_shzern.cli import main
from napari_shzern.files import FRAME_SUFFIXES, TEXT_SUFFIXES
from napari_shzern.gui import samples, screen
from napari_shzern.zernike import PAPER_ABERRATIONS


@pytest.fixture(scope="module")
def offered():
    return PluginManifest.from_distribution("napari-shzern").contributions


def measured(sample, frame=()):
    (reference, _, _), (image, options, _) = sample
    sensor = shz.Sensor(**options["metadata"]["shzern"]["sensor"])
    return shz.measure(image[frame], reference, sensor, method="A")


def test_every_command_exists_and_all_twelve_aberrations_are_offered(offered, qapp):
    for command in offered.commands:
        assert callable(import_python_name(command.python_name))
    keys = {sample.key for sample in offered.sample_data}
    assert keys >= {f"paper_{name}" for name in PAPER_ABERRATIONS}


def test_the_reader_claims_of_napari_s_formats_only_what_that_cannot_read(offered):
    builtin = PluginManifest.from_distribution("napari").contributions.readers
    theirs = [pattern for reader in builtin for pattern in reader.filename_patterns]
    [reader] = offered.readers
    ours = {pattern[1:] for pattern in reader.filename_patterns}
    twice = {end for end in ours if any(fnmatch(end, each) for each in theirs)}
    assert twice == {".h5", ".hdf5", ".hdf"}
    unclaimed = {end for end in FRAME_SUFFIXES if not any(fnmatch(end, each) for each in theirs)}
    assert ours - twice == unclaimed - set(TEXT_SUFFIXES) | {".shzern"}


def test_napari_opens_each_image_of_a_mat_file(viewer, tmp_path):
    arrays = {"first": np.eye(40), "second": np.ones((40, 50))}
    scipy.io.savemat(tmp_path / "frames.mat", arrays)
    layers = viewer.open(tmp_path / "frames.mat", plugin=None)
    assert [layer.name for layer in layers] == ["frames first", "frames second"]
    for layer, array in zip(layers, arrays.values(), strict=True):
        assert np.array_equal(layer.data, array)


def test_a_paper_sample_holds_its_aberration():
    found = measured(samples.paper_3_zerns_2()).coefficients.to("rad")
    truth = shz.Coefficients.from_modes(PAPER_ABERRATIONS["3_zerns_2"], "rad")
    assert (found - truth).rms < 0.15


def test_the_hexagonal_sample_is_hexagonal_and_annular():
    result = measured(samples.hexagonal())
    assert result.lattice.kind == "hexagonal"
    assert result.pupil.obscuration == pytest.approx(0.3, abs=0.02)
    assert result.coefficients.to("rad")[2, 2] == pytest.approx(1.2, abs=0.06)


def test_the_flawed_sample_shows_its_flaws_and_is_still_measured():
    result = measured(samples.flawed())
    for flag in (shz.SpotFlag.SATURATED, shz.SpotFlag.LOST, shz.SpotFlag.OUTLIER):
        assert (result.lenslets.flags & flag.value).any()
    assert result.warnings
    assert result.coefficients.to("rad")[2, 0] == pytest.approx(1.5, abs=0.1)


def test_the_time_series_ends_where_its_note_says():
    result = measured(samples.time_series(), -1)
    assert result.coefficients.to("rad")[2, 0] == pytest.approx(2, abs=0.1)


def test_with_no_screen_the_demo_prints_the_measurement(monkeypatch, capsys):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    [line] = [line for line in printed.splitlines() if " defocus  " in line]
    truth, low_a, *others = map(float, line.split()[3:])
    assert low_a > 1.5 * truth
    assert others == pytest.approx([truth] * 3, rel=0.04)
    assert "no screen" in printed
    assert "install" not in printed


def test_with_no_binding_the_demo_adds_the_install_command(monkeypatch, capsys):
    monkeypatch.setattr(screen, "find_spec", lambda name: None)
    assert main(["demo"]) == 0
    printed = capsys.readouterr().out
    assert "defocus" in printed
    assert 'pip install "napari[pyqt6]"' in printed


def test_a_qt_that_cannot_start_is_reported_and_not_crashed_into(monkeypatch):
    monkeypatch.setattr(screen.sys, "platform", "linux")
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    assert "absent" in screen.why_no_window()


def test_the_docks_touch_no_private_attribute_of_napari():
    """A file may use only the private attributes that it defines itself."""
    for path in Path(gui.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        foreign = {
            node.attr
            for node in attributes
            if node.attr.startswith("_")
            and not node.attr.startswith("__")
            and ast.unparse(node.value) not in ("self", "super()")
        }
        assert not foreign, path
