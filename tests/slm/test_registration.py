import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slm_benches import SMALL_SENSOR, Recorder, codes, small_bench

from napari_shzern.geometry import Pupil
from napari_shzern.problems import CancelledError, DeviceError
from napari_shzern.slm import Registration, Response, register
from napari_shzern.zernike import Coefficients, mode_count

RAMP = (0.1, 0.07)


@given(st.floats(-360, 360), st.booleans(), st.sampled_from([1, -1]), st.floats(0.5, 2))
def test_coefficients_turn_as_the_picture_does(angle, mirrored, sign, gain):
    random = np.random.default_rng(0)
    shown = Coefficients(random.normal(size=mode_count(6)), "rad")
    registration = Registration(angle, mirrored, sign, gain)
    x, y = random.uniform(-0.7, 0.7, (2, 40))
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    across = -x if mirrored else x
    seen = registration.to_sensor(shown)
    there = seen.evaluate(cos * across - sin * y, sin * across + cos * y)
    assert there == pytest.approx(sign * gain * shown.evaluate(x, y), abs=1e-9)
    assert registration.to_slm(seen).values == pytest.approx(shown.values, abs=1e-9)


@pytest.mark.parametrize(
    ("angle", "mirrored", "inverted"),
    [(178, False, False), (-2, False, True), (-100, True, True)],
)
def test_a_half_turn_is_told_from_a_change_of_sign_with_no_reference(angle, mirrored, inverted):
    bench = small_bench(rotation_deg=angle, mirrored=mirrored, inverted=inverted, ramp=RAMP)
    found = register(bench.slm, replace(bench.rig, reference=None)).registration
    assert found.rotation_deg == pytest.approx(angle, abs=0.5)
    assert (found.mirrored, found.sign) == (mirrored, -1 if inverted else 1)
    assert found.gain == pytest.approx(1, abs=0.05)
    assert found.warnings == ()


def test_a_wrong_2pi_level_is_told_from_a_wrong_focal_length():
    bench = small_bench(level_2pi=200)
    sensor = replace(SMALL_SENSOR.sensor, focal_length_mm=SMALL_SENSOR.sensor.focal_length_mm / 1.4)
    slm = register(replace(bench.slm, response=Response(230)), replace(bench.rig, sensor=sensor))
    assert slm.response.level_2pi == pytest.approx(200, rel=0.015)
    assert slm.registration.response_gain == pytest.approx(1.15, rel=0.015)
    assert slm.registration.gain == pytest.approx(1.4, rel=0.03)
    assert codes(slm.registration) == ["unusual_gain"]


def test_a_level_too_far_off_is_left_alone_with_a_warning():
    bench = small_bench(level_2pi=250)
    slm = register(replace(bench.slm, response=Response(100)), bench.rig)
    assert slm.response.level_2pi == 100
    assert "level_not_found" in codes(slm.registration)


def test_a_misplaced_aperture_is_told_where_the_beam_is():
    bench = small_bench()
    table = Response(phase_table=[(0, 0), (256, math.tau)])
    slm = register(replace(bench.slm, aperture=Pupil(270, 440, 370), response=table), bench.rig)
    (caution,) = slm.registration.warnings
    assert caution.code == "aperture_off_beam"
    numbers = [int(number) for number in re.findall(r"\d+", caution.message)]
    assert numbers == pytest.approx([299.5, 399.5, 300], abs=8)
    assert slm.registration.gain == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("aperture", [Pupil(299.5, 399.5, 285), Pupil(299.5, 415, 300)])
def test_a_beam_that_overfills_the_aperture_is_found_and_does_not_spoil_the_level(aperture):
    bench = small_bench(level_2pi=213)
    slm = register(replace(bench.slm, aperture=aperture), bench.rig)
    assert slm.response.level_2pi == pytest.approx(213, rel=0.015)
    (caution,) = slm.registration.warnings
    numbers = [int(number) for number in re.findall(r"\d+", caution.message)]
    assert numbers == pytest.approx([299.5, 399.5, 300], abs=5)


def test_an_aperture_that_covers_part_of_the_beam_is_not_trusted():
    bench = small_bench()
    table = Response(phase_table=[(0, 0), (256, math.tau)])
    slm = register(replace(bench.slm, aperture=Pupil(300, 540, 300), response=table), bench.rig)
    assert "poor_registration" in codes(slm.registration)


def test_an_slm_that_the_sensor_does_not_see_is_an_error():
    bench = small_bench()
    deaf = Recorder(small_bench())
    with pytest.raises(DeviceError, match="does not see"):
        register(bench.slm, replace(bench.rig, output=deaf))
    assert np.array_equal(deaf.shown[-1], bench.slm.pattern().grey)


def test_stopping_takes_the_probe_off_the_slm():
    bench = small_bench()
    recorder = Recorder(bench)

    def stop_on_a_probe(_step):
        if len(recorder.shown) == 2:
            raise CancelledError("Stopped.")

    with pytest.raises(CancelledError):
        register(bench.slm, recorder.rig, progress=stop_on_a_probe)
    assert [grey.any() for grey in recorder.shown] == [False, True, False]
