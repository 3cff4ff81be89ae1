"""A round beam's rim, fitted to the light of the lenslets that it cuts. Lengths are in pitches.

    flux = profile × (lit share of the lenslet's opening) ^ exponent + light outside the beam

The opening may be smaller than the cell, as in a masked array or a Hartmann plate, and the exponent
is far below 1 for a camera with gamma. Both are held to their usual values unless the light says
otherwise.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam.cells import POINT_BLUR, cell_points, lit_share, soft_step
from napari_shzern.beam.light import Light
from napari_shzern.beam.profile import Profile
from napari_shzern.geometry import rows_around, steps_within
from napari_shzern.ranks import median

# The rim diffracts light out of the window of a lenslet that it cuts, as if it stood this many spot
# widths further in. A spot wider than diffraction usually makes it is blurred instead.
_EDGE_LOSS = 0.39
_WIDEST_DIFFRACTION_SPOT = 0.14
# The least doubt about the rim's place, step by step. The last is what the model is good to.
_DOUBTS = (0.25, 0.2, 0.12, 0.06, 0.04, 0.03, 0.015, 0.008, 0.008)
_INNER_LENSLETS = 150
_LARGE_RADIUS = 15
_FREE_STEPS = 4
# The usual opening and exponent, and the spreads of their logarithms. A spot is at its sharpest
# only once the whole cell is lit, which ties the first down.
_OF_FLUX = np.array([(0.9, 1.06), (0.2, 0.06)])
_OF_SHARPNESS = np.array([(0.97, 0.6), (0.02, 0.3)])
# Only diffraction raises the exponent, and not far. Left free, it would let a wider rim pass for a
# small opening. This is the widest spread of its logarithm upwards.
_STEEPER = 0.2
_SHARPNESS_GAIN = 0.045  # a spot is nearly at its sharpest this much before its cell is all lit
_SPECKLED = 0.15
_FEWEST_SPOTS = 8
_LEAST_ERROR = 0.003
_ROW, _COL, _RADIUS, _HOLE, _OPENING, _EXPONENT, _OUTSIDE, _PROFILE = range(8)


@dataclass(frozen=True, eq=False)
class Rim:
    """`circle` and `errors` are (row, column, radius); `linearity` is 1 for plain counts."""

    circle: Floats
    hole: float
    errors: Floats
    linearity: float
    linearity_error: float


def fit_rim(light: Light, profile: Profile, start: Floats, hole: float, spot_width: float) -> Rim:
    """Refine a circle, and a hole unless that is zero.

    Speckle hides the rim in the flux. But a cut lenslet's spot is wider however bright it is, so
    there the spots' sharpness is fitted too, and the two are pooled.
    """
    rim = _fit(light, profile, start, hole, spot_width, _OF_FLUX)
    if light.sharpness is None or profile.scatter < _SPECKLED:
        return rim
    known = light.sharpness > 0
    sharp = Light(light.kind, light.indices[known], light.sharpness[known], known[known])
    distances = sharp.distances(rim.circle)
    whole = (distances < rim.circle[2] - 0.5) & (distances > hole + 0.5)
    cut = distances > rim.circle[2] - 0.1
    if min(np.count_nonzero(whole), np.count_nonzero(cut)) < _FEWEST_SPOTS:
        return rim
    level = Profile(sharp, whole)
    if median((sharp.flux / level.flux())[cut]) > 1 - max(4 * level.scatter, 0.15):
        return rim
    other = _fit(sharp, level, rim.circle, rim.hole, 0.0, _OF_SHARPNESS)
    errors = np.hypot(other.errors, (0, 0, _SHARPNESS_GAIN / 2))
    circle = other.circle - (0, 0, _SHARPNESS_GAIN)
    if (np.abs(circle - rim.circle) > 3.5 * np.hypot(errors, rim.errors)).any():
        return rim  # as behind small openings
    trust = rim.errors**2 / (rim.errors**2 + errors**2)
    circle = rim.circle + trust * (circle - rim.circle)
    return replace(rim, circle=circle, errors=errors * np.sqrt(trust))


def _fit(
    light: Light,
    profile: Profile,
    start: Floats,
    hole: float,
    spot_width: float,
    prior: Floats,
) -> Rim:
    """Robust weighted least squares."""
    usual = np.array([*start, hole, *np.log(prior[0]), 0, *profile.values])
    distances, full = light.distances(start), profile.flux()
    peak, near = float(full[light.has_spot].max()), distances < start[2] + 1.6
    # Well inside, a sample of the lenslets is enough to hold the profile.
    inner = np.flatnonzero((distances < start[2] - 1.6) & (distances > hole + 1.6))
    near[inner] = False
    near[inner[:: 1 + len(inner) // _INNER_LENSLETS]] = True
    rows = np.flatnonzero(near & ~_shaded(light, profile, start, hole))
    flux = np.where(light.beside_lenslets(full), 0, light.flux)[rows] / peak
    light, terms = light.part(rows), profile.terms[rows]
    dark = distances[rows] > start[2] + 0.8
    usual[_OUTSIDE] = median(flux[dark]) if dark.any() else 0
    noise = 1.48 * median(np.abs(flux[dark] - usual[_OUTSIDE])) if dark.any() else 0.0
    values, shape = usual.copy(), slice(_OPENING, _OUTSIDE)
    spreads = np.array([0.5] * 4 + [*prior[1], 0.05] + [1.0] * len(profile.values))
    growth, scatter = profile.growth(light.sites), 0.0
    # The outline of a large, even beam has so many points that it is already close.
    close = start[2] > _LARGE_RADIUS and profile.scatter < _SPECKLED
    for least_doubt in _DOUBTS[2::2] + _DOUBTS[-1:] if close else _DOUBTS:
        doubt = max(least_doubt, scatter)
        beam = np.exp(np.clip(terms @ values[_PROFILE:], *profile.limits)) / peak
        share, changes = _shares(light, values, growth)
        model = beam * share + values[_OUTSIDE] * (1 - share)
        design = np.column_stack(
            [changes * beam[:, None], 1 - share, terms * (beam * share)[:, None]]
        )
        variances = (profile.scatter * beam * share) ** 2 + (doubt * design[:, _RADIUS]) ** 2
        variances += (doubt * design[:, _HOLE]) ** 2 + noise**2 + (0.01 * beam) ** 2 + 1e-6
        squares = (flux - model) ** 2 / variances
        weights = 1 / variances / (1 + squares / 6)
        priors = spreads**-2.0
        priors[shape] /= 1 + priors[shape] * (values - usual)[shape] ** 2 / 2
        if least_doubt >= _DOUBTS[_FREE_STEPS]:  # or the rim would settle where it is usual
            priors[_EXPONENT] /= 30
        if values[_EXPONENT] > usual[_EXPONENT]:
            priors[_EXPONENT] = max(priors[_EXPONENT], _STEEPER**-2)
        priors[_OUTSIDE] *= 1 if dark.any() else 1e4
        weighted = design.T * weights
        covariance = np.linalg.inv(weighted @ design + np.diag(priors))
        values += np.clip(
            covariance @ (weighted @ (flux - model) + priors * (usual - values)), -0.3, 0.3
        )
        values[shape] = np.clip(values[shape], (-1.2, -1.2), (0.1, 1.2))
        if (cut := design[:, _RADIUS] > 0.3 * beam).any():
            scatter = min(doubt * math.sqrt(median(squares[cut]) / 0.45), _DOUBTS[0])
    errors = np.sqrt(np.diag(covariance))
    opening, exponent = np.exp(values[shape])
    linearity = exponent / prior[0, 1]
    # That loss narrows the opening too, and so cannot be more than the opening shows.
    lost = _EDGE_LOSS * min(spot_width, _WIDEST_DIFFRACTION_SPOT) * opening / prior[0, 0]
    lost = min(lost, max(1 - opening, 0) / 2)
    return Rim(
        np.add(values[:3], (0, 0, lost)),
        max(float(values[_HOLE] - lost), 0) if hole else 0.0,
        np.hypot(errors[:3], _LEAST_ERROR),
        linearity,
        linearity * float(errors[_EXPONENT]),
    )


def _shaded(light: Light, profile: Profile, circle: Floats, hole: float) -> Mask:
    """The lenslets that something else than the rim darkens, and those beside them."""
    inside = lit_share(light.distances(circle), circle[2], hole) > 0.75
    blocked = inside & (light.flux < 0.25 * np.exp(-2 * profile.scatter) * profile.flux())
    around = rows_around(light.indices, light.indices[blocked], steps_within(light.kind, 1.5)[0])
    blocked[around[around >= 0]] = True
    return np.asarray(blocked)


def _shares(light: Light, values: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """Each site's share of a whole lenslet's flux, and how it changes with the first six values."""
    radius, hole = values[_RADIUS], values[_HOLE]
    opening, exponent = np.exp(values[_OPENING:_OUTSIDE])
    distances, reach = light.distances(values), 0.8 * opening
    lit = ((distances < radius) & (distances >= hole)).astype(float)
    cut = (np.abs(distances - radius) < reach) | ((hole > 0) & (np.abs(distances - hole) < reach))
    changes = np.zeros((len(lit), _OUTSIDE))

    within, blur = opening * cell_points(light.kind), opening * POINT_BLUR
    offsets = light.sites[cut] - values[:2]
    far = np.sqrt(
        np.abs(2 * offsets @ within.T + (within**2).sum(axis=1) + distances[cut, None] ** 2)
    )
    uneven = np.maximum(1 + growth[cut] @ within.T, 0) / len(within)
    # Each lenslet is cut by the nearer edge alone.
    outer = (distances[cut] > (radius + hole) / 2) | (hole <= 0)
    sign = np.where(outer, 1, -1)
    depth = (np.where(outer, radius, hole)[:, None] - far) * (sign / blur)[:, None]
    depth = np.clip(depth, -8, 8).astype(np.float32)
    part = (uneven * soft_step(depth)).sum(axis=1)
    density = uneven * np.exp(-0.5 * depth**2) / (blur * math.sqrt(math.tau))
    moved, outwards = sign * density.sum(axis=1), density * sign[:, None] / (far + 1e-12)
    shifted = offsets * outwards.sum(axis=1, keepdims=True) + outwards @ within
    widened = (offsets * (outwards @ within)).sum(axis=1) + outwards @ (within**2).sum(axis=1)
    widened += blur * (density * depth).sum(axis=1)
    slopes = np.column_stack([shifted, moved * outer, moved * ~outer, -widened])

    part = np.maximum(part, 1e-9)
    lit[cut] = part**exponent
    changes[cut, :_EXPONENT] = slopes * (exponent * lit[cut] / part)[:, None]
    changes[cut, _EXPONENT] = exponent * lit[cut] * np.log(part)
    return lit, changes
