from dataclasses import replace

import imageio.v3 as iio
import numpy as np
import pytest
from benches import codes
from calibration_bench import (
    BENCH,
    KNOWN,
    distance,
    known_frames,
    known_measurements,
    measured,
    misjudged,
    reference,
    shifted,
)
from shared_data import bench_truth, shared

from napari_shzern.calibration import error_landscape, optimise_pupil, search
from napari_shzern.calibration.objective import PupilObjective
from napari_shzern.calibration.sensitivity import pupil_sensitivity
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Sensor, measure
from napari_shzern.problems import CancelledError, InputError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.spots import find_spots
from napari_shzern.zernike import Coefficients, paper_aberration, zernike_basis

OFF = shifted(BENCH.pupil, 0.05, -0.05, 0.05)


def starting_at(pupil, measurements=None):
    return [result.refit(pupil=pupil) for result in measurements or known_measurements()]


@pytest.mark.parametrize("method", ["A", "B"])
def test_the_pupil_is_found_from_five_per_cent_off(method):
    fit = optimise_pupil(starting_at(OFF), KNOWN, method=method)
    assert distance(fit.pupil, BENCH.pupil) < 0.005
    assert (fit.method, fit.start, fit.used_fallback) == (method, OFF, False)
    assert fit.error_after_um < fit.error_before_um / 5
    assert not fit.warnings


@pytest.mark.parametrize("method", ["A", "B"])
def test_the_pupil_of_frames_simulated_elsewhere_is_found(method):
    truth = bench_truth("paper")
    sensor = Sensor(truth["pixel_size_um"], truth["focal_length_mm"], truth["wavelength_nm"])
    true, names = Pupil(**truth["pupil"]), ("3_zerns_1", "3_zerns_2", "sub_zerns_1")
    spots = find_spots(iio.imread(shared("optics/paper/reference.png")))
    results = [measure(iio.imread(shared(f"optics/paper/{n}.png")), spots, sensor) for n in names]
    for offsets in [(0.05, 0.05, 0.05), (-0.05, 0.05, -0.05)]:
        start = starting_at(shifted(true, *offsets), results)
        fit = optimise_pupil(start, [paper_aberration(name) for name in names], method=method)
        assert distance(fit.pupil, true) < 0.005


def test_the_errors_are_those_that_measure_gives_with_each_pupil():
    fit = optimise_pupil(starting_at(OFF), KNOWN, method="A")
    for pupil, reported in ((OFF, fit.error_before_um), (fit.pupil, fit.error_after_um)):
        squares = [
            (measure(f, reference(), BENCH.sensor, method="A", pupil=pupil).coefficients - k).rms
            ** 2
            for f, k in zip(known_frames(), KNOWN, strict=True)
        ]
        assert reported == pytest.approx(np.sqrt(np.mean(squares)), rel=1e-6)


@pytest.mark.parametrize("method", ["A", "B"])
def test_the_objective_is_smooth_as_lenslets_enter_and_leave(method):
    results = [result.refit(method=method) for result in known_measurements()[:1]]
    objective = PupilObjective(results, [KNOWN[0].to("um", BENCH.sensor.wavelength_nm)])
    pupils = [shifted(BENCH.pupil, 0.3 * t, 0, t) for t in np.linspace(-0.1, -0.06, 101)]
    assert len({int((results[0].refit(pupil=p).lit_fraction > 0).sum()) for p in pupils[::25]}) > 1
    steps = np.diff([objective(pupil) for pupil in pupils])
    assert np.abs(np.diff(steps)).max() < 0.02 * np.abs(steps).mean()


def test_an_annulus_keeps_its_obscuration():
    bench = SimulatedSensor.sized(20, 17, obscuration=0.3, lattice_kind="hexagonal")
    known = paper_aberration("3_zerns_2")
    start = shifted(bench.pupil, -0.04, 0.03, 0.04)
    result = measure(bench.frame(known, seed=1), bench.frame(), bench.sensor, pupil=start)
    fit = optimise_pupil([result], [known], method="A")
    assert fit.pupil.obscuration == 0.3
    assert distance(fit.pupil, bench.pupil) < 0.005


def test_grid_and_simplex_take_over_when_the_descent_stalls(monkeypatch):
    monkeypatch.setitem(search._PAPER_RULES, "maxiter", 1)
    stages = []
    start = starting_at(shifted(BENCH.pupil, 0.12, -0.1, -0.1))[:1]
    fit = optimise_pupil(start, KNOWN[:1], method="A", progress=lambda s: stages.append(s.stage))
    assert fit.used_fallback
    assert list(dict.fromkeys(stages)) == ["L-BFGS-B", "grid search", "simplex"]
    assert distance(fit.pupil, BENCH.pupil) < 0.005


def test_a_start_too_far_off_is_warned_of():
    start = starting_at(shifted(BENCH.pupil, 0, 0, -0.25), known_measurements()[:1])
    fit = optimise_pupil(start, KNOWN[:1], method="A")
    assert "pupil_out_of_reach" in codes(fit)
    assert fit.error_after_um < fit.error_before_um


def test_pure_tilt_leaves_the_centre_alone_and_says_so():
    result, known = measured({(1, 1): 9.0, (1, -1): -5.0}, pupil=OFF)
    fit = optimise_pupil([result], [known])
    warning = next(each for each in fit.warnings if each.code == "pupil_unconstrained")
    assert "pupil's centre," in warning.message
    assert (fit.pupil.row, fit.pupil.col) == pytest.approx((OFF.row, OFF.col))
    assert fit.pupil.radius == pytest.approx(BENCH.pupil.radius, rel=0.02)


def test_a_cylinder_cannot_pin_the_centre_along_its_axis():
    # 4·√3·x², whose ridge runs along the rows' direction.
    result, known = measured({(2, 0): 4.0, (2, 2): 4.0 * np.sqrt(2)}, pupil=OFF)
    fit = optimise_pupil([result], [known])
    assert "pupil's row," in fit.warnings[0].message
    assert fit.pupil.row == pytest.approx(OFF.row)
    assert fit.pupil.col == pytest.approx(BENCH.pupil.col, abs=0.005 * BENCH.pupil.radius)


def test_an_aberration_lost_in_the_noise_moves_nothing():
    result, known = measured({(3, 1): 0.002}, pupil=OFF)
    fit = optimise_pupil([result], [known])
    assert fit.pupil == OFF
    assert "centre and radius" in fit.warnings[0].message


def test_a_weak_aberration_gives_an_uncertain_pupil():
    result, known = measured({(2, 0): 1.0, (3, 3): 0.12})
    assert "pupil_imprecise" in codes(optimise_pupil([result], [known.without([(3, 3)])]))


@pytest.mark.parametrize("wrong", [-KNOWN[0], KNOWN[1], replace(KNOWN[0], unit="waves")])
def test_a_wrong_sign_frame_or_unit_is_not_usable(wrong):
    fit = optimise_pupil(known_measurements()[:1], [wrong], method="A")
    assert {w.code: w.severity for w in fit.warnings}["known_mismatch"] == "unreliable"
    assert not fit.usable


def test_a_wrong_focal_length_shows_as_a_pupil_off_the_light():
    result, known = measured({(2, 0): 6.0})
    fit = optimise_pupil([result.refit(sensor=misjudged(1.12))], [known])
    assert "pupil_off_the_light" in codes(fit)


def test_known_modes_past_the_degree_are_warned_of():
    fit = optimise_pupil([known_measurements()[0].refit(degree=3)], KNOWN[:1])
    assert "known_beyond_degree" in codes(fit)
    assert fit.usable


def test_with_no_reference_the_unknown_tilt_is_left_out():
    known = KNOWN[0] + Coefficients.from_modes({(1, 1): 5.0}, "rad")
    result = measure(BENCH.frame(known), None, BENCH.sensor, method="A")
    fit = optimise_pupil([result], [known])
    assert fit.usable
    assert fit.error_after_um < 0.1 * known.to("um", BENCH.sensor.wavelength_nm).rms


def test_progress_only_improves_and_can_cancel():
    steps = []

    def stop_soon(step):
        steps.append(step)
        if len(steps) == 20:
            raise CancelledError("Stopped.")

    with pytest.raises(CancelledError):
        optimise_pupil(starting_at(OFF), KNOWN, progress=stop_soon)
    assert len(steps) == 20
    assert all(np.diff([step.error_um for step in steps]) <= 0)
    assert all(np.diff([0, *(step.fraction for step in steps), 1]) > 0)
    assert steps[-1].pupil != OFF


@pytest.mark.parametrize(
    ("count", "known", "cause"),
    [
        (0, [], "At least one"),
        (2, KNOWN, "frames number 2"),
        (1, [{(2, 0): 1}], "as Coefficients"),
        (1, KNOWN[0], "a list"),
        (1, [Coefficients.from_modes({(0, 0): 3.0})], "no mode"),
    ],
)
def test_bad_input_is_refused(count, known, cause):
    with pytest.raises(InputError, match=cause):
        optimise_pupil(known_measurements()[:count], known)


def test_sensitivity_matches_numerical_derivatives():
    rng = np.random.default_rng(0)
    known = Coefficients(rng.normal(size=21))
    x, y = rng.uniform(-0.7, 0.7, (2, 200))
    step = 1e-6
    # A pupil further down sees the wavefront from lower y.
    changed = [(x, y - step), (x + step, y), (x * (1 + step), y * (1 + step))]
    slopes = np.transpose([known.evaluate(*at) - known.evaluate(x, y) for at in changed]) / step
    expected = np.linalg.lstsq(zernike_basis(5, x, y), slopes)[0][1:]
    assert pupil_sensitivity([known], 5, frozenset()) == pytest.approx(expected, abs=1e-3)


def test_the_landscape_is_lowest_at_the_marked_optimum_and_agrees_with_measure():
    fit = optimise_pupil(known_measurements()[:1], KNOWN[:1], method="A")
    done = []
    slices = error_landscape(fit, done.append)
    assert done[-1] == 1
    for each in slices:
        j, i = np.unravel_index(each.errors_um.argmin(), each.errors_um.shape)
        assert (each.x_px[i], each.y_px[j]) == pytest.approx(each.optimum_px)
    centre = slices[0]
    assert (centre.x_name, centre.y_name) == ("column", "row")
    there = fit.measurements[0].refit(
        pupil=replace(fit.pupil, col=centre.x_px[9], row=centre.y_px[3])
    )
    assert centre.errors_um[3, 9] == pytest.approx((there.coefficients - KNOWN[0]).rms, rel=0.05)
