"""A fixed set of centroid windows, run frame after frame on OpenCL or NumPy."""

import math
from typing import Any

import numpy as np

from napari_shzern import opencl
from napari_shzern.arrays import Floats, Frame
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
_GROUP_SIZE = 64


class Windows:
    """The last `fixed` windows stay where they are put. `backend` says what ran last."""

    def __init__(
        self, planes: Floats, estimator: Estimator, fixed: int, backend: opencl.Backend
    ) -> None:
        self._planes = np.ascontiguousarray(planes, dtype=np.float32)
        self._estimator, self._fixed = estimator, fixed
        self._wanted = backend
        self._prepared: dict[Any, tuple[opencl.Kernel, Any]] = {}
        self.backend = "numpy"
        self.warnings: tuple[Caution, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        # Kernels and buffers belong to one process.
        return vars(self) | {"_prepared": {}}

    def find(self, frame: Frame, starts_px: Floats) -> Centroids:
        """Centroids near these (row, column) starts."""
        device = opencl.device_for(self._wanted)
        if device is not None:
            lanes = 16 if device.is_cpu else 4
            width = lanes * math.ceil(2 * self._estimator.radius_px / lanes)
            try:
                if width <= frame.shape[1]:
                    self.backend = "opencl"
                    return self._run(device, frame, starts_px, lanes, width)
            except DeviceError as error:
                self._wanted, self.warnings = "numpy", (opencl.device_failed(error),)
        self.backend = "numpy"
        return find_centroids(frame, starts_px, self._planes, self._estimator, self._fixed)

    def _run(
        self, device: opencl.Device, frame: Frame, starts_px: Floats, lanes: int, width: int
    ) -> Centroids:
        frame = np.ascontiguousarray(frame, None if frame.dtype in _PIXEL_TYPES else np.float32)
        starts = np.ascontiguousarray(starts_px, np.float32)
        count, threshold = len(starts), self._estimator.threshold
        results = np.empty((count, 4), np.float32)
        group = min(_GROUP_SIZE, device.max_group_size)
        with device.guard():
            if frame.dtype not in self._prepared:
                options = (
                    f"-DPIXEL={_PIXEL_TYPES[frame.dtype]}",
                    f"-DLANES={lanes}",
                    f"-DTHRESHOLDED={int(threshold is not None)}",
                    f"-DSKIRT={centroids.SKIRT * self._estimator.band_pass}f",
                    f"-DCORE={self._estimator.core_px / self._estimator.radius_px:.6f}f",
                    *_CONSTANTS,
                )
                kernel = device.kernel("napari_shzern.spots", "centroids.cl", "centroids", options)
                self._prepared[frame.dtype] = kernel, device.reading(self._planes)
            kernel, planes = self._prepared[frame.dtype]
            pixels, begin, end = (
                device.reading(frame),
                device.reading(starts),
                device.writing(results),
            )
            kernel(
                device.queue,
                (-(-count // group) * group,),
                (group,),
                pixels,
                np.int32(frame.shape[0]),
                np.int32(frame.shape[1]),
                begin,
                planes,
                np.int32(count - self._fixed),
                np.int32(count),
                np.int32(width),
                np.float32(self._estimator.radius_px),
                np.float32(threshold or 0),
                end,
            )
            device.fetch(end, results)
        # One complex number for each pair makes this a single fast copy.
        positions = results.view(np.complex64)[:, 0].copy().view(np.float32).reshape(-1, 2)
        return Centroids(positions, results[:, 2], results[:, 3] > 0)
