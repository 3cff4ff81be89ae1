from .backends import BACKENDS, Backend, backend_for_run, require_backend
from .choice import chosen_device, device_for, driver_advice, require_device, survey
from .device import Device, Kernel, device_failed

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
