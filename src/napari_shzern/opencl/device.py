"""An OpenCL device that builds each program once and runs it from any thread."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from napari_shzern.problems import Caution, DeviceError

if TYPE_CHECKING:
    import pyopencl


class Kernel:
    """A built kernel, called as pyopencl's is. Scalar arguments are NumPy scalars."""

    def __init__(self, kernel: "pyopencl.Kernel") -> None:
        self._kernel = kernel
        self._typed = False
        # A kernel holds its arguments from when they are set until it is queued.
        self._lock = threading.Lock()

    def __call__(
        self,
        queue: "pyopencl.CommandQueue",
        global_size: tuple[int, ...],
        local_size: tuple[int, ...] | None,
        *arguments: Any,
    ) -> "pyopencl.Event":
        with self._lock:
            if not self._typed:
                # Otherwise pyopencl works out each argument's type by trial, on every launch.
                self._kernel.set_scalar_arg_dtypes(
                    [value.dtype if isinstance(value, np.generic) else None for value in arguments]
                )
                self._typed = True
            return self._kernel(queue, global_size, local_size, *arguments)


class Device:
    """One device, with its context and an in-order queue. It cannot be pickled."""

    def __init__(self, device: "pyopencl.Device") -> None:
        import pyopencl as cl

        self._cl = cl
        self.name = device.name.strip()
        self.driver = f"{device.platform.name.strip()} {device.driver_version.strip()}"
        self.fp64 = has_fp64(device)
        self.is_cpu = bool(device.type & cl.device_type.CPU)
        self.float_lanes: int = device.native_vector_width_float
        self.max_group_size: int = device.max_work_group_size
        self.context = cl.Context([device])
        self.queue = cl.CommandQueue(self.context)
        self._kernels: dict[tuple[str, ...], Kernel | str] = {}
        self._build_lock = threading.Lock()

    def kernel(self, package: str, file: str, name: str, options: Sequence[str] = ()) -> Kernel:
        """The kernel `name` of a .cl file in `package`, built on first use with these options."""
        key = (package, file, name, *options)
        if key not in self._kernels:
            with self._build_lock:
                if key not in self._kernels:
                    self._kernels[key] = self._build(package, file, name, options)
        kernel = self._kernels[key]
        if isinstance(kernel, str):
            raise DeviceError(kernel)
        return kernel

    def reading(self, array: NDArray[Any]) -> "pyopencl.Buffer":
        """A buffer from which kernels read a contiguous array. A CPU reads it in place."""
        flags = self._cl.mem_flags
        source = flags.USE_HOST_PTR if self.is_cpu else flags.COPY_HOST_PTR
        return self._cl.Buffer(self.context, flags.READ_ONLY | source, hostbuf=array)

    def writing(self, array: NDArray[Any]) -> "pyopencl.Buffer":
        """A buffer that kernels fill and `fetch` brings to `array`. A CPU fills it in place."""
        flags = self._cl.mem_flags
        if self.is_cpu:
            return self._cl.Buffer(
                self.context, flags.WRITE_ONLY | flags.USE_HOST_PTR, hostbuf=array
            )
        return self._cl.Buffer(self.context, flags.WRITE_ONLY, array.nbytes)

    def fetch(self, buffer: "pyopencl.Buffer", array: NDArray[Any]) -> None:
        """Wait for the queued kernels, and leave what they wrote to `buffer` in `array`."""
        self._cl.enqueue_copy(self.queue, array, buffer)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Raise the driver's errors within the block as `DeviceError`."""
        try:
            yield
        except BaseException as error:
            # A queued kernel may still be writing to arrays that this error is about to free.
            with suppress(self._cl.Error):
                self.queue.finish()
            if isinstance(error, self._cl.Error):
                raise DeviceError(self._failure(error)) from error
            raise

    def _build(self, package: str, file: str, name: str, options: Sequence[str]) -> Kernel | str:
        """The kernel, or else why not: that is kept too, as a build takes a second to fail."""
        source = resources.files(package).joinpath(file).read_text(encoding="utf-8")
        try:
            # pyopencl warns of any build log, and Intel's compiler writes one even with -w.
            with warnings.catch_warnings(action="ignore", category=self._cl.CompilerWarning):
                program = self._cl.Program(self.context, source).build(["-w", *options])
            return Kernel(self._cl.Kernel(program, name))
        except Exception as error:  # the driver's, or that of pyopencl's cache on disk
            return self._failure(error)

    def _failure(self, error: Exception) -> str:
        return f"The OpenCL device {self.name} failed ({first_line(error)})."


def has_fp64(device: "pyopencl.Device") -> bool:
    """Whether the device computes in double precision."""
    return "cl_khr_fp64" in device.extensions.split()


def first_line(error: BaseException) -> str:
    """An error's message without the build log that may follow it."""
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


def device_failed(error: DeviceError) -> Caution:
    """The warning for a job that NumPy finished after the device had failed."""
    return Caution(
        "device_failed",
        f"{error} NumPy did the work instead, so the result holds; if this recurs, run "
        "`shzern devices` or choose the numpy back end.",
        "note",
    )
