"""Choosing a device, and working without one."""

import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pyopencl as cl
import pytest
from lenslet_cells import lattice_cells

from napari_shzern import opencl
from napari_shzern.cli import main
from napari_shzern.opencl import choice
from napari_shzern.problems import DeviceError
from napari_shzern.wavefront import lenslet_averages

AVERAGE = """
import sys
from napari_shzern.wavefront import lenslet_averages
cells = [[(0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5)]] * 500
"""


def run_python(script, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def listed(name, kind, fp64):
    return SimpleNamespace(
        name=name,
        type=kind,
        extensions="cl_khr_fp64" if fp64 else "",
        platform=SimpleNamespace(name="Made-up driver"),
    )


@pytest.fixture
def drivers(monkeypatch):
    """Forget the chosen device; `drivers([...], [...])` then sets each driver's devices."""
    monkeypatch.setattr(choice, "_survey", None)

    def install(*device_lists):
        platforms = [SimpleNamespace(get_devices=devices.copy) for devices in device_lists]
        monkeypatch.setattr(cl, "get_platforms", lambda: platforms)

    return install


@pytest.fixture(scope="module")
def real_device():
    return opencl.require_device().context.devices[0]


def test_opencl_starts_on_first_need_and_a_forked_child_falls_back():
    script = """
lenslet_averages(cells, 8, backend="numpy")
assert "pyopencl" not in sys.modules
assert lenslet_averages(cells, 8).backend == "opencl"
import multiprocessing
if "fork" in multiprocessing.get_all_start_methods():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(lenslet_averages, (cells, 8)).get(60).backend == "numpy"
print(lenslet_averages(cells, 8).backend)
"""
    assert run_python(AVERAGE + script).strip() == "opencl"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists its drivers in a folder")
def test_a_machine_with_no_driver_works_and_says_how_to_get_one(tmp_path):
    script = """
result = lenslet_averages(cells, 8)
assert (result.backend, result.warnings, result.areas[0]) == ("numpy", (), 0.25)
from napari_shzern.cli import main
sys.exit(main(["devices"]))
"""
    printed = run_python(AVERAGE + script, OCL_ICD_VENDORS=str(tmp_path))
    assert "no OpenCL driver is installed" in printed
    assert "apt install pocl-opencl-icd" in printed


def test_a_pyopencl_that_cannot_be_imported_leaves_numpy(drivers, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyopencl", None)
    cells = lattice_cells(200)
    assert lenslet_averages(cells, 8).backend == "numpy"
    with pytest.raises(DeviceError, match=r"pyopencl cannot be imported.*shzern devices"):
        lenslet_averages(cells, 8, backend="opencl")


def test_the_best_device_that_passes_its_test_is_chosen(real_device, drivers, capsys):
    drivers(
        [listed("Laptop graphics", cl.device_type.GPU, fp64=False), real_device],
        [],
        [listed("Broken card", cl.device_type.GPU, fp64=True)],
    )
    assert main(["devices", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    by_name = {device["name"]: device for device in report["devices"]}
    assert by_name["Broken card"]["reason"].startswith("failed the test build")
    assert by_name["Laptop graphics"]["reason"].startswith("not tried")
    assert [name for name in by_name if by_name[name]["chosen"]] == [real_device.name.strip()]
    assert (report["backend"], report["advice"], report["warnings"]) == ("opencl", None, [])
    assert main(["devices"]) == 0
    assert f"OpenCL runs on {real_device.name.strip()}, as" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("fault", "cause"),
    [(("eight * eight", "eight * nine"), "BUILD_PROGRAM_FAILURE"), (("t * e", "t + e"), "wrong")],
)
def test_a_listed_device_that_cannot_compile_or_count_is_passed_over(
    real_device, drivers, monkeypatch, fault, cause
):
    drivers([real_device])
    build = cl.Program
    monkeypatch.setattr(cl, "Program", lambda context, text: build(context, text.replace(*fault)))
    assert opencl.chosen_device() is None
    assert opencl.survey().reason == "no device passes a test build"
    assert cause in opencl.survey().candidates[0].reason


def test_a_talkative_compiler_is_no_failure(real_device, drivers, monkeypatch):
    drivers([real_device])
    build = cl.Program.build

    def talk_and_build(program, options):
        cl.compiler_output("Compilation done")
        return build(program, options)

    monkeypatch.setattr(cl.Program, "build", talk_and_build)
    assert opencl.chosen_device() is not None


def test_drivers_without_devices(drivers):
    drivers([])
    with pytest.raises(DeviceError, match="the drivers list no device"):
        opencl.device_for("opencl")


def test_a_kernel_is_built_once_and_a_failed_build_is_not_repeated(real_device, monkeypatch):
    device = opencl.Device(real_device)
    good = ("napari_shzern.opencl", "probe.cl", "square")
    bad = ("napari_shzern.opencl", "probe.cl", "absent")
    kernel = device.kernel(*good)
    with pytest.raises(DeviceError, match="INVALID_KERNEL_NAME"):
        device.kernel(*bad)
    monkeypatch.delattr(cl, "Program")
    assert device.kernel(*good) is kernel
    with pytest.raises(DeviceError, match="INVALID_KERNEL_NAME"):
        device.kernel(*bad)


def test_an_interrupt_waits_for_the_kernel_whose_arrays_it_frees():
    device = opencl.require_device()
    kernel = device.kernel("napari_shzern.opencl", "probe.cl", "square")
    values = np.ones(2**22, dtype=np.float32)
    buffers = device.reading(values), device.writing(np.empty_like(values))
    launch = kernel(device.queue, (len(values) // 8,), (1,), *buffers)
    with pytest.raises(KeyboardInterrupt), device.guard():
        raise KeyboardInterrupt
    assert launch.command_execution_status == cl.command_execution_status.COMPLETE


@pytest.mark.parametrize(("platform", "word"), [("win32", "NVIDIA"), ("darwin", "macOS")])
def test_advice_suits_the_operating_system(platform, word):
    assert word in opencl.driver_advice(platform)


def test_only_a_short_automatic_run_is_kept_from_opencl():
    assert opencl.backend_for_run("auto", 1) == "numpy"
    assert opencl.backend_for_run("auto", 1000) == "auto"
    assert opencl.backend_for_run("opencl", 1) == "opencl"
