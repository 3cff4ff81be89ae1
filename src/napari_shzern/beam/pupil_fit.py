"""The automatic pupil, fitted to the light that each lenslet passes.

The fit is made on the ideal lattice, where the lenslets are, so it does not matter how far the
aberration has moved the spots. Lengths here are in pitches.
"""

import math

import numpy as np
from scipy.optimize import least_squares, linprog
from scipy.spatial import ConvexHull
from scipy.special import ndtr

from napari_shzern.arrays import Floats
from napari_shzern.beam.light import Light
from napari_shzern.geometry import Pupil

# The RMS extent of a cell along any direction: how much a lenslet blurs the pupil's edge.
_BLUR = 0.29
_POINT_BLUR = 0.1  # half the spacing of the points that sample a cell
# The pupil's edge diffracts light out of the window of a lenslet that it cuts, as if it stood this
# many spot widths further in. A spot wider than diffraction usually makes it is blurred instead.
_EDGE_LOSS = 0.42
_WIDEST_DIFFRACTION_SPOT = 0.14
_USUAL_MISFIT = 0.15  # of a lenslet's full light; a dead or blocked one is far beyond it
_LEAST_RIM_SEEN = 0.25
_FADED = 0.06  # of the beam's peak; such a rim is where the spots grew too faint to find
_BEYOND = 0.55  # from the rim, where a lenslet is too little lit to make a spot
_STRAY_SPOTS = 0.05
_FEW_LENSLETS = 30
_ASTRAY = 0.15
_SMALLEST_HOLE = 0.55


def fit_pupil(light: Light, spot_width: float) -> tuple[Pupil, bool]:
    """The disc or annulus that best explains the flux, and whether it follows a clear edge.

    Where the beam shows no round edge at all, it is the largest disc inside the beam.
    """
    lit = light.sites[light.well_lit]
    hull = ConvexHull(lit, qhull_options="QJ")
    start = _circle_through_rim(light, lit[hull.vertices])
    if start is None:
        circle = _largest_inside(hull)
    else:
        hole = _hole_radius(light, start, _smooth_beam(light, start))
        circle = _refine(light, start, hole)
        if np.count_nonzero(light.well_lit) < _FEW_LENSLETS and not hole:
            # That fit is the less precise, so it only replaces one that has gone astray.
            joint = _refine_with_beam(light, circle)
            circle = joint if np.abs(joint - circle).max() > _ASTRAY else circle
    beam = _smooth_beam(light, circle)
    hole = _hole_radius(light, circle, beam)
    lost = _EDGE_LOSS * min(spot_width, _WIDEST_DIFFRACTION_SPOT)
    radius = circle[2] + lost * (start is not None)
    outer = beam[np.argsort(np.abs(_distances(light.sites, circle) - radius))[: int(6 * radius)]]
    bright_rim = np.median(outer) > _FADED * beam[light.well_lit].max()
    beyond = light.has_spot & (_distances(light.sites, circle) > radius + _BEYOND)
    has_edge = (
        start is not None and bright_rim and beyond.sum() <= _STRAY_SPOTS * light.has_spot.sum()
    )
    return Pupil(circle[0], circle[1], radius, max(hole - lost, 0) / radius), bool(has_edge)


def lit_share(distances: Floats, radius: float | Floats, hole: float | Floats = 0.0) -> Floats:
    """About how much of a lenslet is lit, from its distance to the pupil's centre."""
    # A cell's mean distance from the centre is a little more than that of its middle.
    mean = np.hypot(distances, _BLUR)
    return np.asarray(ndtr((radius - mean) / _BLUR) - (hole > 0) * ndtr((hole - mean) / _BLUR))


def _distances(points: Floats, circle: Floats) -> Floats:
    return np.asarray(np.hypot(*(points - circle[:2]).T))


def _circle_through_rim(light: Light, corners: Floats) -> Floats | None:
    """(row, column, radius) through the beam's outermost lenslets, if they lie on a circle."""
    dark = light.sites[~light.well_lit]
    # Where the chip ends the beam there is no dark lenslet beside a corner, and no rim.
    rim = corners[[len(dark) > 0 and _distances(dark, c).min() < 1.1 for c in corners]]
    if len(rim) < 4:
        return None
    lit = light.sites[light.well_lit]
    middle = (lit.min(axis=0) + lit.max(axis=0)) / 2
    guess = np.append(middle, np.median(_distances(rim, middle)))
    fit = least_squares(lambda c: _distances(rim, c) - c[2], guess, loss="cauchy", f_scale=0.3)
    circle: Floats = np.add(fit.x, (0, 0, 0.2))
    on_rim = np.count_nonzero(np.abs(_distances(lit, circle) - circle[2] + 0.5) < 0.5)
    if circle[2] <= 0 or on_rim < _LEAST_RIM_SEEN * math.tau * circle[2]:
        return None
    return circle


def _largest_inside(hull: ConvexHull) -> Floats:
    normals, offsets = hull.equations[:, :2], -hull.equations[:, 2]
    limits = np.column_stack([normals, np.ones(len(normals))])
    radius = linprog((0, 0, -1), limits, offsets, bounds=(None, None)).x[2]
    # In an oblong the disc can slide; take the place nearest to the middle.
    middle = hull.points.mean(axis=0)

    def misfit(centre: Floats) -> Floats:
        overhang = np.maximum(normals @ centre + radius - offsets, 0)
        return np.concatenate([overhang, 0.3 * (centre - middle)])

    centre = least_squares(misfit, middle).x
    return np.append(centre, max((offsets - normals @ centre).min(), 0) + 0.5)


def _beam_terms(light: Light, circle: Floats) -> Floats:
    y, x = ((light.sites - circle[:2]) / circle[2]).T
    square = np.minimum(x * x + y * y, 1.2)
    few = [np.ones_like(x), x, y, square]
    many = [x * x - y * y, x * y, x * square, y * square, square**2]
    return np.column_stack(few + (many if np.count_nonzero(light.well_lit) > 100 else []))


def _smooth_beam(light: Light, circle: Floats) -> Floats:
    """The flux that a wholly lit lenslet would pass at each site."""
    terms = _beam_terms(light, circle)
    known = light.well_lit & (light.flux > 0)
    inner = known & (_distances(light.sites, circle) < circle[2] - 0.6)
    known = inner if np.count_nonzero(inner) >= 4 else known
    design, logs = terms[known], np.log(light.flux[known])
    # A slight pull towards an even beam keeps a fit to few lenslets from running wild.
    damping = np.diag([0] + [0.02] * (terms.shape[1] - 1))
    weights = np.ones(len(logs))
    for _ in range(5):
        weighted = design.T * weights
        fitted = np.linalg.solve(weighted @ design + damping, weighted @ logs)
        misfit = design @ fitted - logs
        weights = 1 / (1 + (misfit / (3 * np.median(np.abs(misfit)) + 0.01)) ** 2)
    return np.asarray(np.exp(np.clip(terms @ fitted, logs.min() - 2, logs.max() + 1)))


def _refine(light: Light, start: Floats, hole: float) -> Floats:
    circle, cells = start, light.cells
    for _ in range(2):
        shares = light.flux / _smooth_beam(light, circle)
        # Much light but no spot is light that passed beside the lenslets.
        shares[~light.has_spot & (shares > 0.5)] = 0
        near = np.abs(_distances(light.sites, circle) - circle[2]) < 1.5
        rim = (cells[near], shares[near], hole)
        bounds = (start - 1, start + 1)
        circle = least_squares(
            _misfit,
            circle,
            _misfit_slopes,
            args=rim,
            bounds=bounds,
            ftol=1e-6,
            loss="cauchy",
            f_scale=_USUAL_MISFIT,
        ).x
    return circle


def _refine_with_beam(light: Light, start: Floats) -> Floats:
    """Fit the circle and a Gaussian beam together.

    With few lenslets, too few are wholly lit to give the beam first, and its fading would be taken
    for the pupil's edge.
    """
    cells, flux = light.cells, light.flux * light.has_spot / light.flux[light.well_lit].max()
    y, x = ((light.sites - start[:2]) / start[2]).T
    terms = np.column_stack([np.ones_like(x), x, y, x * x + y * y])

    def misfit(fitted: Floats) -> Floats:
        beam = np.exp(np.clip(terms @ fitted[3:], -5, 1))
        return np.asarray(beam * _misfit(fitted[:3], cells, flux / beam, 0.0))

    fits = (
        least_squares(
            misfit,
            [*start[:2], start[2] + wider, 0, 0, 0, -2 * wider],
            ftol=1e-6,
            loss="cauchy",
            f_scale=_USUAL_MISFIT,
        )
        for wider in (0, 0.6)
    )
    circle: Floats = min(fits, key=lambda fit: fit.cost).x[:3]
    return circle if np.abs(circle - start).max() < 1 else start


def _misfit(circle: Floats, cells: Floats, shares: Floats, hole: float) -> Floats:
    distances = np.hypot(cells[..., 0] - circle[0], cells[..., 1] - circle[1])
    lit = ndtr((circle[2] - distances) / _POINT_BLUR)
    if hole:
        lit -= ndtr((hole - distances) / _POINT_BLUR)
    return np.asarray(lit.mean(axis=1) - shares)


def _misfit_slopes(circle: Floats, cells: Floats, shares: Floats, hole: float) -> Floats:
    down, right = cells[..., 0] - circle[0], cells[..., 1] - circle[1]
    distances = np.sqrt(down * down + right * right) + 1e-12
    on_rim, on_hole = (
        np.exp(-0.5 * ((r - distances) / _POINT_BLUR) ** 2) for r in (circle[2], hole)
    )
    outwards = (on_rim - (hole > 0) * on_hole) / distances
    slopes = np.stack([outwards * down, outwards * right, on_rim], axis=1).mean(axis=2)
    return np.asarray(slopes / (_POINT_BLUR * math.sqrt(math.tau)))


def _hole_radius(light: Light, circle: Floats, beam: Floats) -> float:
    distances = _distances(light.sites, circle)
    # Nothing beyond the nearest few well-lit lenslets can be part of the hole.
    largest = min(np.sort(distances[light.well_lit])[:4].max() + 0.5, circle[2] - 1)
    if largest < _SMALLEST_HOLE:
        return 0.0
    near = distances < min(largest + 1, circle[2] - 0.5)
    holes = np.arange(0, largest, 0.01)[:, None]
    misfits = lit_share(distances[near], circle[2], holes) - (light.flux / beam)[near]
    costs = np.log1p((misfits / _USUAL_MISFIT) ** 2)
    best = int(costs.sum(axis=1).argmin())
    # One dead lenslet is no obscuration: the hole must explain others too.
    gains = np.sort(costs[0] - costs[best])[:-1]
    return float(holes[best, 0]) if holes[best, 0] >= _SMALLEST_HOLE and gains.sum() > 2 else 0.0
