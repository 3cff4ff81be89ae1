"""Tilt, curvature, refraction, the quick Strehl ratio and the MTF."""

import math
from dataclasses import astuple

import numpy as np
import pytest
from prysm import otf, propagation
from prysm.polynomials import zernike_nm
from shared_data import shared

import napari_shzern as shz
from napari_shzern.wavefront import curvature_m, refraction, strehl_ratio, tilt_mrad
from napari_shzern.zernike import modes, zernike_basis

X, Y = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 50))


def fitted(surface_um, radius_mm):
    values = np.linalg.lstsq(zernike_basis(2, X, Y), surface_um(X * radius_mm, Y * radius_mm))[0]
    return shz.Coefficients(values)


def test_a_tilted_sphere():
    wave = fitted(lambda x, y: 0.3 * x - 0.1 * y + (x * x + y * y) / (2 * 4.0), 1.5)
    assert tilt_mrad(wave, 1.5) == pytest.approx((0.3, -0.1))
    assert curvature_m(wave, 1.5) == pytest.approx(4.0)
    assert curvature_m(-wave, 1.5) == pytest.approx(-4.0)


@pytest.mark.parametrize("axis_deg", [10, 60, 90, 135])
def test_the_refraction_is_the_lens_that_flattens_the_wave(axis_deg):
    def against_lens(x, y):
        across = y * math.cos(math.radians(axis_deg)) - x * math.sin(math.radians(axis_deg))
        return -(1.25 * (x * x + y * y) - 0.75 * across**2) / 2

    assert astuple(refraction(fitted(against_lens, 2), 2)) == pytest.approx((1.25, -0.75, axis_deg))


def test_the_refraction_matches_thorlabs():
    """The file rounds its coefficients to 0.001 µm, which is 0.003 D and 8° of axis."""
    wave = shz.read_coefficients(shared("real/thorlabs-csv/example_meas.csv"))
    lens = refraction(wave, 1.5)
    assert (lens.sphere_d, lens.cylinder_d) == pytest.approx((1.092, -0.014), abs=0.003)
    assert lens.axis_deg == pytest.approx(124.353, abs=8)
    assert abs(curvature_m(wave, 1.5)) == pytest.approx(0.92194, rel=0.002)


@pytest.mark.parametrize(("defocus", "flat"), [(0.002, True), (-0.002, True), (0.004, False)])
def test_a_curvature_within_its_error_is_flat(defocus, flat):
    wave = shz.Coefficients([0, 0, 0, 0, defocus, 0], errors=[0.001] * 6)
    assert math.isinf(curvature_m(wave, 1)) == flat


@pytest.mark.parametrize("size", [0, 0.05, 0.2, 0.8])
@pytest.mark.parametrize("obscuration", [0, 0.3])
def test_the_quick_strehl_ratio_is_the_psf_s(size, obscuration):
    wave = shz.Coefficients(np.random.default_rng(1).normal(0, size, len(modes(5))), "rad")
    exact = shz.psf(wave, obscuration).strehl
    assert strehl_ratio(wave, obscuration) == pytest.approx(exact, abs=0.002)


def test_the_mtf_of_a_flat_wave_is_the_textbook_one():
    found = shz.mtf(shz.Coefficients.from_modes({(1, 1): 3.0}, "rad"))
    f = found.frequencies
    textbook = 2 / math.pi * (np.arccos(f) - f * np.sqrt(1 - f * f))
    np.testing.assert_allclose([found.along_x, found.along_y], [textbook] * 2, atol=5e-4)


@pytest.mark.parametrize("obscuration", [0, 0.35])
def test_the_mtf_matches_prysm_s(obscuration):
    terms = {(2, 0): 0.6, (2, 2): 0.4, (2, -2): -0.5, (3, 1): 0.4, (4, 0): -0.2}
    found = shz.mtf(shz.Coefficients.from_modes(terms, "rad"), obscuration)
    x = (np.arange(512) - 255.5) / 256
    r, angle = np.hypot(x, x[:, None]), np.arctan2(-x[:, None], x)
    phase = sum(value * zernike_nm(n, m, r, angle) for (n, m), value in terms.items())
    field = ((r <= 1) & (r >= obscuration)) * np.exp(1j * phase)
    theirs = otf.mtf_from_psf(abs(propagation.focus(field, Q=2)) ** 2, dx=1).data
    np.testing.assert_allclose(found.values[:-1, :-1], theirs[::2, ::2], atol=0.002)
    np.testing.assert_allclose(found.along_x[:-1], theirs[512, 512::2], atol=0.002)
