"""The names of the back ends."""

from typing import Literal

from napari_shzern.problems import InputError

Backend = Literal["auto", "opencl", "numpy"]
BACKENDS: tuple[Backend, ...] = ("auto", "opencl", "numpy")


def require_backend(backend: str) -> None:
    """Raise unless `backend` names a back end."""
    if backend not in BACKENDS:
        raise InputError(f"The back end must be auto, opencl or numpy, not {backend!r}.")
