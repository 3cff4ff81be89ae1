import json
import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from slm_benches import SMALL_SENSOR, Recorder, codes, small_bench

from napari_shzern import calibrate_slm, flatten, read_slm, register, write_slm
from napari_shzern.geometry import Pupil
from napari_shzern.problems import CancelledError, DeviceError, FileError
from napari_shzern.slm import Panel, Registration, Response, setup_warnings
from napari_shzern.slm.apertures import overhang_px, shared_disc, within_panel
from napari_shzern.zernike import Coefficients, mode_count

BEAM = Pupil(250.0, 480.0, 200.0)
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


DISCS = st.builds(Pupil, st.floats(0, 600), st.floats(0, 800), st.floats(20, 500))


@given(st.floats(-180, 180), st.booleans(), DISCS)
def test_discs_are_carried_as_coefficients_are(angle, mirrored, disc):
    registration = Registration(angle, mirrored, beam=BEAM, pupil=Pupil(90, 110, 70))
    seen = registration.disc_on_sensor(disc)
    tilt = Coefficients.from_modes({(1, 1): 1.0, (1, -1): 0.3}, "rad")
    there = registration.to_sensor(tilt).evaluate(*registration.pupil.to_unit((seen.row, seen.col)))
    assert there == pytest.approx(tilt.evaluate(*BEAM.to_unit((disc.row, disc.col))), abs=1e-9)
    assert vars(registration.disc_on_panel(seen)) == pytest.approx(vars(disc), abs=1e-6)


@given(DISCS, DISCS)
def test_a_shared_disc_lies_in_both_and_can_grow_no_further(first, second):
    if (shared := shared_disc(first, second)) is not None:
        overhangs = [overhang_px(shared, disc) for disc in (first, second)]
        assert max(overhangs) == pytest.approx(0, abs=1e-6)


def test_a_beam_wider_than_the_panel_gets_the_largest_aperture_in_both():
    assert within_panel(Pupil(280, 400, 500), Panel(800, 600)) == Pupil(299.5, 400, 300)
    assert within_panel(Pupil(290, 400, 305), Panel(800, 600)) == Pupil(290, 400, 305)


@pytest.fixture(scope="module")
def worn():
    """A bench with a small beam, a falling S-curve and a late camera, and its calibration."""
    bench = small_bench(beam=BEAM, level_2pi=190, inverted=True, bend=0.7, lag_frames=1)
    return bench, calibrate_slm(bench.slm, bench.rig)


def test_calibration_finds_the_beam_the_relay_the_response_and_the_lag(worn):
    bench, slm = worn
    assert vars(slm.aperture) == pytest.approx(vars(BEAM), abs=1.5)
    found = slm.registration
    assert (found.rotation_deg, found.gain) == pytest.approx((30, 1), rel=0.01)
    assert (found.mirrored, found.sign, found.warnings, slm.traits.lag_frames) == (True, 1, (), 1)
    levels, phase = slm.response.phase_table.T
    assert phase == pytest.approx(bench.response_rad(levels), abs=0.06)


def test_after_calibration_modes_come_out_as_commanded_and_the_loop_is_honest(worn):
    bench, slm = worn
    result = flatten(slm, bench.rig)
    assert (result.outcome, result.warnings) == ("converged", ())
    assert bench.residual_rad() < 0.05
    assert result.residual_rad == pytest.approx(bench.residual_rad(), abs=0.025)
    wanted = Coefficients.from_modes({(3, 1): 1.0, (2, 0): 1.0}, "rad")
    bench.show(result.slm.pattern(wanted).grey)
    seen = bench.rig.measure(bench.settled_frame(), bench.reference).coefficients.to("rad")
    assert (seen - Registration(30, mirrored=True).to_sensor(wanted)).rms < 0.08


def test_a_calibration_is_saved_whole_and_still_told_from_the_users_settings(worn, tmp_path):
    _, slm = worn
    write_slm(slm, path := tmp_path / "slm.json")
    again = read_slm(path)
    assert np.array_equal(again.pattern().grey, slm.pattern().grey)
    assert (again.registration, again.traits.lag_frames) == (slm.registration, 1)
    assert (again.aperture_is_own, again.table_is_own) == (False, False)
    bare = again.uncalibrated()
    assert (bare.aperture, bare.response.phase_table, bare.response.sign) == (None, None, -1)

    content = json.loads(path.read_text())
    assert content["version"] == 2
    for key, damage in {"lag_frames": -1, "settle_s": 1e9, "curve": []}.items():
        path.write_text(json.dumps(content | {"traits": content["traits"] | {key: damage}}))
        with pytest.raises(FileError, match="damaged"):
            read_slm(path)


def test_settings_changed_after_a_calibration_are_held_against_it(worn):
    _, slm = worn
    moved = replace(slm, aperture=replace(slm.aperture, radius=215))
    assert [caution.code for caution in setup_warnings(moved)] == ["aperture_off_beam"]
    linear = slm.with_response(Response(slm.response.level_2pi, inverted=True))
    assert [caution.code for caution in setup_warnings(linear)] == ["response_mismatch"]
    assert codes(replace(slm, wavelength_nm=532).pattern()) == ["wavelength_changed"]
    with_ramp = replace(slm, ramp=RAMP)
    assert [caution.code for caution in setup_warnings(with_ramp)] == ["iris_unchecked"]


def test_a_response_holds_only_with_the_lookup_table_that_it_was_measured_through(worn, tmp_path):
    bench, slm = worn
    squeezed = slm.with_response(replace(slm.response, lookup=np.arange(256) * 7 // 8))
    assert codes(squeezed.pattern()) == ["lookup_changed"]

    write_slm(register(squeezed, bench.rig), tmp_path / "slm.json")
    again = read_slm(tmp_path / "slm.json")
    assert (codes(again.pattern()), codes(again.registration)) == ([], ["response_mismatch"])
    without = again.with_response(replace(again.response, lookup=None))
    assert codes(without.pattern()) == ["lookup_changed"]


def test_the_users_aperture_and_table_are_kept_unless_they_ask():
    bench = small_bench(beam=BEAM, level_2pi=200, inverted=True)
    table = Response(phase_table=[(0, 0), (256, math.tau)])
    own = replace(bench.slm, aperture=Pupil(300, 400, 190), response=table)
    kept = calibrate_slm(own, bench.rig)
    assert kept.aperture == own.aperture
    assert np.array_equal(kept.response.phase_table, table.phase_table)
    assert (kept.response.sign, kept.registration.sign) == (-1, 1)
    assert codes(kept.registration) == ["aperture_off_beam", "response_mismatch"]
    numbers = re.findall(r"\d+", kept.registration.warnings[0].message)
    assert list(map(int, numbers)) == pytest.approx([250, 480, 200], abs=2)

    result = flatten(kept, bench.rig, iterations=3)
    assert result.outcome == "not_converged"
    assert "outside the aperture" in result.warnings[0].message

    replaced = calibrate_slm(kept, bench.rig, replace_aperture=True, replace_table=True)
    assert replaced.registration.warnings == ()
    assert replaced.response.level_2pi == pytest.approx(200, rel=0.01)


def test_behind_an_iris_a_falling_response_is_found_and_the_light_stays_in_the_iris():
    bench = small_bench(level_2pi=140, inverted=True, bend=0.4, unmodulated=0.1, ramp=RAMP)
    slm = calibrate_slm(bench.slm, replace(bench.rig, reference=None))
    assert (slm.traits.iris, slm.ramp, slm.response.sign) == (True, (-0.1, -0.07), -1)
    levels, phase = slm.traits.curve.T
    assert np.std(phase - bench.response_rad(levels)) < 0.12
    result = flatten(slm, bench.rig)
    assert result.outcome == "converged"
    assert bench.residual_rad() < 0.08
    assert [caution.code for caution in setup_warnings(replace(slm, ramp=(0, 0)))] == [
        "iris_removed"
    ]


@pytest.mark.parametrize("inverted", [False, True])
def test_a_rim_that_the_iris_cuts_off_is_found_all_the_same(inverted):
    steep = Coefficients.from_modes({(4, 0): 2.5, (3, 1): 1.0}, "rad")
    bench = small_bench(hidden=steep, beam=BEAM, ramp=RAMP, inverted=inverted)
    slm = calibrate_slm(bench.slm, replace(bench.rig, reference=None) if inverted else bench.rig)
    assert vars(slm.aperture) == pytest.approx(vars(BEAM), abs=0.01 * BEAM.radius)
    assert not codes(slm.registration)


def test_an_iris_that_passes_part_of_the_zeroth_order_is_named_and_gives_no_false_table():
    trefoil = Coefficients.from_modes({(3, 3): 4.0}, "rad")
    bench = small_bench(hidden=trefoil, beam=BEAM, ramp=(0.05, 0.035))
    result = flatten(bench.slm, bench.rig)
    assert codes(result) == ["iris_leaks"]
    assert result.slm.response.phase_table is None
    assert bench.residual_rad() < 0.1


def test_register_tells_a_half_turn_from_a_sign_and_a_level_from_a_focal_length():
    bench = small_bench(rotation_deg=178, mirrored=False, inverted=True, level_2pi=200, beam=BEAM)
    sensor = replace(SMALL_SENSOR.sensor, focal_length_mm=SMALL_SENSOR.sensor.focal_length_mm / 1.4)
    rig = replace(bench.rig, sensor=sensor, reference=None)
    slm = register(replace(bench.slm, response=Response(230)), rig)
    found = slm.registration
    assert (slm.aperture, slm.response.phase_table, slm.response.sign) == (None, None, 1)
    assert (found.rotation_deg, found.mirrored, found.sign) == (
        pytest.approx(178, 0.003),
        False,
        -1,
    )
    assert slm.response.level_2pi == pytest.approx(200, rel=0.01)
    assert (found.response_gain, found.gain) == pytest.approx((1.15, 1.4), rel=0.015)
    assert codes(found) == ["unusual_gain", "aperture_off_beam"]

    assert flatten(slm, replace(rig, reference=bench.reference)).outcome == "converged"
    assert bench.residual_rad() < 0.06


def test_a_region_of_the_chip_and_the_sensors_orientation_do_not_disturb_it():
    bench = small_bench()
    camera = SimpleNamespace(grab=lambda: bench.grab()[10:, 6:])
    turned = replace(bench.rig.sensor, rotation_deg=70, mirrored=True)
    options = {"origin_px": (10, 6), "dark": np.full(SMALL_SENSOR.shape, 80.0)}
    result = flatten(bench.slm, replace(bench.rig, camera=camera, sensor=turned, options=options))
    assert result.slm.registration.rotation_deg == pytest.approx(30, abs=0.3)
    assert result.outcome == "converged"
    assert bench.residual_rad() < 0.06


def test_a_registration_that_fails_raises_and_leaves_the_flat_on_show():
    class Scrambling(Recorder):
        def show(self, grey):
            self.shown.append(grey)
            tiles = np.hsplit(np.vstack(np.vsplit(grey, 10)[::-1]), 10)
            self.bench.show(np.hstack([tiles[k] for k in (3, 8, 0, 5, 9, 1, 7, 2, 6, 4)]))

    cable = Scrambling(small_bench())
    with pytest.raises(DeviceError, match="registration failed"):
        flatten(cable.bench.slm, cable.rig)
    assert not cable.shown[-1].any()


def test_stopping_takes_the_probe_off_the_slm():
    recorder = Recorder(small_bench())

    def stop_on_a_probe(_step):
        if len(recorder.shown) == 2:
            raise CancelledError("Stopped.")

    with pytest.raises(CancelledError):
        calibrate_slm(recorder.bench.slm, recorder.rig, progress=stop_on_a_probe)
    assert [grey.any() for grey in recorder.shown] == [False, True, False]
