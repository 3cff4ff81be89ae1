"""Pupil and scale from known aberrations."""

from napari_shzern.calibration.focal_length import (
    FocalLengthFit,
    focal_length_from_distances,
    focal_length_from_tilts,
)
from napari_shzern.calibration.landscape import ErrorSlice, error_landscape
from napari_shzern.calibration.pixel_size import PixelSizeFit, pixel_size_from_pitch
from napari_shzern.calibration.pupil import (
    FITTED_ERROR_NOTE,
    STALE_PUPIL_NOTE,
    PupilFit,
    PupilProgress,
    optimise_pupil,
)

__all__ = [
    "FITTED_ERROR_NOTE",
    "STALE_PUPIL_NOTE",
    "ErrorSlice",
    "FocalLengthFit",
    "PixelSizeFit",
    "PupilFit",
    "PupilProgress",
    "error_landscape",
    "focal_length_from_distances",
    "focal_length_from_tilts",
    "optimise_pupil",
    "pixel_size_from_pitch",
]
