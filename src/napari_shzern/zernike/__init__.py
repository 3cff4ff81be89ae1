"""Zernike modes, their indices and units, and `Coefficients`."""

from napari_shzern.zernike.coefficients import Coefficients, require_coefficients
from napari_shzern.zernike.grids import interpolate_grid
from napari_shzern.zernike.indices import (
    CONVENTIONS,
    DEFOCUS,
    TILT,
    Convention,
    Mode,
    index_mode,
    mode_count,
    mode_index,
    mode_name,
    modes,
    require_modes,
)
from napari_shzern.zernike.operators import gradient_matrices, janssen_matrices
from napari_shzern.zernike.paper import PAPER_ABERRATIONS, paper_aberration
from napari_shzern.zernike.polynomials import (
    complex_zernike,
    jacobi_series,
    rms_scale,
    zernike,
    zernike_basis,
    zernike_sum,
)
from napari_shzern.zernike.units import UNIT_LABELS, UNITS, Unit, require_unit, unit_factor

__all__ = [
    "CONVENTIONS",
    "DEFOCUS",
    "PAPER_ABERRATIONS",
    "TILT",
    "UNITS",
    "UNIT_LABELS",
    "Coefficients",
    "Convention",
    "Mode",
    "Unit",
    "complex_zernike",
    "gradient_matrices",
    "index_mode",
    "interpolate_grid",
    "jacobi_series",
    "janssen_matrices",
    "mode_count",
    "mode_index",
    "mode_name",
    "modes",
    "paper_aberration",
    "require_coefficients",
    "require_modes",
    "require_unit",
    "rms_scale",
    "unit_factor",
    "zernike",
    "zernike_basis",
    "zernike_sum",
]
