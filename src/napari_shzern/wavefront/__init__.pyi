from .averages import LensletAverages, average_zernikes, lenslet_averages
from .content import Content, ContentAnalyser, content_degree
from .maps import WavefrontMap, curvature_radius_mm, peak_to_valley, wavefront_map, wavefront_rms
from .methods import (
    METHODS,
    USUAL_DEGREE,
    Method,
    Reconstructor,
    averaged_degree,
    default_degree,
    fitted_modes,
    least_fit_degree,
)
from .outlines import lit_areas
from .point_spread import Psf, psf

__all__ = [
    "METHODS",
    "USUAL_DEGREE",
    "Content",
    "ContentAnalyser",
    "LensletAverages",
    "Method",
    "Psf",
    "Reconstructor",
    "WavefrontMap",
    "average_zernikes",
    "averaged_degree",
    "content_degree",
    "curvature_radius_mm",
    "default_degree",
    "fitted_modes",
    "least_fit_degree",
    "lenslet_averages",
    "lit_areas",
    "peak_to_valley",
    "psf",
    "wavefront_map",
    "wavefront_rms",
]
