"""The zonal map, from exact mean slopes of surfaces that are known everywhere."""

import numpy as np
import pytest
from lenslet_slopes import disc, mean_slopes, on_map, sites

from napari_shzern.geometry import Lattice
from napari_shzern.problems import InputError
from napari_shzern.wavefront import integration, zonal_surface

LATTICES = [
    Lattice(kind, 10.0, turn, (3.0, -2.0)) for kind in ("square", "hexagonal") for turn in (0, 17)
]
BEAMS = {
    "disc": disc,
    "ring": lambda r, c: disc(r, c) & (np.hypot(r, c) > 35),
    "strip": lambda r, c: (abs(r) < 25) & (abs(c) < 130),
    "letter C": lambda r, c: disc(r, c) & (np.hypot(r, c) > 50) & ((c < 0) | (abs(r) > 20)),
}


def bowl(r, c):
    return 1e-4 * r * r - 2e-4 * r * c + 5e-5 * c * c + 0.01 * r


def bump(r, c):
    return np.exp(-((r - 21) ** 2 + (c + 14) ** 2) / (2 * 12.5**2))


def integrated(lattice, indices, surface):
    slopes = mean_slopes(lattice, indices, surface)
    return zonal_surface(lattice, indices, slopes, np.ones(len(indices)), 512)


@pytest.mark.parametrize("beam", BEAMS)
@pytest.mark.parametrize("lattice", LATTICES)
def test_a_quadratic_is_exact_over_any_beam(lattice, beam):
    indices = sites(lattice, BEAMS[beam])
    found = integrated(lattice, indices, bowl)
    assert np.nanstd(found.values - on_map(found, bowl)) < 1e-4
    area = np.isfinite(found.values).sum() * found.step_px**2
    assert area == pytest.approx(len(indices) * lattice.cell_area_px, rel=0.03)
    assert found.warnings == ()


@pytest.mark.parametrize("lattice", LATTICES)
def test_a_narrow_bump_needs_the_higher_order_rule(lattice):
    """Southwell's rule alone leaves a tenth of this one."""
    found = integrated(lattice, sites(lattice, disc), bump)
    truth = np.where(np.isfinite(found.values), on_map(found, bump), np.nan)
    assert np.nanstd(found.values - truth) < 0.04 * np.nanstd(truth)


@pytest.mark.parametrize("lattice", LATTICES)
def test_lost_spots_are_bridged_but_a_hole_is_not(lattice):
    indices = sites(lattice, BEAMS["ring"])
    lost = [(6, 0), (-5, -2), (1, 6)]
    kept = np.array([index for index in indices if tuple(index) not in lost])
    whole, found = (integrated(lattice, each, bowl) for each in (indices, kept))
    assert len(kept) == len(indices) - 3
    np.testing.assert_array_equal(np.isnan(found.values), np.isnan(whole.values))
    assert np.nanstd(found.values - whole.values) < 1e-4
    assert np.isnan(found.values[on_map(found, np.hypot) < 25]).all()


def test_separate_islands_get_a_warning_and_each_its_own_shape():
    lattice = LATTICES[0]
    indices = np.vstack([sites(lattice, lambda r, c: disc(r, c) & (abs(c + 2) > 5)), [(14, 14)]])
    found = integrated(lattice, indices, bowl)
    [warning] = found.warnings
    assert "2 separate parts" in warning.message
    for island in (0, 1):
        part = found.islands == island
        assert np.std((found.values - on_map(found, bowl))[part]) < 1e-4
        assert abs(found.values[part].mean()) < 0.01


def test_the_direct_solution_agrees(monkeypatch):
    lattice = LATTICES[3]
    indices = sites(lattice, BEAMS["letter C"])
    iterated = integrated(lattice, indices, bump)
    monkeypatch.setattr(integration, "_MOST_ITERATIONS", 1)
    np.testing.assert_allclose(
        integrated(lattice, indices, bump).values, iterated.values, atol=1e-6
    )


def test_scattered_spots_are_refused():
    with pytest.raises(InputError, match="side by side"):
        integrated(LATTICES[0], np.array([(0, 0), (2, 2), (4, 0)]), bowl)
