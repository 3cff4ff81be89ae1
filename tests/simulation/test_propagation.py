"""The simulated light against analytic optics and HCIPy."""

import math
from dataclasses import replace

import hcipy
import imageio.v3 as iio
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from shared_data import bench_truth, shared

from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Sensor
from napari_shzern.problems import InputError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.zernike import Coefficients, paper_aberration

SMALL = SimulatedSensor.sized(20, 7)


def moments(light):
    """The centroid, and the variance along each axis."""
    points = np.indices(light.shape).reshape(2, -1)
    centre = np.average(points, axis=1, weights=light.ravel())
    return centre, np.average((points - centre[:, None]) ** 2, axis=1, weights=light.ravel())


def tilt_that_moves(bench, right_px, up_px):
    """A ray at angle θ lands fθ aside, and the unit-RMS tilt is 2x."""
    pixel, focal_length = bench.sensor.pixel_size_um, 1000 * bench.sensor.focal_length_mm
    um_per_px = pixel / focal_length * bench.pupil.radius * pixel / 2
    return Coefficients.from_modes({(1, 1): right_px * um_per_px, (1, -1): up_px * um_per_px})


@pytest.mark.parametrize("kind", ["square", "hexagonal"])
@pytest.mark.parametrize(("pitch", "right", "up"), [(6, 1.3, 0), (20, 0, 4.5), (150, -20, 35)])
def test_tilt_moves_the_light_by_focal_length_times_angle(kind, pitch, right, up):
    bench = SimulatedSensor.sized(pitch, 3, lattice_kind=kind, rotation_deg=17)
    before, _ = moments(bench.intensity())
    after, _ = moments(bench.intensity(tilt_that_moves(bench, right, up)))
    assert after - before == pytest.approx([-up, right], abs=0.01 * math.hypot(right, up))


def test_spots_that_move_several_pitches_do_not_alias():
    bench = replace(SMALL, shape=(420, 420), pupil=Pupil(210, 210, 70))
    moved = bench.intensity(tilt_that_moves(bench, 90, 50))
    assert np.abs(moved - np.roll(bench.intensity(), (-50, 90), (0, 1))).max() < 0.02


def test_positive_defocus_spreads_the_spots_as_a_diverging_beam_does():
    bench = SimulatedSensor.sized(20, 9, rotation_deg=0)
    radius_um = bench.pupil.radius * bench.sensor.pixel_size_um
    distance_um = 20 * 1000 * bench.sensor.focal_length_mm
    light = bench.intensity(
        Coefficients.from_modes({(2, 0): radius_um**2 / (4 * math.sqrt(3) * distance_um)})
    )
    row, col = map(int, bench.lattice.origin_px)
    left, right = (
        start + moments(light[row - 8 : row + 10, start : start + 18] ** 2)[0][1]
        for start in (col - 63 - 8, col + 63 - 8)
    )
    assert right - left == pytest.approx(6 * 20 * 1.05, abs=0.05)


def test_one_square_lenslet_makes_a_sinc_squared_spot():
    others = [(i, j) for i in range(-3, 4) for j in range(-3, 4) if i or j]
    bench = SimulatedSensor.sized(41, 3, rotation_deg=0, dead_lenslets=others)
    sensor = bench.sensor
    first_zero_um = sensor.wavelength_nm * sensor.focal_length_mm / sensor.pitch_um
    fine = np.arange(bench.shape[0])[:, None] + np.linspace(-0.45, 0.45, 10)
    offsets_um = (fine - bench.lattice.origin_px[0]) * sensor.pixel_size_um
    profile = (np.sinc(offsets_um / first_zero_um) ** 2).mean(axis=1)
    assert np.abs(bench.intensity() - np.outer(profile, profile) / profile.max() ** 2).max() < 5e-3


def test_an_aberrated_hexagonal_annulus_matches_hcipy():
    bench = SimulatedSensor.sized(16, 6, obscuration=0.3, lattice_kind="hexagonal", rotation_deg=9)
    pixel, fine, side = bench.sensor.pixel_size_um * 1e-6, 4, bench.shape[0]
    focal_length, pitch = bench.sensor.focal_length_mm * 1e-3, bench.sensor.pitch_um * 1e-6
    grid = hcipy.make_pupil_grid(side * fine, side * pixel)
    middle = (side - 1) / 2
    beam = grid.shifted(np.array([middle - bench.pupil.col, bench.pupil.row - middle]) * pixel)
    diameter = 2 * bench.pupil.radius * pixel
    radius = np.hypot(beam.x, beam.y) / (diameter / 2)
    modes = {(2, 0): 1.5, (3, -1): 0.8, (4, 2): -0.5}
    phase = sum(
        value * np.asarray(hcipy.zernike(n, m, diameter, beam)) for (n, m), value in modes.items()
    )
    first, second = pitch * np.exp(1j * np.radians([9, 69]))
    centres = np.array([i * first + j * second for i in range(-6, 7) for j in range(-6, 7)])
    lenslets = hcipy.CartesianGrid(hcipy.UnstructuredCoords([centres.real, centres.imag]))
    field = hcipy.Field(((radius < 1) & (radius > 0.3)) * np.exp(1j * phase), grid)
    behind = hcipy.MicroLensArray(grid, lenslets, focal_length)(hcipy.Wavefront(field, 632.8e-9))
    power = np.asarray(hcipy.FresnelPropagator(grid, focal_length)(behind).power)
    expected = power.reshape(side, fine, side, fine).sum(axis=(1, 3))[::-1]

    light = bench.intensity(Coefficients.from_modes(modes, "rad"))
    assert np.abs(light - expected * light.sum() / expected.sum()).max() < 0.02 * light.max()


def test_the_papers_bench_matches_a_frame_made_elsewhere():
    truth = bench_truth("paper")
    frame = iio.imread(shared("optics/paper/sub_zerns_1.png")).astype(float)
    bench = SimulatedSensor(
        shape=frame.shape, rotation_deg=truth["rotation_deg"], pupil=Pupil(**truth["pupil"])
    )
    light = bench.intensity(paper_aberration("sub_zerns_1"))
    assert np.corrcoef(light.ravel(), frame.ravel())[0, 1] > 0.99


def test_light_follows_the_lit_area_and_the_beam_profile():
    full = SMALL.intensity().sum()
    ring = replace(SMALL, pupil=replace(SMALL.pupil, obscuration=0.5))
    dead = replace(SMALL, dead_lenslets=[(0, 0), (1, -2)])
    waist = 0.8
    assert ring.intensity().sum() / full == pytest.approx(0.75, rel=0.01)
    assert dead.intensity().sum() / full == pytest.approx(1 - 2 / (math.pi * 3.5**2), rel=0.003)
    assert replace(SMALL, beam_waist=waist).intensity().sum() / full == pytest.approx(
        waist**2 / 2 * (1 - math.exp(-2 / waist**2)), rel=0.01
    )


def test_a_dead_lenslet_loses_its_own_spot():
    bench = replace(SMALL, dead_lenslets=[(2, -1)], lattice_kind="hexagonal")
    light = bench.intensity()
    dead, alive = np.rint(bench.lattice.positions([(2, -1), (-1, 2)])).astype(int)
    assert light[tuple(dead)] < 0.02
    assert light[tuple(alive)] > 0.8


def test_an_extended_source_convolves_the_spots_with_a_gaussian():
    blurred, expected = (
        replace(SMALL, blur_px=2.0).intensity(),
        gaussian_filter(SMALL.intensity(), 2),
    )
    assert blurred / blurred.sum() == pytest.approx(expected / expected.sum(), abs=2e-6)
    assert blurred.max() == pytest.approx(1, abs=0.06)


def test_a_chip_that_cuts_the_pupil_sees_the_same_light():
    whole = SimulatedSensor.sized(20, 12)
    crop = 110
    pupil = replace(whole.pupil, row=whole.pupil.row - crop, col=whole.pupil.col - crop)
    cut = replace(whole, shape=(whole.shape[0] - 2 * crop,) * 2, pupil=pupil)
    aberration = paper_aberration("3_zerns_2")
    expected = whole.intensity(aberration)[crop:-crop, crop:-crop]
    assert np.abs(cut.intensity(aberration) - expected).max() < 0.01


def test_a_beam_that_misses_the_chip_leaves_it_dark():
    assert not replace(SMALL, pupil=Pupil(-900, 50, 70)).intensity().any()


def test_a_wrapped_phase_gives_the_same_frame():
    aberration = paper_aberration("sub_zerns_1")
    wrapped = SMALL.intensity_of_phase(lambda x, y: aberration.evaluate(x, y) % math.tau)
    assert wrapped == pytest.approx(SMALL.intensity(aberration), abs=1e-4)
    assert np.array_equal(
        SMALL.frame_of_phase(aberration.evaluate, seed=3), SMALL.frame(aberration, seed=3)
    )


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: SimulatedSensor(Sensor(5.0, 10.0)), "wavelength"),
        (lambda: SimulatedSensor(lattice_kind="round"), "square or hexagonal"),
        (lambda: SimulatedSensor(blur_px=-1), "blur"),
        (lambda: SimulatedSensor(shape=512), "pair of numbers"),
        (lambda: SimulatedSensor(dead_lenslets=(1, 2)), "pair of numbers"),
        (lambda: SimulatedSensor(pupil=(1, 2, 3)), "must be a Pupil"),
        (lambda: SMALL.frame({(2, 0): 1.0}), "from_modes"),
        (lambda: SMALL.frame(seed=-1), "seed"),
        (lambda: SMALL.frame_of_phase(np.zeros((5, 5))), "function"),
        (lambda: SimulatedSensor(shape=(20_000, 20_000)), "megapixels"),
        (lambda: SMALL.frame_of_phase(lambda x, y: x * np.nan), "finite"),
        (lambda: SMALL.frame(Coefficients.from_modes({(2, 0): 500})), "weaker aberration"),
    ],
)
def test_what_cannot_be_simulated_is_refused(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()
