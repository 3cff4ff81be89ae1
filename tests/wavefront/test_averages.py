"""The exact averages against independent integrals, on both back ends."""

import math

import hcipy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lenslet_cells import box, lattice_cells
from prysm.polynomials import zernike_nm_sequence

from napari_shzern.problems import InputError
from napari_shzern.wavefront import average_zernikes, lenslet_averages, lit_areas
from napari_shzern.zernike import mode_count, modes

both_backends = pytest.mark.parametrize("backend", ["numpy", "opencl"])
seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def prysm_modes(degree, x, y):
    return np.array(list(zernike_nm_sequence(modes(degree), np.hypot(x, y), np.arctan2(y, x))))


def integrate_in_strips(cell, degree, obscuration):
    """∬ Z dA over a convex cell's lit part, by Gauss quadrature in vertical strips."""
    cell = np.asarray(cell, dtype=float)
    edges = [(a, b - a) for a, b in zip(cell, np.roll(cell, -1, axis=0), strict=True)]
    breaks = list(cell[:, 0])
    for radius in (1.0, obscuration):
        breaks += [-radius, radius]
        for start, step in edges:
            roots = np.roots([step @ step, 2 * start @ step, start @ start - radius**2])
            breaks += list(start[0] + roots.real * step[0])
    breaks = np.unique(np.clip(breaks, max(cell[:, 0].min(), -1), min(cell[:, 0].max(), 1)))
    # The cosine takes the square root out of a circle's ends.
    places, weights = np.polynomial.legendre.leggauss(40 + degree)
    angles, widths = (places + 1) * np.pi / 2, np.diff(breaks)[:, None]
    x = (breaks[:-1, None] + widths * (1 - np.cos(angles)) / 2).ravel()
    dx = (widths * np.sin(angles) * weights * np.pi / 4).ravel()

    top, hole = (np.sqrt(np.maximum(radius**2 - x**2, 0)) for radius in (1.0, obscuration))
    bottom = -top
    for start, step in edges:
        if abs(step[0]) > 1e-14:
            line = start[1] + (x - start[0]) * step[1] / step[0]
            bottom = np.maximum(bottom, line) if step[0] > 0 else bottom
            top = np.minimum(top, line) if step[0] < 0 else top
    places, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    total = np.zeros(mode_count(degree))
    for low, high in ((bottom, np.minimum(top, -hole)), (np.maximum(bottom, hole), top)):
        lit = high > low
        half = (high - low)[lit, None] / 2
        values = prysm_modes(degree, x[lit, None], low[lit, None] + half * (places + 1))
        total += (values * half * weights * dx[lit, None]).sum(axis=(1, 2))
    return total


def assert_exact(cells, degree, obscuration):
    expected = np.array([integrate_in_strips(cell, degree, obscuration) for cell in cells])
    for backend in ("numpy", "opencl"):
        areas, averages = average_zernikes(cells, degree, obscuration, backend)
        np.testing.assert_allclose(areas, expected[:, 0], rtol=0, atol=1e-10)
        np.testing.assert_allclose(areas[:, None] * averages, expected, rtol=0, atol=1e-10)
        assert not averages[expected[:, 0] < 1e-14].any()


@pytest.mark.parametrize("obscuration", [0.0, 0.37])
@pytest.mark.parametrize(("kind", "rotation"), [("square", 0), ("square", 31), ("hexagonal", 12)])
def test_a_lattice_matches_numerical_integration(kind, rotation, obscuration):
    assert_exact(lattice_cells(20, kind, rotation), 8, obscuration)


def test_the_highest_degree_matches_numerical_integration():
    assert_exact([box(0.7, 0.5, 0.9, 0.7), box(0.1, -0.3, 0.35, -0.05)], 31, 0.3)


@pytest.mark.parametrize("obscuration", [0.0, 0.5])
@pytest.mark.parametrize(
    "cell",
    [
        pytest.param(box(0, 0, 0.7, 0.7), id="corner at the centre"),
        pytest.param(box(-0.2, -0.2, -0.0, -0.0), id="corner at minus zero"),
        pytest.param(box(-0.7, 0, 0.7, 0.7), id="edge through the centre"),
        pytest.param([(1, 0), (0, 1), (-1, 0), (0, -1)], id="corners on the rim"),
        pytest.param([(0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5)], id="corners on the hole"),
        pytest.param(box(0.6, 0.8, 1, 1), id="touches the rim with a corner"),
        pytest.param(box(1, -0.2, 1.4, 0.2), id="touches the rim with an edge"),
        pytest.param(box(-1, -1, 1, 1), id="four tangents"),
        pytest.param(box(-0.5, -0.5, 0.5, 0.5), id="four tangents to the hole"),
        pytest.param(box(-0.6, -0.55, 0.65, 0.6), id="holds the hole"),
        pytest.param(box(-3, -2, 4, 5), id="holds the pupil"),
        pytest.param(box(-1e4, 0.1, 1e4, 1e4), id="half plane"),
        pytest.param(box(-0.1, -0.1, 0.2, 0.2), id="within the hole"),
        pytest.param(box(-2, 0.2, 2, 0.3), id="cut in two by the hole"),
        pytest.param(box(-5, -1, -3, 1), id="far outside"),
        pytest.param([(0, 0), (1.2, 0.1), (1.2, 0.1), (0.3, 0.9)], id="repeated corner"),
        pytest.param([(0.1, 0.1), (0.4, 0.7), (0.7, 1.3)], id="collapsed to a line"),
        pytest.param([(0.6, 0.3)] * 3, id="collapsed to a point"),
    ],
)
def test_degenerate_geometry(cell, obscuration):
    assert_exact([cell], 6, obscuration)


@seeded
@given(st.integers(0, 2**32), st.integers(3, 8), st.sampled_from([0.0, 0.05, 0.4, 0.95]))
def test_any_convex_cell(seed, corners, obscuration):
    rng = np.random.default_rng(seed)
    angles = np.sort(rng.uniform(0, math.tau, corners))
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.uniform(0.05, 1.5, 2)
    assert_exact([outline + rng.uniform(-1, 1, 2)], 5, obscuration)


@seeded
@given(
    st.integers(1, 400),
    st.sampled_from(["square", "hexagonal"]),
    st.sampled_from([0, 30, 45]) | st.floats(-90, 90),
    st.sampled_from([(0, 0), (0.5, 0.5), (0, 0.5), (0.2, 0.3)]),
    st.floats(0, 0.95),
)
def test_a_tiling_adds_up_to_the_whole_pupil(count, kind, rotation, origin, obscuration):
    areas, averages = average_zernikes(lattice_cells(count, kind, rotation, origin), 3, obscuration)
    ring = math.pi * (1 - obscuration**2)
    expected = np.zeros(10)
    expected[[0, 4]] = ring, ring * math.sqrt(3) * obscuration**2
    np.testing.assert_allclose(areas @ averages, expected, rtol=0, atol=1e-8)


def test_modes_are_ordered_and_signed_as_in_hcipy():
    cell = (0.2, -0.55, 0.45, -0.3)
    grid = hcipy.make_uniform_grid([100, 100], [0.25, 0.25], center=[0.325, -0.425])
    expected = [hcipy.zernike_ansi(j, 2.0, grid).mean() for j in range(28)]
    np.testing.assert_allclose(average_zernikes([box(*cell)], 6)[1][0], expected, atol=1e-4)


@both_backends
def test_a_sliver_has_the_values_at_its_place(backend):
    areas, averages = average_zernikes([box(1 - 1e-5, -0.05, 1.1, 0.05)], 4, backend=backend)
    assert areas[0] == pytest.approx(4 / 3 * math.sqrt(2) * 1e-5**1.5, rel=1e-4)
    np.testing.assert_allclose(
        averages[0], prysm_modes(4, np.ones(1), np.zeros(1))[:, 0], atol=1e-3
    )


def test_the_matrix_is_smooth_as_the_pupil_moves():
    cells = lattice_cells(100)
    before, moved = (average_zernikes(cells + shift, 7, 0.3) for shift in (0.0, 1e-7))
    change = before[0][:, None] * before[1] - moved[0][:, None] * moved[1]
    assert 0 < np.abs(change).max() < 1e-6


@both_backends
@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("count", [0, 1, 17])
def test_small_jobs(backend, count, degree):
    cells = np.array([box(0.1, 0.2, 0.3, 0.6)] * count).reshape(count, 4, 2)
    areas, averages = average_zernikes(cells, degree, 0.1, backend)
    assert averages.shape == (count, mode_count(degree))
    np.testing.assert_allclose(areas, 0.08)
    np.testing.assert_allclose(averages[:, :3] - [1, 0.8, 0.4][: mode_count(degree)], 0, atol=1e-14)


def test_lit_areas_are_those_of_the_averages_and_leave_the_cells_alone():
    cells = lattice_cells(50, "hexagonal")
    cells.flags.writeable = False
    np.testing.assert_array_equal(lit_areas(cells, 0.3), lenslet_averages(cells, 2, 0.3).areas)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cells": box(0, 0, 1, 1)}, r"not \(4, 2\)"),
        ({"cells": np.zeros((5, 2, 2))}, "at least 3 corners"),
        ({"cells": np.zeros((5, 4, 3))}, "lenslets, corners, 2"),
        ({"cells": [box(0, 0, 1, 1), box(0, 0, 1, 1)[:3]]}, "as many in each cell"),
        ({"cells": "cells"}, "real numbers"),
        ({"cells": np.zeros((1, 4, 2), complex)}, "real numbers"),
        ({"cells": [box(0, 0, math.nan, 1)]}, "finite"),
        ({"cells": [box(0, -math.inf, 1, 1)]}, "finite"),
        ({"cells": [box(0, 0, 1e200, 1)]}, "pupil radii"),
        ({"cells": [box(0, 0, 1, 1), box(0, 0, 1, 1)[::-1]]}, "cell 1 run clockwise"),
        ({"degree": -1}, "whole number"),
        ({"degree": 2.5}, "whole number"),
        ({"degree": True}, "whole number"),
        ({"degree": 32}, "limit of 31"),
        ({"obscuration": 1}, "below 1"),
        ({"obscuration": -0.1}, "from 0"),
        ({"obscuration": math.nan}, "finite"),
        ({"backend": "cuda"}, "auto, opencl or numpy"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        average_zernikes(**{"cells": [box(0, 0, 1, 1)], "degree": 3} | changes)
