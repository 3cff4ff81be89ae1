import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prysm import polynomials as prysm

from napari_shzern import ShzernError
from napari_shzern.zernike import (
    CONVENTIONS,
    complex_zernike,
    gradient_matrices,
    index_mode,
    mode_index,
    mode_name,
    modes,
    zernike,
    zernike_basis,
    zernike_sum,
)

X, Y = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 40))


def test_modes_match_prysm():
    basis = zernike_basis(12, X, Y)
    for j, (n, m) in enumerate(modes(12)):
        expected = prysm.zernike_nm(n, m, np.hypot(X, Y), np.arctan2(Y, X), norm=True)
        np.testing.assert_allclose(zernike(n, m, X, Y), expected, atol=1e-11)
        np.testing.assert_allclose(basis[:, j], expected, atol=1e-11)


@pytest.mark.parametrize(("n", "m"), [(30, 0), (31, 7), (60, -4), (100, 20)])
def test_high_degrees_match_the_series_in_exact_arithmetic(n, m):
    rho, half, rest = Fraction(93, 100), (n - abs(m)) // 2, (n + abs(m)) // 2
    radial = sum(
        (-1) ** s * math.comb(n - s, s) * math.comb(n - 2 * s, rest - s) * rho ** (n - 2 * s)
        for s in range(half + 1)
    )
    value = complex_zernike(n, m, 0.93 * math.cos(0.4), 0.93 * math.sin(0.4))
    assert value == pytest.approx(float(radial) * np.exp(0.4j * m), abs=1e-12)


def test_modes_are_orthonormal_to_degree_30():
    nodes, weights = np.polynomial.legendre.leggauss(18)
    w = np.outer(np.sqrt((nodes + 1) / 2), np.exp(2j * np.pi * np.arange(64) / 64)).ravel()
    basis = zernike_basis(30, w.real, w.imag)
    gram = (basis.T * np.repeat(weights / 128, 64)) @ basis
    np.testing.assert_allclose(gram, np.eye(len(gram)), atol=1e-11)


def test_a_sum_equals_the_basis_times_its_values():
    values = np.random.default_rng(1).normal(size=45) * (np.arange(45) % 3 > 0)
    np.testing.assert_allclose(zernike_sum(values, X, Y), zernike_basis(8, X, Y) @ values)


def test_gradient_matrices_match_numerical_derivatives():
    step, lower = 1e-6, zernike_basis(8, X, Y)
    for matrix, (dx, dy) in zip(gradient_matrices(9), step * np.eye(2), strict=True):
        change = zernike_basis(9, X + dx, Y + dy) - zernike_basis(9, X - dx, Y - dy)
        np.testing.assert_allclose(lower @ matrix, change / (2 * step), atol=1e-6)


@pytest.mark.parametrize(
    ("convention", "peer"),
    [("ansi", prysm.ansi_j_to_nm), ("noll", prysm.noll_to_nm), ("fringe", prysm.fringe_to_nm)],
)
def test_indices_match_prysm(convention, peer):
    assert [index_mode(j, convention) for j in range(1, 200)] == [peer(j) for j in range(1, 200)]


@given(st.integers(1, 5000), st.sampled_from(CONVENTIONS))
def test_indices_go_there_and_back(index, convention):
    assert mode_index(*index_mode(index, convention), convention) == index


def test_names_are_the_common_ones_and_unique():
    assert [mode_name(*mode) for mode in [(2, 0), (2, -2), (3, 1), (4, 0), (6, 0)]] == [
        "defocus",
        "astigmatism 45°",
        "coma x",
        "spherical",
        "secondary spherical",
    ]
    assert len({mode_name(*mode) for mode in modes(30)}) == len(modes(30))


@pytest.mark.parametrize("mode", [(2, 1), (1, 3), (-2, 0), (2.0, 0)])
def test_what_is_no_mode_is_refused(mode):
    with pytest.raises(ShzernError, match="not a Zernike mode"):
        mode_index(*mode)
