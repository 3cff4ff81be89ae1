"""Frames with the flaws of a laboratory give the right answer, or name the flaw."""

from dataclasses import replace

import numpy as np
import pytest
from benches import BENCH, codes, disc, error_rad, flat, frame, grid, measured, painted, pupil_error

import napari_shzern as shz
from napari_shzern.simulation import Camera, Flaws, SimulatedSensor

SENSOR = shz.Sensor(pixel_size_um=5, focal_length_mm=4, wavelength_nm=500)
SHARP = SimulatedSensor.sized(28, 11.5, rotation_deg=-2.0)
EVERYWHERE = shz.Pupil(200, 200, 600)


def serious(result):
    return {warning.code for warning in result.warnings if warning.severity != "note"}


@pytest.mark.parametrize(
    ("flaws", "said"),
    [
        (Flaws(haze=8), set()),
        (Flaws(reflection=0.3), set()),
        (Flaws(haze=3, leak=0.08), set()),
        (Flaws(ghost=0.15, ghost_offset=(0.2, -0.22)), {"double_spots"}),
    ],
)
def test_stray_light_moves_neither_the_spots_nor_the_pupil(flaws, said):
    bench = replace(SHARP, camera=Camera(exposure=0.5))
    result = shz.measure(frame(replace(bench, flaws=flaws)), flat(bench), bench.sensor)
    assert error_rad(result) < 0.06
    assert pupil_error(result.pupil, bench.pupil) < 0.004
    assert serious(result) == said


def test_the_pupil_is_found_through_speckle():
    bench = replace(SHARP, flaws=Flaws(speckle=0.6), camera=Camera(exposure=0.2))
    assert pupil_error(shz.find_spots(frame(bench)).pupil, bench.pupil) < 0.012


@pytest.mark.parametrize("optics", [{"opening": 0.8}, {"opening": 0.5, "lenses": False}])
def test_the_pupil_is_found_behind_small_openings(optics):
    bench = replace(SHARP, **optics)
    assert pupil_error(shz.find_spots(frame(bench)).pupil, bench.pupil) < 0.005


@pytest.mark.parametrize("rotation", [-8.0, 5.0])
def test_the_wide_spots_of_small_holes_do_not_widen_the_pupil(rotation):
    bench = SimulatedSensor.sized(24, 14.5, rotation_deg=rotation, opening=0.4, lenses=False)
    assert pupil_error(shz.find_spots(frame(bench)).pupil, bench.pupil) < 0.005


@pytest.mark.parametrize("pitch", [18, 19, 20])
def test_lenslets_too_dim_to_give_a_spot_are_still_part_of_the_beam(pitch):
    camera = Camera(exposure=0.075, bit_depth=12, read_noise_electrons=25)
    bench = SimulatedSensor.sized(pitch, 22.5, rotation_deg=13, beam_waist=1.0, camera=camera)
    assert pupil_error(shz.find_spots(flat(bench)).pupil, bench.pupil) < 0.025


@pytest.mark.parametrize("seed", range(3))
def test_a_beam_whose_rim_is_lost_in_the_noise_is_said_to_fade(seed):
    camera = Camera(exposure=0.05, bit_depth=12, read_noise_electrons=25)
    bench = SimulatedSensor.sized(18, 24, rotation_deg=13, beam_waist=0.8, camera=camera)
    said = {w.code: w.message for w in shz.find_spots(bench.frame(seed=seed)).warnings}
    assert "fades away" in said["pupil_uncertain"]


@pytest.mark.parametrize("seed", range(3))
def test_a_small_clean_beam_is_not_doubted(seed):
    bench = SimulatedSensor.sized(7.9, 8.1, rotation_deg=10 * seed, beam_waist=1.7)
    spots = shz.find_spots(bench.frame(seed=seed))
    assert pupil_error(spots.pupil, bench.pupil) < 0.007
    assert not serious(spots)


def test_gamma_is_named_and_does_not_widen_the_pupil():
    result = measured(replace(SHARP, camera=Camera(gamma=2.2, pedestal=0.002)))
    assert serious(result) == {"nonlinear_counts"}
    assert pupil_error(result.pupil, SHARP.pupil) < 0.006


@pytest.mark.parametrize("distance", [0.9, 1.1])
def test_the_pull_of_a_chip_off_focus_is_fitted(distance):
    bench = replace(SHARP, chip_distance=distance)
    result = shz.measure(frame(bench), flat(replace(bench, pupil=EVERYWHERE)), bench.sensor)
    assert result.lenslets.pull == pytest.approx(1 - distance, abs=0.07)
    assert error_rad(result) < 0.05
    assert not serious(result)


def test_the_wings_that_a_window_misses_do_not_shrink_high_modes():
    terms = ((4, 0, 2.0), (3, 1, 2.0))
    assert error_rad(measured(SHARP, terms, pupil=SHARP.pupil), terms) < 0.03


@pytest.mark.parametrize("mosaic", [(1, 0.2, 0.05), (0.3, 1, 0.6), (0.85, 1, 0.9)])
def test_a_colour_mosaic_is_evened_out(mosaic):
    result = measured(replace(BENCH, camera=Camera(mosaic=mosaic)))
    assert error_rad(result) < 0.05
    assert codes(result) == {"colour_mosaic"}


def test_hot_pixels_in_a_mosaic_pass_for_neither_dark_spots_nor_twins():
    camera = Camera(mosaic=(1, 0.3, 0.08), exposure=0.2, hot_pixels=150)
    result = measured(SimulatedSensor.sized(90, 6.5, camera=camera))
    assert error_rad(result) < 0.1
    assert not serious(result)


@pytest.mark.parametrize("pitch", [6.7, 7.8])
def test_a_fine_pitch_is_blind_to_a_reflection_too(pitch):
    bench = SimulatedSensor.sized(pitch, 13.5, rotation_deg=11, camera=Camera(exposure=0.3))
    image = frame(replace(bench, flaws=Flaws(reflection=0.5)))
    result = shz.measure(image, flat(bench), bench.sensor)
    assert result.lenslets.estimator.band_pass
    assert error_rad(result) < 0.15


def test_sharp_spots_on_whole_pixels_are_no_mosaic():
    centres, shape = disc(14, 10)
    assert not codes(shz.find_spots(painted(centres, shape, 0.6))) & {"colour_mosaic"}


def test_a_frame_counter_does_not_hide_clipping():
    image = np.minimum(painted(*disc(10, 20), peaks=9000), 3000)
    image[0, :3] = 60000, 123, 40000
    assert "saturated" in codes(shz.find_spots(image))


def test_a_fine_pitch_may_fill_the_chip():
    centres, shape = grid(30, 6.1, margin=3)
    assert len(shz.find_spots(painted(centres, shape, 0.7))) == len(centres)


@pytest.mark.parametrize("strain", [((0, 0.25), (0.25, 0)), ((0.25, 0), (0, -0.25))])
def test_a_lattice_strained_by_a_quarter_keeps_the_kind_of_its_reference(strain):
    centres, shape = disc(10, 24)
    moves = (centres - centres.mean(axis=0)) @ np.array(strain)
    shape, centres = np.add(shape, 80), centres + 40
    result = shz.measure(painted(centres + moves, shape), painted(centres, shape), SENSOR)
    offsets = result.lenslets.centres_px - centres.mean(axis=0)
    assert result.spots_used == len(centres)
    assert result.lenslets.displacements_px == pytest.approx(offsets @ np.array(strain), abs=0.05)


def displaced(move, count=16, **options):
    """The result for painted spots, each moved by move(offset from the middle in pitches)."""
    centres, shape = disc(count, 20)
    moves = move((centres - centres.mean(axis=0)) / 20)
    image, reference = painted(centres + moves, shape, seed=1), painted(centres, shape)
    return shz.measure(image, reference, SENSOR, **options)


@pytest.mark.parametrize("seed", range(6))
def test_an_actuator_is_kept_and_a_glint_is_dropped(seed):
    rng = np.random.default_rng(seed)
    at, sigma, way = rng.uniform(-3, 3, 2), rng.uniform(0.7, 1.5), rng.uniform(0, 6.28)

    def move(offsets):
        apart = (offsets - at) / sigma
        moves = 3 * apart * np.exp(-(apart**2).sum(axis=1, keepdims=True) / 2)
        glint = np.linalg.norm(offsets - (5.5, -2.5), axis=1).argmin()
        moves[glint] += 2 * np.array([np.cos(way), np.sin(way)])
        return moves

    result = displaced(move)
    assert result.outliers_dropped == 1
    assert result.refit(keep_outliers=True).spots_used == result.spots_used + 1


def test_a_vortex_is_named_and_a_slight_turn_of_the_camera_is_not():
    def around(offsets):
        return offsets[:, ::-1] * (1, -1)

    # One wave round the centre: a slope of λ/2πr.
    pull_px = 0.5 * 4000 / 5 / (2 * np.pi * 100)
    vortex = displaced(lambda o: pull_px * around(o) / (o**2).sum(axis=1, keepdims=True))
    assert "not_a_gradient" in codes(vortex)
    assert "not_a_gradient" not in codes(displaced(lambda o: 0.15 * around(o)))


def test_close_twins_are_named():
    centres, shape = disc(14, 24)
    spread = centres + 0.03 * (centres - centres.mean(axis=0))
    assert "double_spots" in codes(shz.find_spots(painted(np.vstack([centres, spread]), shape, 2)))


def test_the_degree_rises_with_what_few_spots_hold():
    bench, terms = SimulatedSensor.sized(24, 6.4), ((2, 0, 0.5), (3, 1, 0.8), (4, -4, 0.5))
    assert measured(bench, terms[:1]).degree == 2
    result = measured(bench, terms)
    assert (result.degree, serious(result)) == (4, set())
    assert error_rad(result, terms) < 0.06


def test_modes_left_out_are_stated_in_the_users_unit():
    result = measured(terms=((2, 0, 0.5), (4, 0, 0.6), (3, 3, 0.8)), degree=2)
    [warning] = result.warnings_in("rad")
    assert warning.code == "modes_left_out"
    assert float(warning.message.split(" rad RMS")[0].split()[-1]) == pytest.approx(1, abs=0.1)
    assert " µm RMS" in result.warnings[0].message


def test_one_cause_gives_one_message_that_names_its_frame():
    bright = replace(BENCH, camera=Camera(exposure=2))
    [warning] = shz.measure(frame(), shz.find_spots(flat(bright)), BENCH.sensor).warnings
    assert warning.message.startswith("The reference has saturated")
    assert [warning.code for warning in measured(bright).warnings] == ["saturated"]


def test_extreme_ultraviolet_is_not_unusual():
    result = measured().refit(sensor=replace(BENCH.sensor, wavelength_nm=13.5))
    assert "unusual_sensor" not in codes(result)


def test_an_automatic_pupil_adds_its_doubt_to_the_errors():
    result = measured(terms=((2, 0, 30.0),))
    given = result.refit(pupil=result.pupil).coefficients.error(2, 0)
    radius = result.lenslets.pupil_errors_px[2] / result.pupil.radius
    expected = np.hypot(given, 2 * radius * result.coefficients[2, 0])
    assert result.coefficients.error(2, 0) == pytest.approx(expected, rel=0.02)
    assert expected > 3 * given


def test_a_region_of_the_camera_is_measured_against_the_whole_reference():
    region = np.s_[17:-9, 25:]
    whole = measured()
    calibration = shz.Calibration(BENCH.sensor, shz.find_spots(flat()), {"B": whole.pupil})
    for options in ({"reference": flat(), "sensor": BENCH.sensor}, {"calibration": calibration}):
        result = shz.measure(frame()[region], origin_px=(17, 25), **options)
        assert (result.coefficients - whole.coefficients).to("rad").rms < 0.01
        assert result.pupil.col == pytest.approx(whole.pupil.col - 25, abs=0.1)
        tracker = shz.Tracker(origin_px=(17, 25), **options)
        assert max(error_rad(tracker.measure(frame()[region])) for _ in range(2)) < 0.03
    with pytest.raises(shz.ShzernError, match="origin_px"):
        shz.measure(frame()[region], flat(), BENCH.sensor)
