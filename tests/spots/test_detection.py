from dataclasses import replace

import numpy as np
import pytest
from benches import BENCH, codes, disc, flat, frame, grid, painted, pupil_error
from scipy.spatial import KDTree

import napari_shzern as shz
from napari_shzern.simulation import Camera, SimulatedSensor
from napari_shzern.spots import SpotFlag, snap_to_light


def assert_finds(image, centres, within_px=0.05):
    spots = shz.find_spots(image)
    assert len(spots) == len(centres)
    assert KDTree(spots.positions_px).query(centres)[0].max() < within_px
    return spots


@pytest.mark.parametrize(
    ("count", "pitch", "sigma"),
    [(4, 150, 6), (4, 150, 1.5), (4, 20.3, 2), (100, 6.2, 0.9), (12, 9.3, 0.8), (9, 41.7, 9)],
)
def test_the_scale_is_found_from_16_to_10000_spots(count, pitch, sigma):
    centres, shape = grid(count, pitch)
    spots = assert_finds(painted(centres, shape, sigma), centres, 0.05 * max(1, sigma))
    assert spots.lattice.pitch_px == pytest.approx(pitch, rel=2e-3)


def test_a_few_spots_are_found_in_a_large_frame():
    centres = grid(5, 11.4)[0] + (700, 300)
    assert_finds(painted(centres, (1024, 1280)), centres)


@pytest.mark.parametrize("kind", ["square", "hexagonal"])
@pytest.mark.parametrize("rotation", [0, 14, -29.9, 30, 45])
def test_lattices_at_any_rotation_counted_anticlockwise(kind, rotation):
    sides = 4 if kind == "square" else 6
    steps = 17.3 * np.exp(1j * np.radians([rotation, rotation + 360 / sides]))
    points = (np.indices((21, 21)).reshape(2, -1).T - 10) @ steps
    points = points[np.abs(points) < 90]
    centres = np.column_stack([120 - points.imag, 120 + points.real])
    lattice = assert_finds(painted(centres, (240, 240)), centres).lattice
    assert lattice.kind == kind
    assert np.exp(1j * sides * np.radians(lattice.rotation_deg - rotation)) == pytest.approx(
        1, abs=1e-2
    )


def hot_pixels(image, rng):
    image.flat[rng.choice(image.size, 150)] = 60_000


def nans(image, rng):
    image.flat[rng.choice(image.size, 100)] = np.nan
    image[:8, :] = np.inf


def gradient(image, rng):
    image += np.add.outer(np.linspace(-3000, 0, len(image)), np.linspace(0, 2000, len(image)))


def glints(image, rng):
    image += painted(np.array([[8.0, 9.0], [12.0, 270.0], [275.0, 14.0]]), image.shape, 2, 3e4, 0)


def arc(image, rng):
    rows, cols = np.indices(image.shape)
    image += (
        400
        * np.exp(-(((np.hypot(rows - 140, cols - 140) - 133) / 2.5) ** 2))
        * np.clip(cols / 60 - 2.5, 0, 1)
    )


def stripes(image, rng):
    image += rng.normal(0, 8, (len(image), 1))


@pytest.mark.parametrize("flaw", [hot_pixels, nans, gradient, glints, arc, stripes])
def test_flaws_neither_add_nor_lose_spots(flaw):
    centres, shape = disc(12, 20)
    image = painted(centres, shape, 1.8)
    flaw(image, np.random.default_rng(1))
    spots = assert_finds(image, centres, 0.25)
    assert "saturated" not in codes(spots)


def test_spots_as_sharp_as_hot_pixels_are_kept():
    centres, shape = disc(14, 8.37)
    assert_finds(painted(centres, shape, 0.45), centres, 0.15)


def test_speckled_spots_count_once():
    centres, shape = disc(10, 30)
    lobes = np.random.default_rng(2).normal(0, 3, (len(centres), 12, 2))
    lobes -= lobes.mean(axis=1, keepdims=True)
    assert_finds(painted((centres[:, None] + lobes).reshape(-1, 2), shape, 1.2), centres, 3)


def test_ghosts_between_the_spots_do_not_halve_the_pitch():
    centres, shape = disc(12, 28)
    ghosts = np.vstack([centres + np.array([14, 0]), centres + np.array([0, 14])])
    assert_finds(painted(centres, shape) + painted(ghosts, shape, peaks=80, noise=0), centres)


def test_the_walk_crosses_a_spider_vane():
    centres, shape = disc(14, 20)
    centres = centres[np.abs(centres[:, 1] - centres[:, 1].mean()) > 20]
    assert_finds(painted(centres, shape), centres)


@pytest.mark.parametrize(
    "bench",
    [
        BENCH,
        replace(BENCH, beam_waist=1.0),
        SimulatedSensor.sized(30, 13.5, camera=Camera(exposure=3)),
        replace(BENCH, camera=Camera(exposure=0.3, stray_light=0.2)),
        replace(BENCH, dead_lenslets=((0, 0), (6, 0), (-2, 3), (-2, 4))),
        replace(BENCH, shape=(350, 270)),
        SimulatedSensor.sized(20, 16, obscuration=0.3, lattice_kind="hexagonal"),
    ],
    ids=["plain", "gaussian", "saturated", "stray light", "dead", "cut by the chip", "annulus"],
)
def test_the_pupil_fits_the_light(bench):
    pupil = shz.find_spots(flat(bench)).pupil
    assert pupil_error(pupil, bench.pupil) < 0.01
    assert pupil.obscuration == pytest.approx(bench.pupil.obscuration, abs=0.02)


def test_a_beam_with_no_round_edge_gets_the_disc_inside_it_and_a_warning():
    centres, shape = grid(20, 15, margin=9)
    spots = shz.find_spots(painted(centres, shape))
    assert pupil_error(spots.pupil, shz.Pupil(151.5, 151.5, 150)) < 0.01
    assert codes(spots) == {"pupil_uncertain"}


def test_flags_mark_the_spots_that_deserve_them():
    centres, shape = disc(12, 20)
    peaks = np.full(len(centres), 2000.0)
    peaks[[40, 60]] = 9000, 350
    spots = shz.find_spots(np.minimum(painted(centres, shape, peaks=peaks), 4095).astype("u2"))
    for flag, index in ((SpotFlag.SATURATED, 40), (SpotFlag.DIM, 60)):
        np.testing.assert_allclose(
            spots.positions_px[spots.flags & flag > 0], centres[[index]], atol=0.1
        )


def test_saturation_is_seen_at_any_level_and_not_in_equal_peaks():
    clipped = frame(replace(BENCH, camera=Camera(exposure=2))) * 0.37
    assert "saturated" in codes(shz.find_spots(clipped))
    centres, shape = disc(12, 20)
    assert "saturated" not in codes(shz.find_spots(painted(centres, shape, noise=0)))


def test_spots_blurred_into_each_other_are_unreliable():
    centres, shape = disc(14, 20)
    assert "unreliable" in codes(shz.find_spots(painted(centres, shape, sigma=8.5)))


def test_a_dark_frame_removes_a_pattern_that_would_mislead():
    centres, shape = disc(12, 20)
    dark = painted(centres + 5, shape, peaks=1500)
    spots = shz.find_spots(painted(centres, shape, seed=1) + dark, dark=dark)
    assert KDTree(spots.positions_px).query(centres)[0].max() < 0.05


def test_a_click_snaps_to_a_spot_but_not_to_noise():
    image = painted(np.array([[30.3, 40.6]]), (80, 80))
    assert snap_to_light(image, (32, 39), 20) == pytest.approx((30.3, 40.6), abs=0.03)
    assert snap_to_light(image, (60, 15), 20) == (60, 15)
