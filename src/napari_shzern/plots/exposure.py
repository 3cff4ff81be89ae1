"""How bright a frame's spots are, and the contrast that shows them."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Frame

_BACKGROUND_SAMPLES = 100  # along each side
_CAMERA_BITS = (8, 10, 12, 14, 16)
REVEALING_GAMMA = 0.8


@dataclass(frozen=True)
class Exposure:
    """In the camera's counts. `full_scale` is the least that holds the frame; None if unknown."""

    background: float
    median_peak: float
    highest_peak: float
    bright_peak: float  # that of a bright spot, but not of one glint
    full_scale: int | None

    @property
    def limits(self) -> tuple[float, float]:
        """Contrast limits under which most spots are bright, and few are flat white."""
        span = self.bright_peak - self.background
        return self.background, self.background + (span if span > 0 else 1.0)


def spot_peaks(frame: Frame, positions_px: Floats) -> Floats:
    """The brightest pixel within one of each (row, column)."""
    near = np.rint(positions_px).astype(int)[..., None] + (-1, 0, 1)
    rows, cols = (np.clip(near[:, axis], 0, frame.shape[axis] - 1) for axis in (0, 1))
    pixels = frame[rows[:, :, None], cols[:, None, :]].astype(float)
    return np.asarray(np.nan_to_num(pixels, posinf=0, neginf=0).max(axis=(1, 2)))


def measure_exposure(frame: Frame, positions_px: Floats) -> Exposure:
    """The exposure of a frame with spots at these positions, of which there must be some."""
    sample = frame[
        tuple(slice(None, None, side // _BACKGROUND_SAMPLES + 1) for side in frame.shape)
    ]
    finite = sample[np.isfinite(sample)]
    median, bright, highest = np.percentile(spot_peaks(frame, positions_px), [50, 85, 100])
    full_scale = None
    if frame.dtype.kind in "iu":
        depths = _CAMERA_BITS[:1] if frame.dtype.itemsize == 1 else _CAMERA_BITS[1:]
        top = int(frame.max())
        full_scale = next((2**bits - 1 for bits in depths if top < 2**bits), None)
    background = float(np.median(finite)) if finite.size else 0.0
    return Exposure(background, float(median), float(highest), float(bright), full_scale)
