import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from slm_benches import small_bench

from napari_shzern.geometry import Pupil
from napari_shzern.measurement import measure
from napari_shzern.problems import DeviceError, InputError
from napari_shzern.simulation import VirtualBench, slm_bench
from napari_shzern.zernike import Coefficients

NOTHING = Coefficients.from_modes({}, "rad")


def radians(values):
    return Coefficients.from_modes(values, "rad")


def seen(bench, slm, values):
    bench.show(slm.pattern(radians(values)).grey)
    return measure(bench.grab(), bench.reference, bench.rig.sensor).coefficients.to("rad")


def test_the_relay_mirrors_and_then_turns_anticlockwise():
    bench = small_bench(hidden=NOTHING, rotation_deg=30, mirrored=True)
    tilt = seen(bench, bench.slm, {(1, 1): 2})
    assert (tilt[1, 1], tilt[1, -1]) == pytest.approx((-math.sqrt(3), -1), abs=0.06)


def test_the_phase_comes_from_the_levels_and_the_true_response():
    bench = small_bench(hidden=NOTHING, level_2pi=128, inverted=True)
    within_a_wave = {(0, 0): 1.5, (2, 0): 0.7}
    assert seen(bench, bench.slm, within_a_wave)[2, 0] == pytest.approx(-1.4, abs=0.06)
    assert bench.residual_rad() == pytest.approx(1.4, abs=0.01)


def test_the_true_residual_counts_the_steps_that_a_wrong_level_leaves():
    tilt = radians({(1, 1): 8})
    bench = small_bench(hidden=-tilt, level_2pi=256 / 1.2)
    bench.show(bench.slm.pattern(tilt).grey)
    assert bench.residual_rad() == pytest.approx(0.2 * math.tau / math.sqrt(12), rel=0.05)


def test_an_iris_passes_the_first_order_whose_shape_no_level_changes():
    bench = small_bench(hidden=NOTHING, level_2pi=256 / 1.3, ramp=(0.1, 0.07))
    assert seen(bench, bench.slm, {(2, 0): 1})[2, 0] == pytest.approx(1, abs=0.04)

    def light():
        frame = bench.grab()
        return frame.mean() - 0.02 * 4095

    bench.show(bench.slm.pattern().grey)
    first_order = light()
    bench.show(replace(bench.slm, ramp=(0, 0)).pattern().grey)
    assert light() < 0.01 * first_order
    bench.ramp = (0, 0)
    assert first_order / light() == pytest.approx(np.sinc(0.3) ** 2, abs=0.03)


def test_unmodulated_light_beats_with_the_rest():
    bench = small_bench(hidden=NOTHING, unmodulated=0.04)
    light = []
    for level in (32, 128):
        bench.show(np.full((600, 800), level, np.uint8))
        light.append(bench.grab().mean() - 0.02 * 4095)
    beat = 2 * math.sqrt(0.04 * 0.96)
    assert light[1] / light[0] == pytest.approx((1 - beat) / (1 + beat / math.sqrt(2)), rel=0.03)


def test_crosstalk_scars_the_wraps_and_nothing_else():
    tilt = radians({(0, 0): math.pi, (1, 1): 1.2})
    for scale, scarred in ((1, False), (8, True)):
        bench = small_bench(hidden=-scale * tilt, crosstalk_px=1.5, beam=Pupil(299.5, 399.5, 290))
        bench.show(bench.slm.pattern(scale * 300 / 290 * tilt).grey)
        assert (bench.residual_rad() > 0.05) == scarred


def test_the_camera_lags_and_the_crystal_relaxes(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(slm_bench, "time", SimpleNamespace(monotonic=lambda: now[0]))
    bench = small_bench(hidden=NOTHING, lag_frames=1, relaxation_s=1.0)
    bench.grab()
    within_a_wave, defocus = {(0, 0): math.pi, (2, 0): 1.0}, []
    for now[0] in (0, 1, 50, 50):
        defocus.append(seen(bench, bench.slm, within_a_wave)[2, 0])
    assert defocus == pytest.approx([0, 0, 1 - 1 / math.e, 1], abs=0.04)


def test_noise_is_fresh_but_seeded():
    first, second = small_bench(seed=4), small_bench(seed=4)
    frame = first.grab()
    assert np.array_equal(frame, second.grab())
    assert not np.array_equal(frame, first.grab())


def test_a_pattern_of_another_size_is_refused():
    with pytest.raises(DeviceError, match="800 × 600"):
        VirtualBench().show(np.zeros((1080, 1920), np.uint8))


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: small_bench(hidden={(2, 0): 1.0}), "from_modes"),
        (lambda: small_bench(sensor=small_bench().rig.sensor), "SimulatedSensor"),
        (lambda: small_bench(ramp=0.1), "ramp"),
        (lambda: small_bench(unmodulated=4), "from 0 to 1"),
        (lambda: small_bench().show(small_bench().slm.pattern()), "`grey`"),
        (lambda: small_bench().residual_rad((2, 0)), r"as \(n, m\)"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
