"""Centroids and slopes in place of frames, the zonal map of a result, and the orientation."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from lenslet_slopes import mean_slopes, on_map, sites
from shared_data import shared

import napari_shzern as shz
from napari_shzern.geometry import Lattice
from napari_shzern.problems import InputError

BENCH = shz.SimulatedSensor.sized(pitch_px=16, lenslets_across=15.5)
TRUTH = shz.Coefficients.from_modes(
    {(1, 1): 0.05, (2, 0): 0.2, (2, -2): 0.1, (3, -1): 0.06, (3, 3): -0.04}
)
FLAT, BEAM = BENCH.frame(), BENCH.frame(TRUTH, seed=1)


@pytest.fixture(scope="module")
def result():
    return shz.measure(BEAM, FLAT, BENCH.sensor, method="A", degree=5, pupil=BENCH.pupil)


def codes(result):
    return [warning.code for warning in result.warnings]


def table_of(frame, seed=0):
    spots = shz.find_spots(frame)
    order = np.random.default_rng(seed).permutation(np.flatnonzero(spots.lit > 0.5))
    return shz.Centroids([*spots.positions_px[order], (np.nan, np.nan)])


@pytest.mark.parametrize(("image", "reference"), [(1, 1), (1, 0), (0, 1)])
def test_centroids_stand_for_the_image_the_reference_or_both(image, reference):
    inputs = table_of(BEAM) if image else BEAM, table_of(FLAT, 1) if reference else FLAT
    found = shz.measure(*inputs, BENCH.sensor, degree=4, pupil=BENCH.pupil)
    assert (found.coefficients - TRUTH).rms < 0.01
    assert ("mixed_centroids" in codes(found)) == (image != reference)
    automatic = found.refit(pupil=None).pupil
    assert automatic.radius == pytest.approx(BENCH.pupil.radius, rel=0.03)


@pytest.mark.parametrize("with_flux", [False, True])
def test_the_errors_cover_the_pupil_that_a_table_leaves_in_doubt(with_flux):
    spots = [shz.find_spots(frame) for frame in (BEAM, FLAT)]
    tables = [shz.Centroids(each.positions_px, each.flux if with_flux else None) for each in spots]
    found = shz.measure(*tables, BENCH.sensor, degree=4)
    assert "pupil_uncertain" in codes(found)
    assert abs(found.coefficients[2, 0] - 0.2) < 2 * found.coefficients.error(2, 0)


def test_centroids_may_be_counted_from_the_middle_of_the_chip():
    tables = [table_of(BEAM), table_of(FLAT)]
    centred = [shz.Centroids(table.points_px - 150) for table in tables]
    usual, found = (shz.measure(*each, BENCH.sensor, degree=4) for each in (tables, centred))
    assert (found.coefficients - usual.coefficients).rms < 1e-4
    assert found.pupil.row == pytest.approx(usual.pupil.row - 150, abs=0.01)


def test_centroids_with_no_reference_in_a_series_and_in_a_region():
    alone = shz.measure(table_of(BEAM), None, BENCH.sensor, degree=4, pupil=BENCH.pupil)
    assert alone.coefficients[2, -2] == pytest.approx(0.1, abs=0.01)
    for each in shz.measure_series([BEAM, BEAM], table_of(FLAT), BENCH.sensor, degree=4):
        assert (each.measurement.coefficients - TRUTH).rms < 0.015
    moved = shz.Centroids(table_of(BEAM).points_px - (5, 9))
    found = shz.measure(moved, table_of(FLAT), BENCH.sensor, degree=4, origin_px=(5, 9))
    assert (found.coefficients - TRUTH).rms < 0.02


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.zeros((2, 50)), "shape"),
        ([(1, 2), (30, 4)], "too few"),
        (table_of(FLAT).points_px * 0.005, "not in pixels"),
        (np.random.default_rng(0).uniform(0, 500, (200, 2)), "no square or hexagonal"),
    ],
)
def test_what_is_no_table_of_centroids(points, cause):
    with pytest.raises(InputError, match=cause):
        shz.measure(shz.Centroids(points), FLAT, BENCH.sensor)


def exact_slopes(kind, pitch_mm, turn=0.0, centre=(0.4, -0.2)):
    """x, y and the slopes of TRUTH on a pupil 16 pitches wide, with its radius."""
    lattice, radius = Lattice(kind, 1.0, turn), 8 * pitch_mm
    indices = sites(lattice, lambda r, c: np.hypot(r, c) < 7.4)
    slopes = mean_slopes(lattice, indices, lambda r, c: TRUTH.evaluate(c / 8, -r / 8))
    rows, cols = lattice.positions(indices).T * pitch_mm
    return np.c_[cols, -rows] + centre, slopes[:, ::-1] * (1, -1) / pitch_mm, (*centre, radius)


@pytest.mark.parametrize("method", ["A", "B"])
@pytest.mark.parametrize(
    ("kind", "pitch_mm", "turn"), [("square", 0.15, 0), ("hexagonal", 0.3, 10), ("square", 40, 31)]
)
def test_slopes_give_their_wavefront(kind, pitch_mm, turn, method):
    positions, slopes, pupil = exact_slopes(kind, pitch_mm, turn)
    slopes[5] = np.nan
    order = np.random.default_rng(0).permutation(len(slopes))
    found = shz.measure_slopes(
        positions[order], slopes[order], pupil_mm=pupil, method=method, degree=4
    )
    assert (found.coefficients - TRUTH).rms < 0.001
    assert found.pupil_diameter_mm == pytest.approx(16 * pitch_mm)
    assert "unusual_sensor" not in codes(found)
    assert np.nanstd(shz.left_out_map(found).values) < 0.002


def test_a_wild_slope_is_dropped_unless_it_is_to_be_kept():
    positions, slopes, pupil = exact_slopes("square", 0.15)
    slopes[80] += 4
    found = shz.measure_slopes(positions, slopes, pupil_mm=pupil, degree=4)
    assert (found.outliers_dropped, found.refit(keep_outliers=True).outliers_dropped) == (1, 0)
    assert (found.coefficients - TRUTH).rms < 0.001


def test_bad_slopes_are_named():
    positions, slopes, _ = exact_slopes("square", 0.15)
    scattered = np.random.default_rng(0).uniform(-1, 1, positions.shape)
    for arguments, options, cause in (
        ((positions,), {}, "Give the positions and the slopes"),
        ((positions.T, slopes.T), {}, "shape"),
        ((positions, slopes[1:]), {}, "pairs of slopes"),
        ((positions * 0, slopes), {}, "position of its own"),
        ((positions, slopes * np.nan), {}, "Only 0"),
        ((scattered, slopes), {}, "lattice"),
        ((positions, slopes), {"pupil_mm": (1, 2)}, "x, y, radius"),
        ((positions, slopes), {"pupil_mm": (9, 9, 1)}, "usable spots"),
    ):
        with pytest.raises(InputError, match=cause):
            shz.measure_slopes(*arguments, **options)


def test_the_zonal_map_agrees_with_method_a_whatever_the_pupil(result):
    zonal = shz.zonal_map(result)
    modal = on_map(zonal, lambda *at: result.coefficients.evaluate(*unit_disc(result, *at)))
    assert np.nanstd(zonal.values - modal) < 0.02 * result.rms_um
    area = np.isfinite(zonal.values).sum() * zonal.step_px**2
    assert area == pytest.approx(math.pi * BENCH.pupil.radius**2, rel=0.04)
    small = result.refit(pupil=replace(result.pupil, radius=60), degree=2)
    np.testing.assert_array_equal(shz.zonal_map(small).values, zonal.values)


def unit_disc(result, rows, cols):
    return np.moveaxis(result.pupil.to_unit(np.stack([rows, cols], axis=-1)), -1, 0)


def test_what_a_low_degree_leaves_out_is_the_higher_modes(result):
    left = shz.left_out_map(result.refit(degree=2, fit_degree=5))
    higher = TRUTH - TRUTH.resized(2)
    truth = on_map(left, lambda *at: higher.evaluate(*unit_disc(result, *at)))
    assert np.nanstd(left.values - truth) < 0.1 * higher.rms


def test_the_zonal_map_as_tiff(result, tmp_path):
    shz.export_zonal_map(result, tmp_path / "a.tif", unit="nm")
    zonal = shz.zonal_map(result)
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        np.testing.assert_allclose(file.asarray(), 1000 * zonal.values, rtol=1e-6)
        said = json.loads(file.pages[0].description)
    assert (said["format"], said["unit"]) == ("napari-shzern zonal map", "nm")
    assert (*said["origin_px"], said["step_px"]) == (*zonal.origin_px, zonal.step_px)


@given(st.floats(-360, 360), st.booleans())
def test_an_oriented_wavefront_is_the_same_surface(rotation_deg, mirrored):
    sensor = replace(BENCH.sensor, rotation_deg=rotation_deg, mirrored=mirrored)
    turned = sensor.to_pupil_axes(TRUTH)
    own = 0.3 + 0.5j
    seen = (own.conjugate() if mirrored else own) * np.exp(1j * math.radians(rotation_deg))
    assert turned.evaluate(own.real, own.imag) == pytest.approx(
        TRUTH.evaluate(seen.real, seen.imag)
    )
    assert (sensor.to_frame_axes(turned) - TRUTH).rms < 1e-12


@pytest.mark.parametrize(
    ("change", "orientation"),
    [(np.rot90, {"rotation_deg": 90}), (np.fliplr, {"rotation_deg": 180, "mirrored": True})],
)
def test_the_orientation_undoes_a_turned_or_mirrored_camera(change, orientation):
    found = shz.measure(change(BEAM), change(FLAT), replace(BENCH.sensor, **orientation), degree=4)
    assert (found.coefficients - TRUTH).rms < 0.01
    assert np.nanstd(shz.left_out_map(found).values) < 0.01
    assert shz.optimise_pupil([found], [TRUTH]).error_after_um < 0.01


def test_a_relay_changes_lengths_but_not_the_path_difference(result, tmp_path):
    sensor = replace(BENCH.sensor, magnification=0.5)
    relayed = result.refit(sensor=sensor)
    assert relayed.coefficients.items() == result.coefficients.items()
    assert relayed.pupil_diameter_mm == pytest.approx(4e-3 * BENCH.pupil.radius * 5)
    assert relayed.tilt_mrad[0] == pytest.approx(result.tilt_mrad[0] / 2)
    assert relayed.curvature_m == pytest.approx(4 * result.curvature_m)
    sensor = replace(sensor, rotation_deg=-30, mirrored=True)
    shz.write_calibration(shz.Calibration(sensor, shz.find_spots(FLAT)), tmp_path / "a.json")
    assert shz.read_calibration(tmp_path / "a.json").sensor == sensor


def test_a_flat_wave_reads_as_flat_and_no_reference_as_unknown():
    assert shz.measure(BENCH.frame(seed=5), FLAT, BENCH.sensor).curvature_m == math.inf
    alone = shz.measure(BEAM, None, shz.Sensor(5, 2))
    figures = [*alone.tilt_mrad, alone.curvature_m, alone.refraction.sphere_d, alone.strehl]
    assert np.isnan(figures).all()


def test_stray_spots_outside_the_beam_are_no_island():
    frame, dark = (
        shz.read_frame(shared(f"real/roorda-eye/{name}.tif"))
        for name in ("R25M0004g", "background")
    )
    result = shz.measure(frame, None, shz.Sensor(7.5, 7.6), dark=dark, backend="numpy")
    assert (result.lenslets.lit < 0.02).any()
    zonal = shz.zonal_map(result)
    assert zonal.islands.max() == 0
    assert (
        np.isfinite(zonal.values).sum() > 0.9 * np.pi * (result.pupil.radius / zonal.step_px) ** 2
    )
