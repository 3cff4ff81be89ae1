import pickle
from dataclasses import replace

import numpy as np
import pytest
from benches import BENCH, MIXED, codes, error_rad, flat, frame, grid, painted, pupil_error

import napari_shzern as shz
from napari_shzern.measurement.setup import Setup
from napari_shzern.problems import DeviceError
from napari_shzern.simulation import Camera
from napari_shzern.spots.windows import Windows

# The x tilt that moves every spot of the bench by one pixel.
PIXEL_RAD = BENCH.sensor.slope_um_per_px(BENCH.pupil.radius) / 2 * 2 * np.pi / 0.6328


@pytest.fixture(params=["opencl", "numpy"])
def tracker(request):
    tracker = shz.Tracker(flat(), BENCH.sensor, backend=request.param)
    tracker.measure(frame())
    return tracker


@pytest.fixture
def searches(monkeypatch):
    """A list that grows whenever spots are looked for from scratch."""
    calls, pair = [], Setup.pair
    monkeypatch.setattr(Setup, "pair", lambda *args: calls.append(1) or pair(*args))
    return calls


def apart_rad(result, image, **options):
    fresh = shz.measure(image, flat(), BENCH.sensor, **options)
    return (result.coefficients - fresh.coefficients).to("rad").rms


def test_following_is_as_accurate_as_measuring_from_scratch(tracker, searches):
    images = [frame(terms=((2, 0, 1 + step), (3, 3, 0.3 * step)), seed=step) for step in range(3)]
    results = [tracker.measure(image) for image in images]
    assert not searches
    for result, image in zip(results, images, strict=True):
        assert result.backend == result.settings.backend
        # Well within the noise, which is 0.015 rad here.
        assert apart_rad(result, image, pupil=result.pupil) < 0.008
    fresh = shz.measure(images[-1], flat(), BENCH.sensor)
    np.testing.assert_allclose(results[-1].lenslets.flux, fresh.lenslets.flux, rtol=0.1)
    np.testing.assert_allclose(results[-1].coefficients.errors, fresh.coefficients.errors, rtol=0.3)


def test_a_drift_past_a_whole_pitch_is_followed(tracker, searches):
    for shift in range(2, 28, 2):
        result = tracker.measure(np.roll(frame(seed=shift), shift, axis=1))
    assert result.coefficients.to("rad")[1, 1] == pytest.approx(0.8 + 26 * PIXEL_RAD, rel=0.005)
    assert not searches


def test_a_drift_is_kept_when_spots_that_fill_the_chip_are_found_again(searches):
    centres, _ = grid(22, 14, margin=-50)
    frames = [painted(centres + np.array([0, shift]), (160, 160)) for shift in range(0, 32, 2)]
    tracker = shz.Tracker(frames[0], BENCH.sensor)
    moved = [np.nanmean(tracker.measure(f).lenslets.displacements_px[:, 1]) for f in frames]
    np.testing.assert_allclose(moved, range(0, 32, 2), atol=0.02)
    assert len(searches) > 1


@pytest.mark.parametrize("shift", [5, 9, 14, 19, 20, 22])
def test_a_sudden_jump_is_never_mispaired(tracker, shift):
    image = np.roll(frame(seed=2), shift, axis=1)
    tilt = tracker.measure(image).coefficients.to("rad")[1, 1]
    assert tilt == pytest.approx(0.8 + shift * PIXEL_RAD, rel=0.005)


def test_a_sudden_strong_defocus_is_found_again(tracker):
    assert error_rad(tracker.measure(frame(terms=((2, 0, 35.0),))), ((2, 0, 35.0),)) < 0.2


@pytest.mark.parametrize("change", [{"radius": 120}, {"radius": 137}, {"col": 183}])
def test_a_changed_beam_gets_a_new_pupil(tracker, change):
    bench = replace(BENCH, pupil=replace(BENCH.pupil, **change))
    assert pupil_error(tracker.measure(frame(bench)).pupil, bench.pupil) < 0.005


def test_lenslets_that_go_dark_leave_and_come_back(tracker):
    everyone = tracker.measure(frame()).spots_used
    dead = replace(BENCH, dead_lenslets=((1, 1),))
    assert tracker.measure(frame(dead)).spots_used == everyone - 1
    assert tracker.measure(frame()).spots_used == everyone


def test_an_outlier_leaves_and_comes_back(tracker):
    clean = tracker.measure(frame())
    r, c = np.rint(clean.lenslets.spots_px[0]).astype(int)
    image, box = frame(), np.s_[r - 8 : r + 9, c - 8 : c + 9]
    image[box] = np.roll(image[box], 2, axis=1)
    assert tracker.measure(image).spots_used == clean.spots_used - 1
    assert tracker.measure(frame()).spots_used == clean.spots_used


@pytest.mark.parametrize(
    "bad", [np.zeros(BENCH.shape, "u2"), np.full(BENCH.shape, np.nan), flat()[:100], flat() // 4000]
)
def test_a_bad_frame_raises_and_the_next_is_measured(tracker, bad):
    with pytest.raises(shz.ShzernError):
        tracker.measure(bad)
    assert error_rad(tracker.measure(frame())) < 0.03


def test_warnings_follow_the_frames(tracker):
    for exposure, expected in (
        (1.2, {"saturated"}),
        (0.8, set()),
        (0.02, {"low_signal"}),
    ):
        image = frame(replace(BENCH, camera=Camera(exposure=exposure)))
        assert codes(tracker.measure(image)) == expected


@pytest.mark.parametrize("flaw", ["hot pixels", "dark", "nan"])
def test_flawed_frames_are_followed_too(flaw, searches):
    bench = replace(BENCH, camera=Camera(hot_pixels=60 * (flaw == "hot pixels")))
    dark = np.random.default_rng(0).uniform(0, 300, BENCH.shape) if flaw == "dark" else None

    def spoil(image):
        if flaw == "nan":
            return np.where(np.arange(image.size).reshape(image.shape) % 1009, image, np.nan)
        return image if dark is None else image + dark

    tracker = shz.Tracker(spoil(flat(bench)), BENCH.sensor, dark=dark)
    results = [tracker.measure(spoil(frame(bench, seed=seed))) for seed in (1, 2, 3)]
    assert len(searches) == 1
    assert max(map(error_rad, results)) < 0.04


def test_earlier_results_are_not_changed_by_later_frames(tracker):
    result = tracker.measure(frame())
    spots = result.lenslets.spots_px.copy()
    tracker.measure(np.roll(frame(), 1, axis=0))
    np.testing.assert_array_equal(result.refit().lenslets.spots_px, spots)


def test_a_pickled_tracker_goes_on_where_it_was(tracker, searches):
    copy = pickle.loads(pickle.dumps(tracker))
    values = [t.measure(frame(seed=9)).coefficients.values for t in (tracker, copy)]
    np.testing.assert_array_equal(*values)
    assert not searches


def test_a_device_that_fails_midway_gives_a_warning_and_the_numpy_result(monkeypatch):
    tracker = shz.Tracker(flat(), BENCH.sensor, backend="opencl")
    tracker.measure(frame())

    def fail(*_):
        raise DeviceError("The device is gone.")

    monkeypatch.setattr(Windows, "_run", fail)
    result = tracker.measure(frame(terms=MIXED, seed=4))
    assert (result.backend, codes(result)) == ("numpy", {"device_failed"})
    assert error_rad(result) < 0.03


def test_the_degree_rises_when_few_spots_come_to_hold_more():
    bench, terms = shz.SimulatedSensor.sized(24, 6.4), ((3, 1, 0.2),)
    tracker = shz.Tracker(flat(bench), bench.sensor)
    assert tracker.measure(frame(bench, ())).degree == 2
    assert error_rad(tracker.measure(frame(bench, terms)), terms) < 0.04


def test_a_mosaic_is_followed(searches):
    bench = replace(BENCH, camera=Camera(mosaic=(1, 0.3, 0.1)))
    tracker = shz.Tracker(flat(bench), bench.sensor)
    assert max(error_rad(tracker.measure(frame(bench, seed=seed))) for seed in (1, 2)) < 0.05
    assert len(searches) == 1
