from .coverage import WHOLLY_LIT, edge_warning, filling_warning
from .light import Light
from .profile import light_pulls_px
from .pupil_fit import fit_pupil, lit_share

__all__ = [
    "WHOLLY_LIT",
    "Light",
    "edge_warning",
    "filling_warning",
    "fit_pupil",
    "light_pulls_px",
    "lit_share",
]
