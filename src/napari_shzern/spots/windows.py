"""A fixed set of centroid windows, run frame after frame on OpenCL or NumPy."""

import math
from typing import Any

import numpy as np

from napari_shzern import opencl
from napari_shzern.arrays import Floats, Frame, Ints
from napari_shzern.problems import Caution, DeviceError
from napari_shzern.spots import centroids
from napari_shzern.spots.centroids import Centroids, find_centroids
from napari_shzern.spots.estimators import Estimator

_PIXEL_TYPES = {
    np.dtype(np.uint8): "uchar",
    np.dtype(np.uint16): "ushort",
    np.dtype(np.int16): "short",
    np.dtype(np.float32): "float",
}
_CONSTANTS = (
    f"-DMOST_STEPS={centroids.MOST_STEPS}",
    f"-DSETTLED_STEP={centroids.SETTLED_STEP}f",
    f"-DLONGEST_STEP={centroids.LONGEST_STEP}f",
)
_DARK_STEP = 1 / 16  # counts, for an averaged dark frame
_GROUP_SIZE = 64
_RUN = 64  # windows that a CPU takes in turn


class Windows:
    """As `find_centroids`, for the same windows on frame after frame.

    `path` lists them from neighbour to neighbour, along which a CPU saves most of its steps by
    expecting each spot to have moved as the one before. `backend` says what ran last.
    """

    def __init__(
        self,
        planes: Floats,
        estimator: Estimator,
        backend: opencl.Backend,
        *,
        fixed: int = 0,
        furthest_px: float = math.inf,
        dark: Floats | None = None,
        path: Ints | None = None,
    ) -> None:
        self._path = path
        self._planes = np.ascontiguousarray(planes, dtype=np.float32)
        self._dark = None if dark is None else np.ascontiguousarray(dark, dtype=np.float32)
        self._estimator, self._fixed, self._furthest_px = estimator, fixed, furthest_px
        self._wanted = backend
        self._prepared: dict[Any, _Launch] = {}
        self.backend = "numpy"
        self.warnings: tuple[Caution, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        # Kernels and buffers belong to one process.
        return vars(self) | {"_prepared": {}}

    def find(self, frame: Frame, starts_px: Floats) -> Centroids:
        """Centroids near these (row, column) starts."""
        device = opencl.device_for(self._wanted) if len(starts_px) else None
        if device is not None and self._width(device) <= frame.shape[1]:
            try:
                self.backend = "opencl"
                return self._run(device, frame, starts_px)
            except DeviceError as error:
                self._wanted, self.warnings = "numpy", (opencl.device_failed(error),)
        self.backend = "numpy"
        options = self._fixed, self._furthest_px, self._dark
        return find_centroids(frame, starts_px, self._planes, self._estimator, *options)

    def _width(self, device: opencl.Device) -> int:
        return _lanes(device) * math.ceil(2 * self._estimator.radius_px / _lanes(device))

    def _run(self, device: opencl.Device, frame: Frame, starts_px: Floats) -> Centroids:
        frame = np.ascontiguousarray(frame, None if frame.dtype in _PIXEL_TYPES else np.float32)
        starts = np.ascontiguousarray(starts_px.T, np.float32)
        results = np.empty((5, len(starts_px)), np.float32)
        with device.guard():
            if (key := (frame.dtype, frame.shape)) not in self._prepared:
                self._prepared[key] = self._prepare(device, frame)
            kernel, sizes, before, after = self._prepared[key]
            pixels, begin, end = (
                device.reading(frame),
                device.reading(starts),
                device.writing(results),
            )
            kernel(device.queue, *sizes, pixels, *before, begin, *after, end)
            device.fetch(end, results)
        return Centroids(results)

    def _prepare(self, device: opencl.Device, frame: Frame) -> "_Launch":
        estimator, count = self._estimator, len(self._planes)
        run = _RUN if device.is_cpu and self._path is not None else 1
        levels, step = (None, 1.0) if self._dark is None else _compact(self._dark, frame)
        options = (
            f"-DPIXEL={_PIXEL_TYPES[frame.dtype]}",
            f"-DLANES={_lanes(device)}",
            f"-DWIDTH={self._width(device)}",
            f"-DRUN={run}",
            f"-DTHRESHOLDED={int(estimator.threshold is not None)}",
            f"-DDARK={0 if levels is None else 8 * levels.itemsize}",
            f"-DDARK_STEP={step}f",
            f"-DSKIRT={centroids.SKIRT * estimator.band_pass}f",
            f"-DCORE={estimator.core_px / estimator.radius_px:.6f}f",
            f"-DDAMPING={centroids.damping(estimator)}f",
            *_CONSTANTS,
        )
        kernel = device.kernel("napari_shzern.spots", "centroids.cl", "centroids", options)
        group = min(_GROUP_SIZE, device.max_group_size) if run == 1 else 1
        path = np.arange(count) if self._path is None else self._path
        order = device.reading(path.astype(np.int32))
        planes = device.reading(self._planes)
        dark = planes if levels is None else device.reading(levels)
        counts = map(np.int32, (count - self._fixed, count))
        lengths = (estimator.radius_px, estimator.threshold or 0, self._furthest_px)
        return (
            kernel,
            ((math.ceil(count / (run * group)) * group,), (group,)),
            (dark, *map(np.int32, frame.shape)),
            (order, planes, *counts, *map(np.float32, lengths)),
        )


# A kernel, its global and local sizes, and the arguments before and after the starts.
_Launch = tuple[opencl.Kernel, tuple[tuple[int], tuple[int]], tuple[Any, ...], tuple[Any, ...]]


def _compact(dark: Floats, frame: Frame) -> tuple[Frame, float]:
    """The dark in 16 bits, with the counts in a step, if that loses next to nothing of this frame.

    Fetching it is a large part of a CPU's work. The top code stands for NaN.
    """
    step = 1.0 if np.array_equal(dark, np.rint(dark), equal_nan=True) else _DARK_STEP
    fits = 0 <= np.fmin.reduce(dark, axis=None) <= np.fmax.reduce(dark, axis=None) < 65534 * step
    if not fits or frame.dtype.kind == "f":
        return dark, 1.0
    return np.nan_to_num(np.rint(dark / step), nan=65535).astype(np.uint16), step


def _lanes(device: opencl.Device) -> int:
    return (16 if device.float_lanes >= 16 else 8) if device.is_cpu else 4
