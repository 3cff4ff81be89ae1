import math
from dataclasses import replace

import numpy as np
import pytest
import sweep
from benches import (
    BENCH,
    MIXED,
    aberration,
    codes,
    disc,
    error_rad,
    flat,
    frame,
    grid,
    light,
    measured,
    painted,
    pupil_error,
)
from hypothesis import example, given, settings
from hypothesis import strategies as st

import napari_shzern as shz
from napari_shzern.simulation import Camera, SimulatedSensor

SENSOR = shz.Sensor(pixel_size_um=5, focal_length_mm=4, wavelength_nm=500)


@pytest.mark.parametrize("method", "AB")
def test_sign_and_scale_of_tilt_and_defocus_from_geometry_alone(method):
    centres, shape = disc(14, 20)
    middle = centres.mean(axis=0)
    # Two pixels to the right, one up the screen, and spread by 1 %.
    moved = middle + 1.01 * (centres - middle) + (-1, 2)
    result = shz.measure(
        painted(moved, shape, seed=1),
        painted(centres, shape),
        SENSOR,
        method=method,
        pupil=shz.Pupil(*middle, 140),
    )
    radius_um, angle_per_px = 140 * 5, 5 / 4000
    # W = a·2x and W = a·√3(2ρ² − 1), whose slopes at the rim are 2a/r and 4√3·a/r.
    assert result.coefficients[1, 1] == pytest.approx(2 * angle_per_px * radius_um / 2, rel=0.01)
    assert result.coefficients[1, -1] == pytest.approx(angle_per_px * radius_um / 2, rel=0.01)
    defocus_um = 1.4 * angle_per_px * radius_um / (4 * math.sqrt(3))
    assert result.coefficients[2, 0] == pytest.approx(defocus_um, rel=0.01)
    assert result.coefficients.to("rad")[2, 0] == pytest.approx(
        math.tau * defocus_um / 0.5, rel=0.01
    )


@pytest.mark.parametrize("backend", ["numpy", "opencl"])
@pytest.mark.parametrize("method", "AB")
def test_a_clean_pair_is_right_and_has_no_warnings(method, backend):
    result = measured(method=method, backend=backend)
    assert error_rad(result) < 0.03
    assert (result.warnings, result.backend, result.degree) == ((), backend, 7)
    assert result.rms_um == pytest.approx(aberration().to("um").rms, rel=0.02)


def test_a_threshold_overrides_the_estimator():
    centres, shape = disc(10, 30)
    reference = painted(centres, shape, sigma=2)
    # A faint ghost beside every spot, which only a threshold can take away.
    image = painted(centres, shape, sigma=2, seed=1) + painted(
        centres + np.array([0, 9]), shape, peaks=100, noise=0
    )
    pulled, cleared = (
        np.nanmean(
            shz.measure(image, reference, SENSOR, threshold=t).lenslets.displacements_px[:, 1]
        )
        for t in (0, 0.2)
    )
    assert pulled > 0.1
    assert cleared == pytest.approx(0, abs=0.01)


def test_a_gaussian_beam_does_not_shrink_the_coefficients():
    bench = replace(BENCH, beam_waist=1.0)
    result = measured(bench, ((2, 0, 8.0),), pupil=bench.pupil)
    assert result.coefficients.to("rad")[2, 0] == pytest.approx(8, rel=0.003)


def test_noise_narrows_the_window():
    dim = measured(replace(BENCH, camera=Camera(exposure=0.03)))
    assert dim.lenslets.estimator.core_px < 0.3 * dim.lattice.pitch_px
    assert "low_signal" in codes(dim)


def transformed(change):
    return shz.measure(change(frame()), change(flat()), BENCH.sensor).coefficients.to("rad")


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_turning_and_flipping_the_frames_turns_and_flips_the_wavefront(turns, mirrored):
    after = transformed(lambda image: np.rot90(image[:, ::-1] if mirrored else image, turns))
    w = np.outer([0.3, 0.7, 0.95], np.exp(1j * np.arange(15))).ravel()
    moved = (-w.conj() if mirrored else w) * 1j**turns
    np.testing.assert_allclose(
        after.evaluate(moved.real, moved.imag),
        transformed(np.asarray).evaluate(w.real, w.imag),
        atol=0.01,
    )


@settings(max_examples=6)
@given(st.integers(0, 23), st.integers(0, 23))
def test_shifting_both_frames_changes_nothing(down, right):
    after = transformed(lambda image: np.pad(image, ((down, 0), (right, 0)), mode="median"))
    assert (after - transformed(np.asarray)).rms < 0.005


@settings(max_examples=8)
@given(st.floats(-30, 30), st.floats(-1000, 1000))
@example(30, 0)  # its square is past single precision
@example(-30, 0)
def test_rescaling_the_intensity_changes_nothing(exponent, offset):
    after = transformed(lambda image: (image + offset) * 10.0**exponent)
    assert (after - transformed(np.asarray)).rms < 1e-3


@pytest.mark.parametrize("terms", [((2, 0, 85.0),), ((2, -2, 90.0), (3, 1, 8.0))])
def test_spots_that_moved_more_than_a_pitch_find_their_lenslets(terms):
    bench = SimulatedSensor.sized(20, 21, shape=(540, 540), pupil=shz.Pupil(268, 272, 210))
    result = measured(bench, terms)
    assert np.nanmax(np.linalg.norm(result.lenslets.displacements_px, axis=1)) > 20
    assert error_rad(result, terms) < 0.4


def test_the_outline_settles_a_tilt_of_more_than_a_pitch_with_a_warning():
    centres, shape = disc(10, 20)
    result = shz.measure(
        painted(centres + np.array([0, 23]), shape), painted(centres, shape), SENSOR
    )
    np.testing.assert_allclose(
        np.nanmean(result.lenslets.displacements_px, axis=0), (0, 23), atol=0.01
    )
    assert "tilt_ambiguous" in codes(result)


def test_the_reference_may_fill_the_chip():
    filled = replace(BENCH, pupil=shz.Pupil(175, 175, 400))
    result = shz.measure(frame(), flat(filled), BENCH.sensor)
    assert pupil_error(result.pupil, BENCH.pupil) < 0.005
    assert error_rad(result) < 0.05
    assert codes(result) == {"tilt_ambiguous"}


def test_with_no_reference_tilt_is_unknown_and_so_is_defocus_with_no_pitch():
    with_pitch = shz.measure(frame(), None, BENCH.sensor)
    no_pitch = shz.measure(frame(), None, replace(BENCH.sensor, pitch_um=None))
    assert error_rad(with_pitch) < 0.05
    assert with_pitch.coefficients.to("rad")[2, 0] == pytest.approx(1.2, abs=0.03)
    assert math.isnan(with_pitch.coefficients[1, 1])
    assert math.isnan(no_pitch.coefficients[2, 0])
    assert no_pitch.coefficients.to("rad")[3, 1] == pytest.approx(-0.4, abs=0.03)
    assert codes(with_pitch) == codes(no_pitch) == {"no_reference"}
    told = no_pitch.refit(sensor=BENCH.sensor).coefficients
    np.testing.assert_allclose(told.values, with_pitch.coefficients.values, atol=1e-9)


def test_a_users_pupil_wins_and_refit_equals_measuring_again():
    options = {"pupil": shz.Pupil(170, 180, 100), "method": "A", "degree": 3}
    again = measured(**options)
    assert again.pupil == options["pupil"]
    np.testing.assert_array_equal(
        measured().refit(**options).coefficients.values, again.coefficients.values
    )


def with_spot_changed(shift):
    """A frame whose spot nearest to (175, 215) is moved sideways, or gone; and where it was."""
    lenslets = measured().lenslets
    row = np.linalg.norm(lenslets.centres_px - (175, 215), axis=1).argmin()
    r, c = np.rint(lenslets.spots_px[row]).astype(int)
    image, box = frame(), np.s_[r - 8 : r + 9, c - 8 : c + 9]
    image[box] = np.median(image) if shift is None else np.roll(image[box], shift, axis=1)
    return image, row, lenslets.spots_px[row]


@pytest.mark.parametrize(("shift", "flag"), [(None, shz.SpotFlag.LOST), (3, shz.SpotFlag.OUTLIER)])
def test_lost_and_outlying_spots_leave_the_fit_until_the_user_places_them(shift, flag):
    image, row, true_spot = with_spot_changed(shift)
    result = shz.measure(image, flat(), BENCH.sensor)
    assert np.flatnonzero(result.lenslets.flags & flag).tolist() == [row]
    assert not result.used[row]
    assert error_rad(result) < 0.03
    placed = result.refit(place=[true_spot])
    assert placed.used[row]
    assert placed.lenslets.flags[row] == shz.SpotFlag.PLACED
    assert np.abs(placed.residuals_px[row]).max() < 0.1


def test_excluded_lenslets_leave_the_fit_and_stray_edits_are_reported():
    result = measured()
    edited = result.refit(exclude=[result.lenslets.centres_px[5] + 2, (-90, -90)])
    assert edited.spots_used == result.spots_used - 1
    assert edited.lenslets.flags[5] & shz.SpotFlag.EXCLUDED
    assert codes(edited) == {"edit_ignored"}


@pytest.mark.parametrize("method", "AB")
def test_standard_errors_cover_the_truth_on_repeated_noise(method):
    camera, scores = Camera(exposure=0.04), []
    truth = aberration().resized(7).values[1:]
    for seed in range(20):
        frames = (
            camera.expose(light(BENCH, t), seed=2 * seed + k) for k, t in enumerate((MIXED, ()))
        )
        result = shz.measure(*frames, BENCH.sensor, method=method, degree=7, pupil=BENCH.pupil)
        found = result.coefficients.to("rad")
        scores.append(np.abs(found.values[1:] - truth) / found.errors[1:])
    assert 0.60 < np.mean(np.array(scores) < 1) < 0.76
    assert np.mean(np.array(scores) < 1.96) > 0.90


def scrambled(scatter_px=0.6):
    centres, shape = disc(14, 20)
    moved = centres + np.random.default_rng(0).normal(0, scatter_px, centres.shape)
    return shz.measure(painted(moved, shape), painted(centres, shape), SENSOR)


def many_displaced():
    centres, shape = disc(18, 20)
    moved = centres.copy()
    moved[::8, 0] += 2.5
    return shz.measure(painted(moved, shape), painted(centres, shape), SENSOR)


def turned():
    return shz.measure(frame(), flat(replace(BENCH, rotation_deg=1.5)), BENCH.sensor)


def half_blocked(**options):
    image = frame()
    image[:, 215:] = np.median(image)
    return shz.measure(image, flat(), BENCH.sensor, pupil=BENCH.pupil, **options)


@pytest.mark.parametrize(
    ("code", "attempt"),
    [
        ("saturated", lambda: measured(replace(BENCH, camera=Camera(exposure=2)))),
        ("too_many_modes", lambda: measured(degree=9)),
        ("b_on_annulus", lambda: measured(pupil=replace(BENCH.pupil, obscuration=0.3))),
        ("partial_pupil", half_blocked),
        ("partial_pupil", lambda: measured(replace(BENCH, shape=(350, 210)))),
        (
            "ill_conditioned",
            lambda: measured(pupil=replace(BENCH.pupil, obscuration=0.7), degree=5),
        ),
        ("pitch_mismatch", lambda: measured().refit(sensor=replace(BENCH.sensor, pitch_um=110))),
        ("large_residual", scrambled),
        ("imprecise", lambda: scrambled(0.15)),
        ("many_outliers", many_displaced),
        ("reference_turned", turned),
        ("imprecise", lambda: scrambled(0.15).refit(sensor=shz.Sensor(5, 4))),
        ("unusual_sensor", lambda: measured().refit(sensor=shz.Sensor(5, 2000, 632.8))),
        ("unusual_sensor", lambda: measured().refit(sensor=shz.Sensor(5, 2, 0.6328))),
        ("missing_pixels", lambda: shz.find_spots(np.where(frame() > 2500, np.nan, frame()))),
        ("unreliable", lambda: shz.find_spots(frame(terms=((1, 1, 25.0),)), dark=flat())),
        ("unreliable", lambda: half_blocked(degree=5)),
        ("unreliable", lambda: shz.measure(frame(), None, replace(BENCH.sensor, pitch_um=150))),
    ],
)
def test_doubtful_results_carry_their_warning(code, attempt):
    assert code in codes(attempt())


def test_a_reference_that_is_turned_far_is_unreliable():
    result = shz.measure(frame(), flat(replace(BENCH, rotation_deg=12.0)), BENCH.sensor)
    assert (result.warnings[0].code, result.warnings[0].severity) == (
        "reference_turned",
        "unreliable",
    )


def test_a_users_pupil_ends_the_doubt_about_the_automatic_one():
    image = painted(*grid(20, 15, margin=9))
    result = shz.measure(image, image, SENSOR)
    assert "pupil_uncertain" in codes(result)
    assert "pupil_uncertain" not in codes(result.refit(pupil=shz.Pupil(150, 150, 100)))


@pytest.mark.parametrize("wild", [-1e7, 1e12, -np.inf])
def test_one_wild_pixel_changes_nothing(wild):
    image = frame().astype(float)
    image[100, 100] = wild
    assert error_rad(shz.measure(image, flat(), BENCH.sensor)) < 0.03


def test_a_huge_pedestal_costs_no_precision():
    image, reference = (f.astype(np.uint32) + 2_000_000_000 for f in (frame(), flat()))
    tracker = shz.Tracker(reference, BENCH.sensor)
    assert max(error_rad(tracker.measure(image)) for _ in range(2)) < 0.03


def test_refit_takes_the_calibrated_pupil_of_its_method():
    pupils = {"A": replace(BENCH.pupil, radius=130), "B": BENCH.pupil}
    result = shz.measure(
        frame(), calibration=shz.Calibration(BENCH.sensor, shz.find_spots(flat()), pupils)
    )
    assert result.refit(method="A").pupil == pupils["A"]
    own = shz.Pupil(170, 180, 100)
    assert result.refit(pupil=own).refit(method="A").pupil == own


def test_the_callers_frames_are_left_alone():
    image = frame(replace(BENCH, camera=Camera(hot_pixels=30))).astype(np.float32)
    image.flags.writeable = False
    assert error_rad(shz.measure(image, flat(), BENCH.sensor)) < 0.03


# The later ones were once misjudged: stray light, many hot pixels, and a ghost on a plate.
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 40, 66, 90])
def test_no_case_of_the_sweep_is_wrong_without_a_warning(seed):
    assert sweep.run_case(seed).verdict in ("right", "wrong, with a warning")


def test_a_reflection_does_not_make_a_small_pupil_confidently_wrong():
    assert sweep.run_case(60572).pupil_error < 0.01
