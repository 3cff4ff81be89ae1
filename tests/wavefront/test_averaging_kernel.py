"""The kernel on a real device: each precision and layout, threads, and failure midway."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyopencl as cl
import pytest
from lenslet_cells import lattice_cells

from napari_shzern import opencl
from napari_shzern.opencl import choice
from napari_shzern.wavefront import average_zernikes, lenslet_averages


@pytest.fixture
def device():
    return opencl.require_device()


@pytest.mark.parametrize("is_cpu", [True, False], ids=["vectors", "work-groups"])
@pytest.mark.parametrize(("fp64", "tolerance"), [(True, 1e-10), (False, 1e-4)])
def test_opencl_matches_numpy(device, monkeypatch, fp64, tolerance, is_cpu):
    monkeypatch.setattr(device, "fp64", fp64)
    monkeypatch.setattr(device, "is_cpu", is_cpu)
    for count, kind, degree, obscuration in [
        (1, "square", 0, 0.0),
        (144, "square", 8, 0.0),
        (300, "hexagonal", 31, 0.4),
        (1650, "square", 12, 0.25),
        (10_000, "square", 12, 0.3),
    ]:
        cells = lattice_cells(count, kind)
        expected = lenslet_averages(cells, degree, obscuration, "numpy")
        result = lenslet_averages(cells, degree, obscuration, "opencl")
        assert (expected.backend, result.backend, result.warnings) == ("numpy", "opencl", ())
        assert result.averages.dtype == np.float64
        np.testing.assert_array_equal(result.areas, expected.areas)
        errors = np.abs(result.averages - expected.averages).max(axis=1)
        assert errors[expected.areas >= 0.1 * np.pi / count].max() < tolerance
        assert not errors[expected.areas == 0].any()
    assert fp64 or errors.max() > 1e-9, "single precision did not run"


def test_single_precision_holds_at_the_centre_of_a_fine_array(device, monkeypatch):
    monkeypatch.setattr(device, "fp64", False)
    cells = lattice_cells(10_000)
    cells = cells[np.abs(cells).max(axis=(1, 2)) < 0.25]
    expected, result = (average_zernikes(cells, 31, 0, name)[1] for name in ("numpy", "opencl"))
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-4)


def test_auto_takes_the_device_for_all_but_tiny_jobs():
    assert lenslet_averages(lattice_cells(144), 8).backend == "opencl"
    assert lenslet_averages(lattice_cells(16), 2).backend == "numpy"
    assert lenslet_averages(lattice_cells(16), 2, backend="opencl").backend == "opencl"


def test_threads_share_the_kernel_without_mixing_their_jobs():
    jobs = [(lattice_cells(30 + 9 * job), 3 + job % 6) for job in range(12)]
    expected = [average_zernikes(*job, backend="numpy")[1] for job in jobs]
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda job: average_zernikes(*job, backend="opencl")[1], jobs * 10))
    for result, truth in zip(results, expected * 10, strict=True):
        np.testing.assert_allclose(result, truth, atol=1e-9)


@pytest.mark.parametrize("backend", ["auto", "opencl"])
@pytest.mark.parametrize("step", ["Program", "Buffer", "enqueue_copy"])
def test_a_device_that_fails_midway_gives_a_warning_and_the_numpy_result(
    device, monkeypatch, step, backend
):
    real_buffer = cl.Buffer

    def fail(*_, **__):
        real_buffer(device.context, cl.mem_flags.READ_ONLY, 0)

    if step == "Program":
        unused = opencl.Device(device.context.devices[0])
        monkeypatch.setattr(choice, "_survey", choice.Survey(unused, "a test"))
    monkeypatch.setattr(cl, step, fail)
    cells = lattice_cells(200)
    expected = average_zernikes(cells, 8, 0.2, "numpy")[1]

    result = lenslet_averages(cells, 8, 0.2, backend)
    assert result.backend == "numpy"
    assert [caution.code for caution in result.warnings] == ["device_failed"]
    np.testing.assert_array_equal(result.averages, expected)
    with pytest.warns(RuntimeWarning, match="INVALID_BUFFER_SIZE.*NumPy did the work"):
        np.testing.assert_array_equal(average_zernikes(cells, 8, 0.2, backend)[1], expected)
