"""`find_beam`: the light of each lenslet in; the beam's shape and its pupil out.

The work is done on the ideal lattice, where the lenslets are, so it does not matter how far the
aberration has moved the spots. Lengths are in pitches.
"""

from dataclasses import dataclass, replace

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam.cells import lit_share
from napari_shzern.beam.light import Light
from napari_shzern.beam.outline import BeamShape, largest_inside, name_shape, trace_outline
from napari_shzern.beam.profile import Profile, find_members
from napari_shzern.beam.rim_fit import Rim, fit_rim
from napari_shzern.geometry import Pupil
from napari_shzern.ranks import median

# A rim this far below the peak is faint, and it is no edge with this much of the profile beyond it.
_FADED, _NO_EDGE = 0.06, 0.25
_SMALLEST_HOLE = 0.55
_USUAL_MISFIT = 0.15  # of a lenslet's full light; a dead or blocked one is far beyond it
_OUTLINE_ERROR = 0.05
_FEW_LENSLETS = 40
_ASTRAY = 0.7  # from the outline; the light then fits no rim
_COMPRESSED = 0.82  # a gamma of 2.2 gives about 0.5


@dataclass(frozen=True, eq=False)
class Beam:
    """`errors` are those of the pupil's row, column and radius."""

    shape: BeamShape
    pupil: Pupil
    errors: Floats
    nonlinear: bool  # whether partly lit lenslets look much brighter than they can be


def find_beam(light: Light, spot_width: float) -> Beam:
    """The pupil is a round beam's rim, and otherwise the largest disc inside the beam."""
    members = find_members(light)
    profile = Profile(light, members)
    full = profile.flux()
    shares = light.flux / full
    shares[light.beside_lenslets(full)] = 0
    outline = trace_outline(light, members, shares, profile.scatter)
    shape, circle = name_shape(outline)
    hole = _hole_radius(light.distances(circle), circle[2], members, shares, profile.scatter)
    errors, nonlinear = np.full(3, _OUTLINE_ERROR), False
    if shape == "round":
        rim = fit_rim(light, profile, circle, hole, spot_width)
        if np.count_nonzero(members) < _FEW_LENSLETS:
            # Too few are wholly lit to give the profile, whose fading may pass for the edge.
            wider = np.add(circle, (0, 0, 0.6))
            rival = fit_rim(light, profile, wider, hole, spot_width)
            if rival.errors.max() < rim.errors.max():
                rim, rival, circle = rival, rim, wider
            rim = _doubted(rim, rival)
        if np.abs(rim.circle - circle).max() < _ASTRAY:
            circle, hole, errors = rim.circle, rim.hole, rim.errors
            nonlinear = rim.linearity + 3 * rim.linearity_error < _COMPRESSED
        else:
            shape, circle, hole = "angular", largest_inside(outline), 0.0
    if _fades(light, members, full, circle, shape):
        shape = "fading"
    pupil = Pupil(circle[0], circle[1], circle[2], float(np.clip(hole / circle[2], 0, 0.95)))
    return Beam(shape, pupil, errors, nonlinear)


def _fades(light: Light, members: Mask, full: Floats, circle: Floats, shape: BeamShape) -> bool:
    """Whether the circle is only where the spots grew too faint to find."""
    outside = light.distances(circle) - circle[2]
    on, beyond = np.abs(outside) < 0.7, np.abs(outside - 1.2) < 0.6
    lost = np.count_nonzero(light.too_dim[on]) > np.count_nonzero(light.has_spot[on])
    if shape == "angular" and lost:  # noise made its outline ragged
        return True
    if not (on.any() and beyond.any()):
        return bool(lost)
    faint = lost or median(full[on]) < _FADED * full[members].max()
    return bool(faint and median((light.flux / full)[beyond]) > _NO_EDGE)


def _doubted(rim: Rim, rival: Rim) -> Rim:
    """A rim is less certain than its fit says if another fits nearly as well."""
    odds = (rim.errors.max() / rival.errors.max()) ** 4
    apart = (rim.circle - rival.circle) * np.sqrt(odds / (1 + odds))
    return replace(rim, errors=np.hypot(rim.errors, apart))


def _hole_radius(
    distances: Floats, radius: float, members: Mask, shares: Floats, scatter: float
) -> float:
    # Nothing beyond the nearest few well-lit lenslets can be part of the hole.
    largest = min(float(np.sort(distances[members])[:4].max()) + 0.5, radius - 1)
    if largest < _SMALLEST_HOLE:
        return 0.0
    near = distances < min(largest + 1, radius - 0.5)
    holes = np.arange(0, largest, 0.02)[:, None]
    lit = lit_share(distances[near], radius, holes)
    # In speckle a lit lenslet may be dim, but a dark one is still dark.
    spreads = np.hypot(_USUAL_MISFIT / 2, max(_USUAL_MISFIT, 1.5 * scatter) * lit)
    costs = np.log1p(((lit - shares[near]) / spreads) ** 2) + np.log(spreads) / 2
    best = int(costs.sum(axis=1).argmin())
    # One dead lenslet is no obscuration: the hole must explain others too.
    gains = np.sort(costs[0] - costs[best])[:-1]
    return float(holes[best, 0]) if holes[best, 0] >= _SMALLEST_HOLE and gains.sum() > 2 else 0.0
