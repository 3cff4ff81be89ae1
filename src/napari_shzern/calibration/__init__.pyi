from .focal_length import FocalLengthFit, focal_length_from_distances, focal_length_from_tilts
from .landscape import ErrorSlice, error_landscape
from .pixel_size import PixelSizeFit, pixel_size_from_pitch
from .pupil import FITTED_ERROR_NOTE, STALE_PUPIL_NOTE, PupilFit, PupilProgress, optimise_pupil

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
