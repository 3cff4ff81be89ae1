"""Which device to use: the best one that passes a test build, looked for on first need."""

import os
import sys
import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from napari_shzern.opencl.backends import Backend, require_backend
from napari_shzern.opencl.device import Device, first_line, has_fp64
from napari_shzern.problems import DeviceError

if TYPE_CHECKING:
    import pyopencl


@dataclass(frozen=True)
class Candidate:
    """A device that a driver lists, and why it was or was not chosen."""

    name: str
    platform: str
    kind: str
    fp64: bool
    chosen: bool
    reason: str


@dataclass(frozen=True)
class Survey:
    """The outcome of the search. `reason` says why `device` was chosen, or why there is none."""

    device: Device | None
    reason: str
    candidates: tuple[Candidate, ...] = ()


_lock = threading.Lock()
_survey: Survey | None = None


def survey() -> Survey:
    """The devices of this machine, best first. Only the first call does any work."""
    global _survey
    if _survey is None:
        with _lock:
            _survey = _survey or _search()
    return _survey


def chosen_device() -> Device | None:
    """The device that OpenCL jobs run on, if there is one."""
    return survey().device


def require_device() -> Device:
    """The device that OpenCL jobs run on, or an error that says why there is none."""
    found = survey()
    if found.device is None:
        raise DeviceError(
            f"The opencl back end has no device, as {found.reason}; choose auto or numpy, "
            "or run `shzern devices` to see how to get one."
        )
    return found.device


def device_for(backend: Backend) -> Device | None:
    """The device that a job with this back end runs on; None stands for NumPy."""
    require_backend(backend)
    if backend == "numpy":
        return None
    return require_device() if backend == "opencl" else chosen_device()


def driver_advice(platform: str = sys.platform) -> str:
    """How to get a device on this operating system."""
    if platform == "win32":
        return (
            "Install the graphics driver from NVIDIA, AMD or Intel, which includes OpenCL, or "
            "Intel's CPU Runtime for OpenCL Applications."
        )
    if platform == "darwin":
        return (
            "macOS includes OpenCL, so reinstall pyopencl; in a conda environment, "
            "`conda install -c conda-forge pocl` adds a device that runs on the processor."
        )
    return (
        "Install PoCL, which runs on the processor (Debian and Ubuntu: `sudo apt install "
        "pocl-opencl-icd`; conda: `conda install -c conda-forge pocl`), or the OpenCL driver of "
        "your graphics card."
    )


def _search() -> Survey:
    # Drivers and pyopencl's caches fail in many ways, and none may stop the NumPy path.
    try:
        import pyopencl as cl
    except Exception as error:
        return Survey(None, f"pyopencl cannot be imported ({first_line(error)})")
    try:
        platforms = cl.get_platforms()
    except cl.Error:
        platforms = []
    if not platforms:
        return Survey(None, "no OpenCL driver is installed")

    listed = [device for platform in platforms for device in _devices(platform)]
    listed.sort(key=lambda device: (not has_fp64(device), _kind(device) != "GPU"))
    chosen, candidates = None, []
    for device in listed:
        passed, reason = None, "not tried, as a device above it works"
        if chosen is None:
            try:
                chosen = passed = _tested(device)
                reason = "chosen: passed the test build"
            except Exception as error:
                reason = f"failed the test build: {first_line(error)}"
        names = device.name.strip(), device.platform.name.strip(), _kind(device)
        candidates.append(Candidate(*names, has_fp64(device), passed is not None, reason))

    if chosen is not None:
        reason = "it is the first to pass a test build, trying fp64 before fp32 and GPU before CPU"
    else:
        reason = "no device passes a test build" if listed else "the drivers list no device"
    return Survey(chosen, reason, tuple(candidates))


def _devices(platform: "pyopencl.Platform") -> list["pyopencl.Device"]:
    import pyopencl as cl

    try:
        return list(platform.get_devices())
    except cl.Error:  # a driver whose hardware is absent
        return []


def _kind(device: "pyopencl.Device") -> str:
    import pyopencl as cl

    if device.type & cl.device_type.GPU:
        return "GPU"
    return "CPU" if device.type & cl.device_type.CPU else "accelerator"


def _tested(listed: "pyopencl.Device") -> Device:
    device = Device(listed)
    values = np.arange(16, dtype=np.float32)
    squares = np.zeros_like(values)
    kernel = device.kernel(__package__, "probe.cl", "square")
    with device.guard():
        source, target = device.reading(values), device.writing(squares)
        kernel(device.queue, (2,), (1,), source, target)
        device.fetch(target, squares)
    if not np.array_equal(squares, values**2):
        raise DeviceError("the kernel ran, but gave wrong numbers")
    return device


def _leave_device_to_parent() -> None:
    """A driver's threads do not survive a fork, so a child that used it would wait for ever."""
    global _lock, _survey
    if _lock.locked() or (_survey is not None and _survey.candidates):
        _inherited.append(_survey)
        _survey = Survey(None, "this process was forked after OpenCL had started")
    _lock = threading.Lock()


# Releasing the parent's device would call the driver too.
_inherited: list[Survey | None] = []

if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_device_to_parent)
