"""What the first release saved opens whole, and gives the values that it gave then."""

import json

import numpy as np
import pytest
from releases import FIRST_RELEASE

import napari_shzern as shz

THEN = json.loads((FIRST_RELEASE / "values.json").read_text())


@pytest.mark.parametrize("name", ["coefficients.csv", "coefficients.json"])
def test_exported_coefficients(name):
    values = shz.read_coefficients(FIRST_RELEASE / name).to("nm").values
    assert values == pytest.approx(THEN[name], abs=1e-3)


def test_the_calibration():
    path = FIRST_RELEASE / "calibration.json"
    calibration, saved = shz.read_calibration(path), json.loads(path.read_text())
    centroids = [spot["centroids_px"] for spot in saved["reference"]["spots"]]
    assert np.array_equal(calibration.reference.centroids_px.swapaxes(0, 1), centroids)
    assert calibration.sensor == shz.Sensor(5.2, 5.2, 632.8)
    assert calibration.pupils["B"].radius == pytest.approx(THEN["pupil"][2], abs=1e-3)
    assert len(calibration.exclude) == THEN["excluded"][0]


def test_the_slm_setup():
    slm = shz.read_slm(FIRST_RELEASE / "slm.json")
    grey = slm.pattern(shz.Coefficients.from_modes({(3, 1): 1.0}, "rad")).grey
    wave = np.exp(2j * np.pi * grey[::23, ::23] / slm.response.level_2pi).ravel()
    assert [*wave.real, *wave.imag] == pytest.approx(THEN["pattern"], abs=0.03)


def test_the_wavefront_map():
    values = shz.read_frame(FIRST_RELEASE / "wavefront.tif")
    assert np.nanstd(values) == pytest.approx(0.1, rel=0.03)
