from .coefficients import Coefficients, require_coefficients
from .grids import interpolate_grid
from .indices import (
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
from .operators import gradient_matrices, janssen_matrices, pupil_matrices
from .paper import PAPER_ABERRATIONS, paper_aberration
from .polynomials import (
    complex_zernike,
    jacobi_series,
    jacobi_step,
    rms_scale,
    zernike,
    zernike_basis,
    zernike_sum,
)
from .units import UNIT_LABELS, UNITS, Unit, require_unit, unit_factor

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
    "jacobi_step",
    "janssen_matrices",
    "mode_count",
    "mode_index",
    "mode_name",
    "modes",
    "paper_aberration",
    "pupil_matrices",
    "require_coefficients",
    "require_modes",
    "require_unit",
    "rms_scale",
    "unit_factor",
    "zernike",
    "zernike_basis",
    "zernike_sum",
]
