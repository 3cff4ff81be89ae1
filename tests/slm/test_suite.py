"""Through slmsuite's own simulated devices."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from slm_benches import registered, small_bench
from slm_suite_devices import SimulatedCamera, SimulatedSLM, bench_devices

from napari_shzern import Panel, Slm, SlmSuite, flatten
from napari_shzern.problems import DeviceError, InputError


@pytest.mark.parametrize(("bits", "factor"), [(8, 1), (10, 4), (12, 16)])
def test_levels_arrive_as_they_are_at_any_depth_and_padded(bits, factor):
    device = SimulatedSLM((72, 48), pitch_um=(12.5, 12.5), bitdepth=bits)
    device.source["phase"] = np.ones(device.shape)
    grey = np.random.default_rng(0).integers(0, 256, (48, 64), np.uint8)
    output = SlmSuite(device)
    output.show(grey)
    assert output.panel == Panel(72, 48, 12.5)
    assert np.array_equal(device.display, np.pad(factor * grey.astype(int), ((0, 0), (0, 8))))


def test_its_simulated_camera_sees_our_ramp_steer_the_light():
    device = SimulatedSLM((64, 64))
    both = SlmSuite(device, SimulatedCamera(device))
    peaks = []
    for cycles in (0, 0.125):
        both.show(Slm(both.panel, ramp=(cycles, 0)).pattern().grey)
        peaks.append(np.unravel_index(both.grab().argmax(), (64, 64)))
    assert np.abs(np.subtract(*peaks)).tolist() == [0, 8]


def test_a_rig_takes_its_devices_directly_and_closes_the_loop():
    bench = small_bench()
    output, camera = bench_devices(bench)
    result = flatten(registered(bench), replace(bench.rig, output=output, camera=camera))
    assert result.outcome == "converged"
    assert np.array_equal(output.display, result.slm.pattern().grey)
    assert bench.residual_rad() < 0.06


@pytest.mark.parametrize(
    ("attempt", "error", "cause"),
    [
        (SlmSuite, InputError, "Give an SLM"),
        (lambda: SlmSuite(SimulatedCamera(SimulatedSLM((8, 8)))), InputError, "goes second"),
        (lambda: SlmSuite(SimulatedSLM((8, 8))).grab(), DeviceError, "No camera"),
        (lambda: SlmSuite.open("Acme"), InputError, "choose from"),
        (lambda: SlmSuite.open("SimulatedSLM"), DeviceError, "resolution"),
        (
            lambda: SlmSuite(SimulatedSLM((8, 8))).show(np.zeros((9, 9), np.uint8)),
            DeviceError,
            "8 × 8 pixels",
        ),
    ],
)
def test_what_is_missing_or_does_not_fit_is_named(attempt, error, cause):
    with pytest.raises(error, match=cause):
        attempt()


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "slmsuite", None)
    with pytest.raises(DeviceError, match="slmsuite extra"):
        SlmSuite.open("Santec")


def test_opening_a_device_does_not_point_qt_at_the_plugins_of_opencv():
    code = (
        "import os, napari_shzern as shz; shz.SlmSuite.open('SimulatedSLM', resolution=(8, 8));"
        "assert 'cv2' not in os.environ.get('QT_QPA_PLATFORM_PLUGIN_PATH', '')"
    )
    clean = {name: value for name, value in os.environ.items() if "cv2" not in value}
    subprocess.run([sys.executable, "-c", code], env=clean, check=True, capture_output=True)
