from .cells import cell_points, lit_by, lit_points
from .coverage import WHOLLY_LIT, filling_warning, pupil_warning
from .finding import Beam, find_beam
from .light import Light
from .outline import BeamShape
from .profile import Profile, find_members

__all__ = [
    "WHOLLY_LIT",
    "Beam",
    "BeamShape",
    "Light",
    "Profile",
    "cell_points",
    "filling_warning",
    "find_beam",
    "find_members",
    "lit_by",
    "lit_points",
    "pupil_warning",
]
