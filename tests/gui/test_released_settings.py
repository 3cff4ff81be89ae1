"""The settings that the first release's docks remembered are still taken up."""

import shutil

import pytest
from releases import FIRST_RELEASE

import napari_shzern as shz


@pytest.fixture
def open_dock(viewer, settings_folder):
    shutil.copytree(FIRST_RELEASE / "settings", settings_folder)
    return lambda name: viewer.window.add_plugin_dock_widget("napari-shzern", name)[1]


def test_the_sensor_dock(open_dock):
    dock = open_dock("Wavefront sensor")
    inputs, display = dock.model.inputs, dock.model.display
    assert inputs.sensor == shz.Sensor(5.86, 14.2, 532, 300)
    assert (inputs.methods, display.unit, display.convention) == (("A",), "nm", "noll")
    assert dock.setup.sensor.preset.value == "Bench 2"


def test_the_slm_dock(open_dock):
    slm = open_dock("SLM").model.picture.slm
    assert (slm.panel, slm.aperture) == (shz.Panel(1272, 1024, 12.5), shz.Pupil(500.5, 640, 410))
    assert (slm.wavelength_nm, tuple(slm.ramp)) == (532, (0.02, -0.01))
    assert (slm.response.level_2pi, slm.response.inverted) == (214, True)
