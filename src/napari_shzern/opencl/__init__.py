"""Choosing an OpenCL device, and building and running programs on it."""

from napari_shzern.opencl.backends import BACKENDS, Backend, backend_for_run, require_backend
from napari_shzern.opencl.choice import (
    chosen_device,
    device_for,
    driver_advice,
    require_device,
    survey,
)
from napari_shzern.opencl.device import Device, Kernel, device_failed

__all__ = [
    "BACKENDS",
    "Backend",
    "Device",
    "Kernel",
    "backend_for_run",
    "chosen_device",
    "device_failed",
    "device_for",
    "driver_advice",
    "require_backend",
    "require_device",
    "survey",
]
