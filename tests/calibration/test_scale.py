import math
from dataclasses import replace

import numpy as np
import pytest
from benches import codes, grid, painted
from calibration_bench import BENCH, misjudged, point_source_frame, reference, tilted_frame

from napari_shzern.calibration import (
    focal_length_from_distances,
    focal_length_from_tilts,
    pixel_size_from_pitch,
)
from napari_shzern.calibration.frames import inherited_warnings
from napari_shzern.measurement import measure
from napari_shzern.problems import Caution, InputError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.spots import find_spots
from napari_shzern.zernike import Coefficients

TRUE_MM = BENCH.sensor.focal_length_mm
TILTS = [-12.0, -6.0, 2.0, 7.0, 12.0]
DISTANCES = [60.0, 90.0, 150.0, 400.0, -120.0]


def measure_all(frames, factor=1.05, spots=None):
    return [measure(f, spots or reference(), misjudged(factor), backend="numpy") for f in frames]


@pytest.fixture(scope="module")
def tilted():
    return measure_all(map(tilted_frame, TILTS))


@pytest.fixture(scope="module")
def curved():
    return measure_all(map(point_source_frame, DISTANCES), 0.95)


def test_tilts_recover_a_focal_length_entered_five_per_cent_wrong(tilted):
    fit = focal_length_from_tilts(tilted, TILTS)
    assert fit.focal_length_mm == pytest.approx(TRUE_MM, rel=0.005)
    assert fit.sensor == replace(BENCH.sensor, focal_length_mm=fit.focal_length_mm)
    assert fit.measured == pytest.approx(TRUE_MM * np.array(TILTS), abs=0.3)
    assert not fit.warnings


def test_distances_recover_a_focal_length_entered_five_per_cent_wrong(curved):
    fit = focal_length_from_distances(curved, DISTANCES)
    assert fit.focal_length_mm == pytest.approx(TRUE_MM, rel=0.005)
    assert not fit.warnings


def test_a_gaussian_beam_on_an_annulus_neither_biases_nor_worries_a_point_source_fit():
    bench = SimulatedSensor.sized(24, 13.5, obscuration=0.25, beam_waist=0.9)
    radius_um = bench.pupil.radius * bench.sensor.pixel_size_um
    spheres = [{(2, 0): radius_um**2 / (4000 * math.sqrt(3) * d)} for d in DISTANCES[::2]]
    frames = [bench.frame(Coefficients.from_modes(each), seed=1) for each in spheres]
    results = measure_all(frames, spots=find_spots(bench.frame()))
    fit = focal_length_from_distances(results, DISTANCES[::2])
    assert fit.focal_length_mm == pytest.approx(TRUE_MM, rel=0.003)
    assert "b_on_annulus" not in codes(fit)


def test_the_zero_and_the_sense_of_the_tilts_do_not_matter(tilted):
    plain = focal_length_from_tilts(tilted, TILTS)
    other = focal_length_from_tilts(tilted, 3 - np.array(TILTS))
    assert other.focal_length_mm == pytest.approx(plain.focal_length_mm, rel=1e-4)


def test_the_reference_may_itself_be_a_point_source():
    spots = find_spots(point_source_frame(100.0, seed=1))
    frames = [*map(point_source_frame, DISTANCES[:4]), BENCH.frame()]
    fit = focal_length_from_distances(measure_all(frames, spots=spots), [*DISTANCES[:4], math.inf])
    assert fit.focal_length_mm == pytest.approx(TRUE_MM, rel=0.005)


def test_the_uncertainty_covers_errors_in_the_known_tilts(tilted):
    rng = np.random.default_rng(1)
    fits = [focal_length_from_tilts(tilted, TILTS + rng.normal(0, 0.2, 5)) for _ in range(60)]
    expected = TRUE_MM * 0.2 / (np.std(TILTS) * np.sqrt(5))  # the error of a line's slope
    stated = np.sqrt(np.mean([fit.error_mm**2 for fit in fits]))
    assert stated == pytest.approx(expected, rel=0.15)


def test_one_frame_counts_from_the_reference_and_is_warned_of(tilted, curved):
    for fit in (
        focal_length_from_tilts(tilted[:1], TILTS[:1]),
        focal_length_from_distances(curved[:1], DISTANCES[:1]),
    ):
        assert fit.focal_length_mm == pytest.approx(TRUE_MM, rel=0.01)
        assert fit.error_mm > 0
        assert codes(fit) == {"few_calibration_points"}


def test_a_mistyped_tilt_is_named(tilted):
    fit = focal_length_from_tilts(tilted, [-12, -6, 4, 7, 12])
    assert codes(fit) == {"nonlinear_response", "focal_length_uncertain"}
    assert fit.warnings[0].message.startswith("Frame 3 ")


def test_a_mirrors_angles_in_place_of_the_beams_are_noticed(tilted):
    assert codes(focal_length_from_tilts(tilted, np.divide(TILTS, 2))) == {
        "focal_length_surprising"
    }


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([0] * 5, "must differ"),
        ([1, 2], "frames number 5"),
        ([1, 2, 3, 4, math.nan], "finite"),
        ([1, 2, 3, 4, 2000], "right angle"),
        ([2, -12, 12, -6, 7], "do not follow"),
    ],
)
def test_bad_tilts_are_refused(tilted, values, cause):
    with pytest.raises(InputError, match=cause):
        focal_length_from_tilts(tilted, values)


def test_bad_distances_are_refused(curved):
    with pytest.raises(InputError, match="positive for a diverging"):
        focal_length_from_distances(curved, [-d for d in DISTANCES])
    with pytest.raises(InputError, match="distance zero"):
        focal_length_from_distances(curved, [0, *DISTANCES[1:]])


@pytest.mark.parametrize(
    ("error", "text"), [(0.0123, "14.199 ± 0.012"), (250, "14 ± 250"), (0, "14.199300 ± 0.000000")]
)
def test_a_result_is_rounded_to_its_error(tilted, error, text):
    sensor = replace(BENCH.sensor, focal_length_mm=14.1993)
    fit = replace(focal_length_from_tilts(tilted, TILTS), sensor=sensor, error_mm=error)
    assert str(fit) == f"{text} mm"


def test_tilts_need_a_reference():
    with pytest.raises(InputError, match="needs a reference"):
        focal_length_from_tilts([measure(tilted_frame(2.0), None, BENCH.sensor)], [2.0])


@pytest.mark.parametrize("kind", ["square", "hexagonal"])
def test_the_pitch_gives_the_pixel_size(kind):
    bench = SimulatedSensor.sized(17.37, 12, lattice_kind=kind, rotation_deg=21)
    fit = pixel_size_from_pitch(find_spots(bench.frame()), bench.sensor.pitch_um)
    assert fit.pixel_size_um == pytest.approx(bench.sensor.pixel_size_um, rel=3e-4)
    assert 0 < fit.error_um < 3e-4 * fit.pixel_size_um
    assert not fit.warnings


def test_an_aberrated_reference_gives_an_uncertain_pixel_size():
    bench = SimulatedSensor.sized(20, 8)
    spots = find_spots(bench.frame(Coefficients.from_modes({(2, 2): 9.0}, "rad")))
    assert "pixel_size_uncertain" in codes(pixel_size_from_pitch(spots, bench.sensor.pitch_um))


def test_a_mild_warning_of_one_frame_does_not_hide_a_grave_one_of_another(tilted):
    def with_doubt(result, severity):
        return replace(result, warnings=(Caution("doubt", "Look.", severity),))

    frames = [with_doubt(tilted[0], "note"), with_doubt(tilted[1], "warning")]
    assert inherited_warnings(frames) == (Caution("doubt", "Frame 2 of 2: Look.", "warning"),)


def test_the_pixel_size_does_not_mind_a_reference_that_fills_the_chip():
    centres, shape = grid(12, 20.0, margin=10)
    spots = find_spots(painted(centres, shape))
    fit = pixel_size_from_pitch(spots, 100.0)
    assert "pupil_uncertain" in codes(spots)
    assert fit.pixel_size_um == pytest.approx(5.0, rel=1e-3)
    assert not fit.warnings
