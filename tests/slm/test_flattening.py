import shutil
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from slm_benches import HIDDEN, SMALL_SENSOR, Recorder, codes, registered, small_bench

from napari_shzern import Calibration, PatternFile, find_spots, paper_procedure
from napari_shzern.problems import CancelledError, DeviceError, InputError, ShzernError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.slm import LiveFeed, flatten
from napari_shzern.zernike import DEFOCUS, TILT, Coefficients


def assert_best_is_shown(result, recorder):
    best = int(np.argmin(result.rms_rad))
    assert np.array_equal(recorder.shown[-1], recorder.shown[best])
    assert np.array_equal(recorder.shown[-1], result.slm.pattern().grey)


def test_each_iteration_subtracts_the_gains_share():
    bench = small_bench()
    steps = []
    result = flatten(registered(bench), bench.rig, gain=0.5, iterations=2, progress=steps.append)
    assert result.rms_rad == pytest.approx(HIDDEN.rms * np.array([1, 0.5, 0.25]), rel=0.08)
    assert steps[-1].rms_rad == result.rms_rad
    assert (result.outcome, codes(result)) == ("not_converged", ["not_converged"])

    again = flatten(result.slm, bench.rig)
    assert again.rms_rad[0] == pytest.approx(result.rms_rad[-1], abs=0.02)
    assert again.outcome == "converged"


def test_tilt_and_defocus_can_be_left_out():
    bench = small_bench()
    result = flatten(registered(bench), bench.rig, leave_out=TILT + DEFOCUS)
    assert result.outcome == "converged"
    assert bench.residual_rad(TILT + DEFOCUS) < 0.06
    assert bench.residual_rad() == pytest.approx(np.hypot(0.8, 0.6), abs=0.05)


def test_an_annular_beam_is_flattened():
    bench = small_bench(sensor=SimulatedSensor.sized(16, 12.5, obscuration=0.3))
    slm = replace(registered(bench), aperture=replace(bench.slm.disc, obscuration=0.29))
    assert flatten(slm, bench.rig).outcome == "converged"
    assert bench.residual_rad() < 0.06


def test_with_no_reference_tilt_is_left_and_named():
    bench = small_bench()
    result = flatten(registered(bench), replace(bench.rig, reference=None))
    # What is left is what the sensor makes of a plane wave when it has no reference.
    own_error = bench.rig.measure(bench.reference, None).coefficients.to("rad").rms
    assert bench.residual_rad(TILT) == pytest.approx(own_error, abs=0.03)
    assert result.slm.flat.coefficients[1, 1] == 0
    (caution,) = (each for each in result.warnings if each.code == "modes_not_corrected")
    assert "see tilt, so" in caution.message


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_reference_through_the_same_optics_is_noticed(calibrated):
    bench = small_bench()
    rig = replace(bench.rig, reference=bench.grab())
    if calibrated:
        saved = Calibration(rig.sensor, find_spots(rig.reference))
        rig = replace(rig, reference=None, options={"calibration": saved})
    result = flatten(registered(bench), rig)
    assert codes(result) == ["reference_hides_aberration"]
    assert bench.residual_rad() > 1


@pytest.mark.parametrize("wrong", [{"sign": -1}, {"gain": 0.3}])
def test_divergence_halts_and_restores_the_best(wrong):
    recorder = Recorder(small_bench())
    result = flatten(registered(recorder.bench, **wrong), recorder.rig)
    assert (result.outcome, codes(result)[0]) == ("diverged", "diverged")
    assert len(result.rms_rad) <= 3
    assert (result.slm.flat, result.slm.registration) == (None, None)
    assert result.residual_rad == result.rms_rad[0]
    assert_best_is_shown(result, recorder)


def test_a_loop_that_gets_nowhere_says_so_and_changes_nothing(monkeypatch):
    monkeypatch.setattr("napari_shzern.slm.timing._HOLDS", ((0.0, 1),))
    bench = small_bench()
    result = flatten(registered(bench), replace(bench.rig, output=small_bench()), iterations=50)
    assert (result.outcome, result.slm.flat) == ("not_converged", None)
    assert "does not see" in result.warnings[0].message


def darkness(recorder):
    return SMALL_SENSOR.camera.expose(np.zeros(SMALL_SENSOR.shape))


def half_the_beam(recorder):
    frame = recorder.bench.grab()
    frame[:, : frame.shape[1] // 2] = darkness(recorder)[:, : frame.shape[1] // 2]
    return frame


def unplugged(recorder):
    raise DeviceError("The camera is unplugged.")


def raising(error):
    def fault(recorder):
        raise error

    return fault


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        (darkness, "spots_lost"),
        (half_the_beam, "spots_lost"),
        (unplugged, "camera_stopped"),
        (raising(ShzernError("The camera is off.")), "camera_stopped"),
        (raising(TimeoutError()), "camera_stopped"),
        (lambda recorder: None, "camera_stopped"),
        (lambda recorder: np.zeros((*SMALL_SENSOR.shape, 3)), "camera_stopped"),
        (lambda recorder: recorder.frames[-1], "camera_stopped"),
    ],
)
def test_a_fault_halts_and_restores_the_best(fault, outcome):
    recorder = Recorder(small_bench(), after=2, fault=fault)
    result = flatten(registered(recorder.bench), recorder.rig)
    assert (result.outcome, codes(result)[0]) == (outcome, outcome)
    assert len(result.rms_rad) == 2
    assert not np.array_equal(recorder.shown[-2], recorder.shown[-1])
    assert_best_is_shown(result, recorder)


def test_darkness_from_the_start_changes_nothing():
    recorder = Recorder(small_bench(), after=0, fault=darkness)
    result = flatten(registered(recorder.bench), recorder.rig)
    assert (result.outcome, result.rms_rad, result.slm.flat) == ("spots_lost", (), None)


def test_an_output_that_fails_halts_and_keeps_the_best_flat():
    bench = small_bench()

    class Failing(Recorder):
        def show(self, grey):
            if len(self.shown) == 2:
                raise DeviceError("The screen is unplugged.")
            super().show(grey)

    recorder = Failing(bench)
    result = flatten(registered(bench), recorder.rig)
    assert result.outcome == "slm_failed"
    assert result.warnings[0].message == "The screen is unplugged."
    assert np.array_equal(result.slm.pattern().grey, recorder.shown[1])


def test_a_pattern_file_that_cannot_be_written_halts_and_keeps_the_best_flat(tmp_path):
    folder = tmp_path / "share"
    folder.mkdir()
    bench, file = small_bench(), PatternFile(folder / "pattern.png")

    class Unmounted(Recorder):
        def show(self, grey):
            if len(self.shown) == 2:
                shutil.rmtree(folder, ignore_errors=True)
            file.show(grey)
            super().show(grey)

    recorder = Unmounted(bench)
    result = flatten(registered(bench), recorder.rig)
    assert result.outcome == "slm_failed"
    assert np.array_equal(result.slm.pattern().grey, recorder.shown[1])


def test_stop_cuts_a_long_settling_short_and_restores_the_best():
    recorder = Recorder(small_bench())
    polls = []

    def stop_while_settling(step):
        polls.append(step)
        if len(polls) == 4:
            raise CancelledError("Stopped.")

    rig = replace(recorder.rig, settle_s=3600)
    result = flatten(registered(recorder.bench), rig, progress=stop_while_settling)
    assert (result.outcome, result.warnings, recorder.frames) == ("stopped", (), [])


def test_a_fault_of_the_callers_still_restores_the_best():
    recorder = Recorder(small_bench())
    with pytest.raises(ZeroDivisionError):
        flatten(
            registered(recorder.bench),
            recorder.rig,
            progress=lambda _: 1 / (3 - len(recorder.shown)),
        )
    assert np.array_equal(recorder.shown[-1], recorder.shown[1])


def test_frames_are_taken_only_once_the_slm_has_settled():
    waits = []

    class Timed(Recorder):
        def show(self, grey):
            super().show(grey)
            self.sent_at = time.monotonic()

        def grab(self):
            waits.append(time.monotonic() - self.sent_at)
            return super().grab()

    recorder = Timed(small_bench())
    flatten(registered(recorder.bench), replace(recorder.rig, settle_s=0.08), iterations=1)
    assert len(waits) == 3
    assert min(waits) >= 0.08


def test_a_live_feed_counts_no_repeat_and_skips_the_frames_under_way():
    feed, grabbed = LiveFeed(), []
    buffer = np.array([0])
    feed.push(buffer)
    waiter = threading.Thread(target=lambda: grabbed.append(feed.grab()))
    waiter.start()
    for number in (0, 0, 0, 1, 1, 1, 2, 2, 2):
        waiter.join(0.02)
        buffer[0] = number
        feed.push(buffer)
    while waiter.is_alive():
        buffer += 1
        feed.push(buffer)
        waiter.join(0.05)
    assert grabbed[0][0] >= 3
    assert grabbed[0] is not buffer


def test_a_live_feed_that_stops_halts_the_loop():
    bench = small_bench()
    result = flatten(registered(bench), replace(bench.rig, camera=LiveFeed(timeout_s=0.01)))
    assert result.outcome == "camera_stopped"
    assert "No new frame" in result.warnings[0].message


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gain": 0}, "gain"),
        ({"gain": 2}, "cannot converge"),
        ({"iterations": 0}, "iterations"),
        ({"leave_out": [(2, 1)]}, "not a Zernike mode"),
        ({"leave_out": (2, 0)}, r"\(n, m\)"),
    ],
)
def test_bad_options_are_refused_before_anything_is_shown(options, cause):
    recorder = Recorder(small_bench())
    with pytest.raises(InputError, match=cause):
        flatten(recorder.bench.slm, recorder.rig, **options)
    assert recorder.shown == []


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda bench: flatten(bench.rig, bench.slm), "Slm first"),
        (lambda bench: replace(bench.rig, camera=bench.grab), r"grab\(\)"),
        (lambda bench: replace(bench.rig, output="slm.png"), r"show\(grey\)"),
        (lambda bench: replace(bench.rig, sensor=SMALL_SENSOR), "needs a Sensor"),
        (lambda bench: replace(bench.rig, options={"degre": 3}), "no option degre"),
    ],
)
def test_a_rig_that_is_put_together_wrongly_says_how(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt(small_bench())


def test_the_loop_needs_a_wavelength_from_one_end():
    bench = small_bench()
    slm = replace(registered(bench), wavelength_nm=None)
    assert flatten(slm, bench.rig, iterations=1).slm.wavelength_nm == 632.8
    colourless = replace(bench.rig, sensor=replace(bench.rig.sensor, wavelength_nm=None))
    with pytest.raises(InputError, match="wavelength"):
        flatten(slm, colourless)
    green = flatten(replace(slm, wavelength_nm=532), bench.rig, iterations=1)
    assert "wavelength_mismatch" in codes(green)


KNOWN = Coefficients.from_modes({(2, -2): 2.0, (3, 1): 1.0, (4, 0): 0.5}, "rad")


def test_the_papers_procedure_gives_back_the_known_aberration():
    bench = small_bench(inverted=True)
    result = paper_procedure(registered(bench, sign=-1), bench.rig, KNOWN)
    assert list(result.fits) == ["A", "B"]
    for method, fit in result.fits.items():
        (measurement,) = fit.measurements
        assert measurement.method == method
        assert (measurement.coefficients.to("rad") - KNOWN).rms < 0.06
        assert fit.pupil.radius == pytest.approx(SMALL_SENSOR.pupil.radius, rel=0.02)
    assert bench.residual_rad() < 0.06


def test_the_procedure_does_not_hide_the_sensors_scale_in_the_gain():
    bench = small_bench()
    result = paper_procedure(registered(bench, gain=1.2), bench.rig, KNOWN)
    assert result.fits["B"].error_before_um < 0.015


def test_the_procedure_goes_no_further_than_a_halted_flattening():
    bench = small_bench()
    result = paper_procedure(registered(bench, sign=-1), bench.rig, KNOWN)
    assert (result.fits, result.aberrated_frame, codes(result)[0]) == ({}, None, "diverged")
    with pytest.raises(InputError, match="not zero"):
        paper_procedure(bench.slm, bench.rig, KNOWN * 0)


@pytest.mark.parametrize("fault", [unplugged, darkness])
def test_a_fault_in_the_procedures_last_frame_does_not_lose_the_flat(fault):
    recorder = Recorder(small_bench(), after=4, fault=fault)
    slm = registered(recorder.bench)
    result = paper_procedure(slm, recorder.rig, KNOWN, iterations=1)
    assert (result.fits, codes(result)[0]) == ({}, "procedure_halted")
    assert np.array_equal(recorder.shown[-1], result.flattening.slm.pattern().grey)
