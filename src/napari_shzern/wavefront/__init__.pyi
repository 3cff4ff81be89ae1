from .averages import LensletAverages, average_zernikes, lenslet_averages
from .axes import on_axes
from .content import Content, ContentAnalyser, content_degree
from .figures import Refraction, curvature_m, refraction, tilt_mrad
from .maps import (
    WavefrontMap,
    peak_to_valley,
    sample_grid,
    unit_axes,
    wavefront_map,
    wavefront_rms,
)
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
from .point_spread import Mtf, Psf, mtf, psf, strehl_ratio
from .zonal import ZonalMap, zonal_surface

__all__ = [
    "METHODS",
    "USUAL_DEGREE",
    "Content",
    "ContentAnalyser",
    "LensletAverages",
    "Method",
    "Mtf",
    "Psf",
    "Reconstructor",
    "Refraction",
    "WavefrontMap",
    "ZonalMap",
    "average_zernikes",
    "averaged_degree",
    "content_degree",
    "curvature_m",
    "default_degree",
    "fitted_modes",
    "least_fit_degree",
    "lenslet_averages",
    "lit_areas",
    "mtf",
    "on_axes",
    "peak_to_valley",
    "psf",
    "refraction",
    "sample_grid",
    "strehl_ratio",
    "tilt_mrad",
    "unit_axes",
    "wavefront_map",
    "wavefront_rms",
    "zonal_surface",
]
