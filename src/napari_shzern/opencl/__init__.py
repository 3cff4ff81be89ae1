"""Choosing an OpenCL device, and building and running programs on it."""

from napari_shzern.opencl.backends import BACKENDS, Backend, require_backend

__all__ = ["BACKENDS", "Backend", "require_backend"]
