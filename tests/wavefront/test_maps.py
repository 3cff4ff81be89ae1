import math

import numpy as np
import pytest
from prysm.polynomials import zernike_nm_sequence

from napari_shzern.geometry import Pupil
from napari_shzern.problems import InputError
from napari_shzern.wavefront import (
    curvature_m,
    peak_to_valley,
    wavefront_map,
    wavefront_rms,
)
from napari_shzern.zernike import Coefficients, mode_count, modes


def random_wavefront(degree):
    return Coefficients(np.random.default_rng(degree).normal(size=mode_count(degree)))


def by_prysm(coefficients, radii, angles):
    basis = zernike_nm_sequence(modes(coefficients.degree), radii, angles)
    return sum(value * mode for value, mode in zip(coefficients.values, basis, strict=True))


@pytest.mark.parametrize("degree", [0, 1, 7, 16, 30])
def test_a_map_matches_prysm_on_the_frames_own_pixels(degree):
    coefficients, pupil = random_wavefront(degree), Pupil(40.3, 61.8, 25.6, 0.3)
    result = wavefront_map(coefficients, pupil)
    assert (result.origin_px, result.step_px, result.values.shape) == ((15, 37), 1, (51, 51))
    rows, cols = np.mgrid[15:66, 37:88]
    x, y = (cols - 61.8) / 25.6, (40.3 - rows) / 25.6
    radii = np.hypot(x, y)
    expected = by_prysm(coefficients, radii, np.arctan2(y, x))
    expected[(radii > 1) | (radii < 0.3)] = np.nan
    np.testing.assert_allclose(result.values, expected, atol=1e-7)


@pytest.mark.parametrize("radius", [0.2, 31.5, 32, 589, 1e6])
def test_a_large_pupil_is_sampled_more_coarsely_in_the_right_places(radius):
    pupil = Pupil(-3.5, 700, radius)
    result = wavefront_map(Coefficients.from_modes({(1, -1): 0.5}), pupil, max_size=64)
    assert min(2 * radius, 32) <= len(result.values) <= 64
    rows = result.origin_px[0] + result.step_px * np.indices(result.values.shape)[0]
    lit = np.isfinite(result.values)
    np.testing.assert_allclose(result.values[lit], (pupil.row - rows[lit]) / radius, atol=1e-12)


@pytest.mark.parametrize("obscuration", [0, 0.3, 0.9])
def test_rms_and_peak_to_valley_of_defocus_and_tilt(obscuration):
    defocus = Coefficients.from_modes({(0, 0): 7.0, (2, 0): -2.0})
    ring = 1 - obscuration**2
    assert wavefront_rms(defocus, obscuration) == pytest.approx(2 * ring)
    assert peak_to_valley(defocus, obscuration) == pytest.approx(4 * math.sqrt(3) * ring)
    tilt = Coefficients.from_modes({(1, -1): 0.6, (1, 1): 0.8})
    assert wavefront_rms(tilt, obscuration) == pytest.approx(math.sqrt(1 + obscuration**2))
    assert peak_to_valley(tilt, obscuration) == pytest.approx(4, rel=1e-4)


@pytest.mark.parametrize(("degree", "obscuration"), [(0, 0.5), (3, 0.0), (6, 0.4), (9, 0.2)])
def test_rms_and_peak_to_valley_match_dense_sampling(degree, obscuration):
    coefficients = random_wavefront(degree)
    areas = np.linspace(obscuration**2, 1, 2001)
    values = by_prysm(coefficients, np.sqrt(areas)[:, None], np.arange(360)[None] * math.tau / 360)
    assert wavefront_rms(coefficients, obscuration) == pytest.approx(values[1::2].std(), rel=1e-4)
    assert peak_to_valley(coefficients, obscuration) == pytest.approx(np.ptp(values), rel=2e-3)


@pytest.mark.parametrize("distance_mm", [500.0, -2000.0])
def test_the_radius_of_curvature_is_the_distance_to_a_point_source(distance_mm):
    radius_um, distance_um = 2000.0, 1000 * distance_mm
    sag_um = math.copysign(math.hypot(distance_um, radius_um), distance_um) - distance_um
    sphere = Coefficients.from_modes({(2, 0): sag_um / (2 * math.sqrt(3))}, wavelength_nm=633)
    assert 1000 * curvature_m(sphere.to("waves"), radius_um / 1000) == pytest.approx(
        distance_mm, 1e-4
    )


def test_the_radius_of_curvature_without_defocus():
    assert curvature_m(Coefficients(np.zeros(6)), 1) == math.inf
    assert math.isnan(curvature_m(Coefficients(np.ones(3)), 1))
    unknown = Coefficients(np.zeros(6), unknown=frozenset({(2, 0)}))
    assert math.isnan(curvature_m(unknown, 1))


@pytest.mark.parametrize("figure", [wavefront_rms, peak_to_valley])
def test_an_obscuration_must_leave_a_ring(figure):
    with pytest.raises(InputError, match="obscuration"):
        figure(random_wavefront(2), 1.0)


def test_a_map_names_a_wrong_argument():
    with pytest.raises(InputError, match="from_modes"):
        wavefront_map({(2, 0): 1.0}, Pupil(0, 0, 10))
    with pytest.raises(InputError, match="Pupil"):
        wavefront_map(random_wavefront(2), (0, 0, 10))
