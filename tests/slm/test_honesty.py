"""What the loop states is what is truly left, and its advice names the cause."""

from dataclasses import replace

import numpy as np
import pytest
from slm_benches import HIDDEN, codes, registered, small_bench

from napari_shzern import Caution, Coefficients, Pupil, SimulatedSensor, flatten
from napari_shzern.slm import Flat, Traits
from napari_shzern.slm.wraps import with_fewest_wraps, wraps_per_px

FINE_SENSOR = SimulatedSensor.sized(pitch_px=16, lenslets_across=14.5)


def radians(values):
    return Coefficients.from_modes(values, "rad")


def test_the_degree_rises_to_the_aberration_unless_it_is_fixed():
    bench = small_bench(sensor=FINE_SENSOR, hidden=HIDDEN + radians({(9, 9): 0.3, (4, 0): 0.4}))
    result = flatten(registered(bench), bench.rig)
    assert (result.outcome, result.warnings) == ("converged", ())
    assert result.degree >= 9
    assert bench.residual_rad() < 0.06

    fixed = flatten(registered(bench), replace(bench.rig, options={"degree": 3}), iterations=3)
    assert (fixed.outcome, fixed.degree) == ("not_converged", 3)
    assert fixed.residual_rad == pytest.approx(bench.residual_rad(), rel=0.15)
    assert "above degree 3" in fixed.warnings[0].message


@pytest.mark.parametrize(
    ("flaw", "code"),
    [({"crosstalk_px": 3}, "wrap_scars"), ({"unmodulated": 0.15}, "unmodulated_light")],
)
def test_what_only_an_iris_removes_is_counted_and_named(flaw, code):
    bench = small_bench(hidden=2 * HIDDEN, **flaw)
    result = flatten(bench.slm, bench.rig)
    assert 0.5 < result.residual_rad / bench.residual_rad() < 2
    assert result.outcome != "converged" or bench.residual_rad() < 0.1
    assert all("ramp" in w.message for w in result.warnings if w.code in (code, "not_converged"))
    assert code in codes(result)
    assert not {"imprecise", "aperture_off_beam"} & set(codes(result))
    if "unmodulated" in flaw:
        assert result.slm.traits.unmodulated == pytest.approx(0.15, abs=0.03)


@pytest.mark.parametrize(
    ("unmodulated", "scar_px", "cause"), [(0.04, 3, "scars"), (0.5, 0.2, "beats")]
)
def test_of_two_flaws_the_larger_is_named(unmodulated, scar_px, cause):
    bench = small_bench(hidden=2 * HIDDEN)
    slm = replace(registered(bench), traits=Traits(unmodulated=unmodulated, scar_px=scar_px))
    result = flatten(slm, bench.rig, gain=1, iterations=1)
    assert cause in result.warnings[0].message


def test_a_wrong_response_is_not_called_flat_and_once_measured_is_counted_in_full():
    bench = small_bench(hidden=2 * HIDDEN, level_2pi=200, sensor=FINE_SENSOR)
    result = flatten(registered(bench), bench.rig, iterations=4)
    assert result.outcome == "not_converged"
    assert "iris" in result.warnings[0].message

    curve = np.column_stack([levels := np.arange(257.0), bench.response_rad(levels)])
    result = flatten(replace(result.slm, traits=Traits(curve=curve)), bench.rig, iterations=1)
    assert result.residual_rad == pytest.approx(bench.residual_rad(), rel=0.2)
    assert "response in use" in result.warnings[0].message


def test_a_camera_that_was_never_timed_is_timed_once_it_lags():
    bench = small_bench(lag_frames=1)
    result = flatten(registered(bench), bench.rig)
    assert (result.outcome, result.slm.traits.lag_frames) == ("converged", 1)
    assert bench.residual_rad() < 0.06


def test_a_saved_registration_that_had_failed_is_not_used():
    bench = small_bench()
    poor = (Caution("poor_registration", "The probes fit badly."),)
    result = flatten(registered(bench, rotation_deg=160, warnings=poor), bench.rig)
    assert (result.outcome, result.warnings) == ("converged", ())
    assert result.slm.registration.rotation_deg == pytest.approx(30, abs=0.5)


def test_a_beam_that_has_moved_on_the_sensor_is_noticed():
    bench = small_bench()
    then = replace(bench.rig.spots(bench.reference).pupil, col=90)
    result = flatten(registered(bench, beam=bench.beam, pupil=then), bench.rig, iterations=1)
    assert "beam_moved" in codes(result)


def test_the_piston_keeps_a_small_flat_from_wrapping():
    slm = small_bench().slm
    slm = replace(slm, flat=Flat(radians({(2, 2): 0.6}), slm.disc))
    assert np.abs(np.diff(slm.pattern().grey[400, 140:660].astype(int))).max() > 200
    shifted = with_fewest_wraps(slm, slm.disc)
    assert np.abs(np.diff(shifted.pattern().grey[400, 140:660].astype(int))).max() < 3
    assert wraps_per_px(shifted, slm.disc) == 0


def test_the_wraps_of_a_tilt_are_as_dense_as_its_waves():
    slm = small_bench().slm
    tilted = replace(slm, flat=Flat(radians({(1, 1): 20.0}), slm.disc))
    waves_per_px = 2 * 20 / 300 / (2 * np.pi)
    assert wraps_per_px(tilted, Pupil(299.5, 399.5, 280)) == pytest.approx(waves_per_px, rel=0.15)
