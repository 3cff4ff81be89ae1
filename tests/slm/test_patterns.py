import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prysm.polynomials import zernike_nm
from slm_benches import codes

from napari_shzern.geometry import Pupil
from napari_shzern.problems import InputError
from napari_shzern.slm import (
    ALIGNMENT_PATTERNS,
    PANELS,
    Flat,
    Panel,
    Response,
    Slm,
    alignment_pattern,
)
from napari_shzern.zernike import PAPER_ABERRATIONS, Coefficients, modes

PANEL = Panel(200, 150)
APERTURE = Pupil(70.3, 110.6, 61.2)


def radians(values):
    return Coefficients.from_modes(values, "rad")


def prysm_phase(slm, values):
    """The unwrapped phase of every pixel, and which are in the aperture."""
    rows, cols = np.indices(slm.panel.shape)
    right, up = cols - slm.disc.col, slm.disc.row - rows
    rho, theta = np.hypot(right, up) / slm.disc.radius, np.arctan2(up, right)
    phase = math.tau * (slm.ramp[0] * right + slm.ramp[1] * up)
    for (n, m), value in values.items():
        phase += value * zernike_nm(n, m, np.minimum(rho, 1), theta, norm=True)
    return phase, (rho <= 1) & (rho >= slm.disc.obscuration)


def assert_agrees(slm, values, grey):
    phase, inside = prysm_phase(slm, values)
    level = slm.response.level_2pi
    gap = np.abs(grey - np.floor(level * (phase % math.tau) / math.tau))[inside]
    assert np.minimum(gap, level - gap).max() <= 1
    assert np.mean(gap != 0) < 1e-3
    assert not grey[~inside].any()


@pytest.mark.parametrize("name", PAPER_ABERRATIONS)
def test_the_papers_patterns_agree_with_prysm(name):
    slm = Slm(PANEL, APERTURE, ramp=(0.07, -0.03), response=Response(218))
    values = PAPER_ABERRATIONS[name]
    assert_agrees(slm, values, slm.pattern(radians(values)).grey)


@pytest.mark.parametrize(("panel", "degree"), [(PANELS["Holoeye PLUTO"], 3), (PANEL, 30)])
def test_large_panels_and_high_degrees_agree_with_prysm(panel, degree):
    random = np.random.default_rng(degree)
    values = {mode: random.normal() for mode in modes(degree)}
    slm = Slm(panel)
    assert_agrees(slm, values, slm.pattern(radians(values)).grey)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.floats(-20, 170),
    st.floats(-20, 220),
    st.floats(60, 300),
    st.floats(0, 0.3),
    st.sampled_from(modes(8)[3:]),
)
def test_any_aperture_agrees_with_prysm_and_with_a_plain_aliasing_check(
    row, col, radius, hole, mode
):
    slm = Slm(PANEL, Pupil(row + 0.013, col + 0.027, radius, hole), ramp=(0.2, 0.1))
    pattern = slm.pattern(radians({mode: 4.1}))
    assert_agrees(slm, {mode: 4.1}, pattern.grey)

    phase, inside = prysm_phase(slm, {mode: 4.1})
    padded = np.pad(np.where(inside, phase, np.nan), 1, constant_values=np.nan)
    steps = [abs(np.roll(padded, by, axis) - padded) for by in (1, -1) for axis in (0, 1)]
    steepest = np.nan_to_num(steps).max(axis=0)[1:-1, 1:-1]
    assert pattern.max_step_rad == pytest.approx(steepest.max())
    assert np.array_equal(pattern.aliased, steepest > math.pi / 2)


def test_y_points_up_and_x_to_the_right():
    slm = Slm(Panel(9, 9))
    up = slm.pattern(radians({(0, 0): 3, (1, -1): 1})).grey.astype(int)
    right = slm.pattern(radians({(0, 0): 3, (1, 1): 1})).grey.astype(int)
    assert up[0, 4] > up[8, 4]
    assert right[4, 8] > right[4, 0]


def test_a_phase_exactly_on_a_level_is_not_rounded_down():
    grey = Slm(Panel(9, 9), ramp=(0.25, 0)).pattern().grey
    assert grey[4].tolist() == [0, 64, 128, 192, 0, 64, 128, 192, 0]


@pytest.mark.parametrize("direction", [(1, 0), (-1, 0), (0, 1), (0, -1)])
@pytest.mark.parametrize(
    ("cycles", "aliased"), [(0.2, False), (0.25, False), (0.3, True), (0.9, True), (1.0, True)]
)
def test_ramps_are_judged_by_their_unwrapped_step(direction, cycles, aliased):
    pattern = Slm(PANEL, APERTURE, ramp=tuple(cycles * np.array(direction))).pattern()
    assert pattern.max_step_rad == pytest.approx(math.tau * cycles)
    assert codes(pattern) == ["aliased"] * aliased
    area = math.pi * APERTURE.radius**2
    assert pattern.aliased_pixels == pytest.approx(area * aliased, rel=0.01)


def test_the_step_at_the_edge_of_an_annulus_is_not_aliasing():
    pattern = Slm(PANEL, replace(APERTURE, obscuration=0.4)).pattern(radians({(0, 0): 3}))
    assert pattern.max_step_rad == pytest.approx(0, abs=1e-9)
    assert set(np.unique(pattern.grey)) == {0, 122}


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(("ramp", "cycles"), [(0.2, 0.3), (-0.3, 0.2)])
def test_a_flatness_map_adds_its_slope_but_not_its_wraps(inverted, ramp, cycles):
    slope = math.tau * (0.1 * np.indices(PANEL.shape)[1] % 1)
    response = Response(inverted=inverted, flatness_rad=slope)
    slm = Slm(PANEL, ramp=(-ramp if inverted else ramp, 0), response=response)
    assert slm.pattern().max_step_rad == pytest.approx(math.tau * cycles, rel=1e-5)


def test_lengths_become_phase_at_the_wavelength():
    slm = Slm(PANEL, APERTURE, wavelength_nm=500)
    grey = slm.pattern(Coefficients.from_modes({(2, 0): 0.25}, "um")).grey
    assert_agrees(slm, {(2, 0): math.pi}, grey)
    with pytest.raises(InputError, match="wavelength"):
        Slm(PANEL).pattern(Coefficients.from_modes({(2, 0): 0.25}, "um"))


def test_the_flat_is_added_and_stays_put_when_the_aperture_moves():
    flat = Flat(radians({(3, 1): 1.2, (6, -4): 0.7}), APERTURE)
    slm = Slm(PANEL, APERTURE, flat=flat)
    grey = slm.pattern(radians({(2, 0): 1})).grey
    assert_agrees(slm, {(3, 1): 1.2, (6, -4): 0.7, (2, 0): 1}, grey)

    smaller = replace(slm, aperture=Pupil(80, 100, 40))
    inside = prysm_phase(smaller, {})[1]
    assert np.array_equal(smaller.pattern().grey[inside], slm.pattern().grey[inside])
    assert codes(smaller.pattern()) == []
    assert "flat_extrapolated" in codes(replace(slm, aperture=Pupil(75, 90, 60)).pattern())


def test_memory_does_not_grow_with_the_modes():
    slm = Slm(Panel(640, 480))

    def peak(degree):
        coefficients = radians(dict.fromkeys(modes(degree), 0.01))
        tracemalloc.start()
        slm.pattern(coefficients)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(20) < 1.2 * peak(2)


def test_an_aperture_past_the_edge_warns():
    assert codes(Slm(PANEL).pattern()) == []
    assert codes(Slm(PANEL, Pupil(20, 100, 50)).pattern()) == ["aperture_clipped"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Panel(0, 10), "width"),
        (lambda: Panel(10, 2.5), "height"),
        (lambda: Panel(10**5, 10**5), "megapixels"),
        (lambda: Slm((10, 10)), "Panel"),
        (lambda: Slm(PANEL, (1, 2, 3)), "Pupil"),
        (lambda: Slm(PANEL, ramp=(math.nan, 0)), "ramp"),
        (lambda: Slm(PANEL, ramp=0.1), "ramp"),
        (lambda: Slm(PANEL, ramp=(0.1, (0, 0))), "ramp"),
        (lambda: Slm(PANEL, response=218), "Response"),
        (lambda: Slm(PANEL, flat=radians({(2, 0): 1})), "another Slm"),
        (lambda: Slm(PANEL, wavelength_nm=0), "wavelength"),
        (lambda: Slm(PANEL, Pupil(-500, 10, 20)).pattern(), "no pixel"),
        (lambda: Slm(PANEL, Pupil(10, 900, 20)).pattern(), "no pixel"),
        (lambda: Slm(PANEL, Pupil(10.5, 10.5, 0.2)).pattern(), "no pixel"),
        (lambda: Slm(PANEL).pattern(radians({(2, 0): 1e300})), "too large"),
        (lambda: Slm(PANEL).pattern({(2, 0): 1}), "from_modes"),
        (lambda: Slm(PANEL, response=Response(flatness_rad=np.zeros((5, 7)))), "7 × 5.*200 × 150"),
        (lambda: alignment_pattern(Slm(PANEL), "dots"), "Crosshair"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


@pytest.mark.parametrize("name", ALIGNMENT_PATTERNS)
def test_alignment_patterns_are_steps_of_half_a_wave(name):
    grey = alignment_pattern(Slm(PANEL, APERTURE, response=Response(200)), name)
    assert grey.shape == PANEL.shape
    assert set(np.unique(grey)) == {0, 100}


def test_the_steps_and_the_letter_follow_the_aperture():
    slm = Slm(PANEL, APERTURE)
    assert np.flatnonzero(alignment_pattern(slm, "Left-right π step")[0])[0] == 111
    assert np.flatnonzero(alignment_pattern(slm, "Up-down π step")[:, 0])[-1] == 70
    rows, cols = np.nonzero(alignment_pattern(slm, "Letter F"))
    assert rows.mean() < APERTURE.row - 3
    assert cols.mean() < APERTURE.col - 3
