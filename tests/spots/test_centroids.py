import numpy as np
import pytest
from benches import grid, painted

from napari_shzern import opencl
from napari_shzern.spots import Estimator
from napari_shzern.spots.centroids import find_centroids
from napari_shzern.spots.windows import Windows

CENTRES, SHAPE = grid(9, 21.37, margin=6.2)
STARTS = CENTRES + np.random.default_rng(0).uniform(-1.5, 1.5, CENTRES.shape)
PLANES = np.tile([50.0, 0, 0], (len(CENTRES), 1))


@pytest.mark.parametrize("threshold", [None, 0.2])
def test_centroids_find_known_positions(threshold):
    image = painted(CENTRES, SHAPE, noise=0)
    found = find_centroids(image, STARTS, PLANES, Estimator(8, threshold))
    assert found.settled.all()
    np.testing.assert_allclose(
        found.positions_px, CENTRES, atol=0.002 if threshold is None else 0.03
    )


def test_a_wrong_background_level_does_not_pull_the_centroid():
    inner = CENTRES[40:41]
    found = find_centroids(
        painted(CENTRES, SHAPE, noise=0) + 300, inner + 1, PLANES[:1], Estimator(9)
    )
    np.testing.assert_allclose(found.positions_px, inner, atol=0.01)


@pytest.mark.parametrize("is_cpu", [True, False], ids=["cpu layout", "gpu layout"])
@pytest.mark.parametrize(
    ("dtype", "threshold"),
    [("u1", None), ("u2", None), ("i2", None), ("f4", 0.2), (">u2", None), ("f8", None)],
)
def test_the_kernel_equals_its_twin(dtype, threshold, is_cpu, monkeypatch):
    monkeypatch.setattr(opencl.require_device(), "is_cpu", is_cpu)
    slope = np.add.outer(0.1 * np.arange(SHAPE[0]), -0.05 * np.arange(SHAPE[1]))
    image = (painted(CENTRES, SHAPE, peaks=150) + slope).astype(dtype)
    planes = np.column_stack([50 + CENTRES @ (0.1, -0.05), np.tile((0.1, -0.05), (81, 1))])
    kernel, twin = (
        Windows(planes, Estimator(10.2, threshold), backend, fixed=5)
        for backend in ("opencl", "numpy")
    )
    found, expected = kernel.find(image, STARTS), twin.find(image, STARTS)
    assert (kernel.backend, twin.backend) == ("opencl", "numpy")
    assert found.settled.all()
    np.testing.assert_allclose(found.positions_px, expected.positions_px, atol=2e-3)
    np.testing.assert_allclose(found.strengths, expected.strengths, rtol=2e-3)
    np.testing.assert_allclose(found.positions_px[-5:], STARTS[-5:], atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_path_leads_to_the_same_centroids_however_the_neighbours_moved(seed):
    rng = np.random.default_rng(seed)
    image, starts = painted(CENTRES, SHAPE, peaks=150).astype("u1"), STARTS + rng.uniform(-1, 1, 2)
    path = rng.permutation(len(starts))
    found, expected = (
        Windows(PLANES, Estimator(8), backend, fixed=5, path=path).find(image, starts)
        for backend in ("opencl", "numpy")
    )
    assert found.settled.all()
    np.testing.assert_allclose(found.positions_px, expected.positions_px, atol=2e-3)
    np.testing.assert_allclose(found.strengths, expected.strengths, rtol=0.02)


@pytest.mark.parametrize("band_pass", [False, True])
@pytest.mark.parametrize(("lanes", "offset"), [(4, 0), (8, 0), (16, 0), (8, 0.3), (8, 5000.3)])
def test_the_kernel_takes_off_a_dark_frame_and_mends_hot_pixels(
    lanes, offset, band_pass, monkeypatch
):
    device = opencl.require_device()
    monkeypatch.setattr(device, "is_cpu", lanes > 4)
    monkeypatch.setattr(device, "float_lanes", lanes)
    rng = np.random.default_rng(1)
    dark, light = rng.integers(0, 200, SHAPE).astype("f4") + offset, painted(CENTRES, SHAPE)
    image = (light + dark).astype("u2")
    hot = tuple(np.vstack([CENTRES.astype(int)[::2] + np.array([3, -3]), [(0, 5), (5, 0)]]).T)
    image[hot], dark[hot] = 60000, np.nan
    estimator = Estimator(8.5, band_pass=band_pass)
    kernel, twin = (
        Windows(PLANES, estimator, backend, dark=dark) for backend in ("opencl", "numpy")
    )
    found, expected = kernel.find(image, STARTS), twin.find(image, STARTS)
    assert kernel.backend == "opencl"
    assert found.settled.all()
    np.testing.assert_allclose(found.positions_px, expected.positions_px, atol=2e-3)
    np.testing.assert_allclose(found.positions_px, CENTRES, atol=0.05)
    np.testing.assert_array_equal(found.table[3], expected.table[3])


def test_a_band_pass_window_is_blind_to_a_curved_background():
    rows, cols = np.indices(SHAPE) - CENTRES[40][:, None, None] - 9
    image = painted(CENTRES, SHAPE, noise=0) + 10 * rows + 0.3 * (rows**2 + rows * cols)
    plain, band_pass = (
        find_centroids(
            image, CENTRES[40:41] + 0.5, PLANES[:1], Estimator(9, None, band)
        ).positions_px
        for band in (False, True)
    )
    assert np.abs(plain - CENTRES[40]).max() > 0.05
    np.testing.assert_allclose(band_pass, CENTRES[40:41], atol=0.003)


@pytest.mark.parametrize("backend", ["opencl", "numpy"])
def test_a_window_that_goes_too_far_is_put_back(backend):
    windows = Windows(PLANES, Estimator(8), backend, furthest_px=1.0)
    found = windows.find(painted(CENTRES, SHAPE, noise=0), STARTS)
    far = np.linalg.norm(STARTS - CENTRES, axis=1) > 1
    assert np.array_equal(found.settled, ~far)
    np.testing.assert_allclose(found.positions_px[far], STARTS[far], atol=1e-4)
