from . import hot_pixels
from .background import Background, estimate_background
from .cleaning import Cleaning, is_plain, signal_of
from .clipping import is_full_scale, saturation_level
from .mosaic import Mosaic, find_mosaic
from .noise import pixel_noise
from .patches import cut_patches, inside_frame, patch_offsets, patch_side
from .validation import as_frame, require_same_size

__all__ = [
    "Background",
    "Cleaning",
    "Mosaic",
    "as_frame",
    "cut_patches",
    "estimate_background",
    "find_mosaic",
    "hot_pixels",
    "inside_frame",
    "is_full_scale",
    "is_plain",
    "patch_offsets",
    "patch_side",
    "pixel_noise",
    "require_same_size",
    "saturation_level",
    "signal_of",
]
