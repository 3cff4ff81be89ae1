"""The beam's shape and pupil, from light that is worked out by plain sampling."""

import numpy as np
import pytest

from napari_shzern.beam import Light, find_beam
from napari_shzern.geometry import Lattice

SHAPES = {
    "round": (lambda r, c: np.hypot(r, c) < 7.3, 7.3),
    "oval": (lambda r, c: np.hypot(r / 0.85, c) < 8, 6.8),
    "angular": (lambda r, c: (abs(r) < 6.4) & (abs(c) < 6.4), 6.4),
}


def light_of(inside, rng, kind="square", reach=12, waist=np.inf, leak=0.0):
    lattice = Lattice(kind, 1.0)
    indices = np.indices((61, 61)).reshape(2, -1).T - 30
    indices = indices[np.abs(lattice.positions(indices)).max(axis=1) <= reach]
    points = rng.uniform(-0.7, 0.7, (1000, 2))
    others = lattice.positions(np.indices((3, 3)).reshape(2, -1).T - 1)
    points = points[np.linalg.norm(points[:, None] - others, axis=2).argmin(axis=1) == 4]
    centre = rng.uniform(-0.5, 0.5, 2)
    r, c = np.moveaxis(
        lattice.positions(indices)[:, None] + points - points.mean(0) - centre, -1, 0
    )
    flux = (inside(r, c) * np.exp(-2 * (r * r + c * c) / waist**2)).mean(axis=1) + leak
    flux *= rng.normal(1, 0.02, len(flux))
    return Light(kind, indices, flux, flux > 0.03), centre


@pytest.mark.parametrize("kind", ["square", "hexagonal"])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("options", [{}, {"waist": 11.0}, {"leak": 0.07}])
def test_each_shape_is_named_and_keeps_its_pupil(shape, kind, options):
    inside, radius = SHAPES[shape]
    for seed in range(4):
        light, centre = light_of(inside, np.random.default_rng(seed), kind, **options)
        beam = find_beam(light, 0.0)
        within = 0.04 if shape == "round" else 0.25
        assert beam.shape == shape
        assert beam.pupil.radius == pytest.approx(radius, abs=within)
        assert (beam.pupil.row, beam.pupil.col) == pytest.approx(centre, abs=within)


def test_a_ring_with_a_spider_and_a_blocked_side_is_round():
    def inside(r, c):
        return (np.hypot(r, c) < 9) & (np.hypot(r, c) > 3) & (abs(r + c) > 0.6) & (r < 4)

    beam = find_beam(light_of(inside, np.random.default_rng(0))[0], 0.0)
    assert beam.shape == "round"
    assert (beam.pupil.radius, beam.pupil.obscuration) == pytest.approx((9, 1 / 3), rel=0.02)


def test_a_beam_that_fills_the_chip_or_fades_is_named():
    rng = np.random.default_rng(0)
    beam = find_beam(light_of(lambda r, c: r == r, rng, reach=6)[0], 0.0)
    assert (beam.shape, beam.pupil.radius) == ("unbounded", pytest.approx(6.5, abs=0.1))
    assert find_beam(light_of(lambda r, c: r == r, rng, waist=6.0)[0], 0.0).shape == "fading"


@pytest.mark.parametrize("kind", ["square", "hexagonal"])
def test_the_fading_of_a_small_gaussian_beam_is_not_taken_for_its_edge(kind):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        light, _ = light_of(lambda r, c: np.hypot(r, c) < 3, rng, kind, reach=6, waist=3.0)
        assert find_beam(light, 0.0).pupil.radius == pytest.approx(3, abs=0.12)
