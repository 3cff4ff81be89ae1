"""The names of the back ends, and which one suits a short run."""

from typing import Literal

from napari_shzern.problems import InputError

Backend = Literal["auto", "opencl", "numpy"]
BACKENDS: tuple[Backend, ...] = ("auto", "opencl", "numpy")

# Starting OpenCL takes about as long as it then saves over this many frames.
_FRAMES_THAT_REPAY_A_START = 50


def require_backend(backend: str) -> None:
    """Raise unless `backend` names a back end."""
    if backend not in BACKENDS:
        raise InputError(f"The back end must be auto, opencl or numpy, not {backend!r}.")


def backend_for_run(backend: Backend, frames: int) -> Backend:
    """The back end for a process that will measure this many frames and then end."""
    return "numpy" if backend == "auto" and frames < _FRAMES_THAT_REPAY_A_START else backend
