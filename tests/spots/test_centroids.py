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
