"""Through the real pymmcore-plus core, with its devices played by the virtual bench."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from slm_benches import registered, small_bench
from slm_devices import BenchCamera, BenchSlm, core_with

from napari_shzern.problems import DeviceError
from napari_shzern.slm import MicroManager, Panel, flatten


def rig_through(core, bench):
    device = MicroManager(core)
    return replace(bench.rig, output=device, camera=device)


def test_the_loop_closes_through_the_core():
    bench = small_bench()
    with core_with(slm=BenchSlm(bench), camera=BenchCamera(bench)) as core:
        assert MicroManager(core).panel == Panel(800, 600)
        result = flatten(registered(bench), rig_through(core, bench))
        assert np.array_equal(core.getSLMImage("slm"), result.slm.pattern().grey)
    assert result.outcome == "converged"
    assert bench.residual_rad() < 0.06


@pytest.mark.parametrize("channels", [3, 4])
def test_a_colour_slm_gets_the_level_in_every_colour(channels):
    bench = small_bench()
    grey = replace(bench.slm, ramp=(0.1, 0)).pattern().grey
    with core_with(slm=BenchSlm(bench, channels=channels)) as core:
        MicroManager(core).show(grey)
        assert np.array_equal(core.getSLMImage("slm")[..., :3], np.dstack([grey] * 3))


def test_a_panel_narrower_than_its_video_mode_is_padded():
    grey = np.full((600, 792), 7, np.uint8)
    with core_with(slm=BenchSlm(small_bench())) as core:
        MicroManager(core).show(grey)
        assert np.array_equal(core.getSLMImage("slm"), np.pad(grey, ((0, 0), (0, 8))))


def test_a_colour_camera_keeps_its_counts():
    red = np.zeros((20, 20, 3), np.uint8)
    red[5, 5, 0] = 255
    core = SimpleNamespace(
        getCameraDevice=lambda: "camera", isSequenceRunning=lambda: False, snap=lambda: red
    )
    np.testing.assert_array_equal(MicroManager(core).grab(), red[..., 0], strict=True)


def test_a_camera_that_fails_halts_the_loop_with_the_best_pattern_shown():
    bench = small_bench()
    with core_with(slm=BenchSlm(bench), camera=BenchCamera(bench, frames=2)) as core:
        result = flatten(registered(bench), rig_through(core, bench))
        assert np.array_equal(core.getSLMImage("slm"), result.slm.pattern().grey)
    assert (result.outcome, len(result.rms_rad)) == ("camera_stopped", 2)
    assert "cable" in result.warnings[0].message


def test_what_is_missing_or_does_not_fit_is_named():
    bench = small_bench()
    with core_with() as core:
        with pytest.raises(DeviceError, match="no SLM"):
            MicroManager(core).show(np.zeros((4, 4), np.uint8))
        with pytest.raises(DeviceError, match="no camera"):
            MicroManager(core).grab()
    with core_with(slm=BenchSlm(bench), other=BenchSlm(bench)) as core:
        with pytest.raises(DeviceError, match="several"):
            MicroManager(core).show(np.zeros((4, 6), np.uint8))
        core.setSLMDevice("other")
        with pytest.raises(DeviceError, match=r"800 × 600.*6 × 4"):
            MicroManager(core).show(np.zeros((4, 6), np.uint8))


def test_a_camera_that_is_live_is_left_running():
    with core_with(camera=BenchCamera(small_bench())) as core:
        core.startContinuousSequenceAcquisition()
        try:
            with pytest.raises(DeviceError, match="live"):
                MicroManager(core).grab()
            assert core.isSequenceRunning()
        finally:
            core.stopSequenceAcquisition()


def test_by_default_it_takes_the_core_that_other_plugins_share(monkeypatch):
    from pymmcore_plus import CMMCorePlus

    # The shared core is the first one that is still alive, which may be another test's.
    monkeypatch.setattr("pymmcore_plus.core._mmcore_plus._instance", None)
    with core_with(slm=BenchSlm(small_bench())) as core:
        assert CMMCorePlus.instance() is core
        assert MicroManager().panel == Panel(800, 600)


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymmcore_plus", None)
    with pytest.raises(DeviceError, match="micromanager extra"):
        MicroManager()
