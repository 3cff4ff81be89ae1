"""The beam's smooth profile, and which lenslets belong to the beam."""

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.beam.light import Light
from napari_shzern.geometry import circle_around, share_of_neighbours, steps_within
from napari_shzern.ranks import percentile

# Of its neighbours' light, or the profile's, for a lenslet to count as part of the beam.
_WELL_LIT = 0.35
_MINOR_PART = 0.1  # of the light in the largest part; a spider leaves parts of like size
_MANY_LENSLETS, _ENOUGH_LENSLETS = 100, 400
_SETTLED = 0.002


class Profile:
    """The flux of a wholly lit lenslet: a polynomial in its logarithm, fitted to `members`."""

    def __init__(self, light: Light, members: Mask) -> None:
        self._middle, radius = circle_around(light.sites.compress(members, axis=0))
        self._reach = radius + 0.5
        self._rich = np.count_nonzero(members) > _MANY_LENSLETS
        self.terms = self._terms(light.sites)
        around = light.neighbours
        inner = members & (members[around] | (around < 0)).all(axis=1)
        known = inner if np.count_nonzero(inner) >= 4 else members
        rows = np.flatnonzero(known)[:: 1 + np.count_nonzero(known) // _ENOUGH_LENSLETS]
        design, logs = self.terms[rows], np.log(light.flux[rows])
        # A slight pull towards an even beam keeps a fit to few lenslets from running wild.
        damping = np.diag([0] + [0.02] * (design.shape[1] - 1))
        weights = np.ones(len(logs))
        for _ in range(3):
            weighted = design.T * weights
            self.values = np.linalg.solve(weighted @ design + damping, weighted @ logs)
            misfit = design @ self.values - logs
            self.scatter = 1.48 * float(
                np.partition(np.abs(misfit), len(logs) // 2)[len(logs) // 2]
            )
            weights = 1 / (1 + (misfit / (2 * self.scatter + 0.01)) ** 2)
        self.limits = float(logs.min()) - 2, float(logs.max()) + 1

    def flux(self) -> Floats:
        """At each site of the light."""
        return np.asarray(np.exp(np.clip(self.terms @ self.values, *self.limits)))

    def growth(self, sites: Floats) -> Floats:
        """The gradient of the logarithm at these sites, by the pitch."""
        halves = np.array([(0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5)])
        logs = (self._terms((sites + halves[:, None]).reshape(-1, 2)) @ self.values).reshape(4, -1)
        return np.asarray((logs[:2] - logs[2:]).T)

    def _terms(self, sites: Floats) -> Floats:
        y, x = ((sites - self._middle) / self._reach).T
        square = np.minimum(x * x + y * y, 1.3)
        few = [np.ones_like(x), x, y, square]
        many = [x * x - y * y, x * y, x * square, y * square, square**2]
        return np.array(few + (many if self._rich else [])).T


def find_members(light: Light) -> Mask:
    """The lenslets that the beam lights well.

    The beam is what its brightest part leads on to with no sudden drop. So a Gaussian beam is
    followed far down its flanks, while faint spots beyond an edge stay outside.
    """
    spots = light.has_spot & (light.flux > 0)
    strong = light.flux > _WELL_LIT * percentile(light.flux[spots], 95)
    bright = spots & strong
    spots |= light.too_dim & ~strong  # the flanks may go on where their spots are lost
    level = share_of_neighbours(light.indices, light.kind, light.flux * spots)
    members = _main_parts(light, bright)
    for _ in range(4):
        if np.array_equal(members, spots & (level > 0.1)):
            break
        profile = Profile(light, members)
        least = _WELL_LIT * np.exp(-2 * profile.scatter)  # speckle has dim patches
        fitting = spots & (level > least) & (light.flux > least * profile.flux())
        labels = _label(light, fitting | members)
        before, members = members, np.isin(labels, labels[members])
        if np.count_nonzero(members & ~before) <= _SETTLED * len(members):
            break
    return members


def _main_parts(light: Light, lit: Mask) -> Mask:
    """Without the patches of stray light that lie apart from the beam."""
    labels = _label(light, lit)
    totals = np.bincount(labels, light.flux * lit)
    return np.asarray(lit & (totals[labels] > _MINOR_PART * totals.max()))


def _label(light: Light, marked: Mask) -> Ints:
    """Number each group of marked neighbours from 1; the other sites get 0."""
    i, j = (light.indices - light.indices.min(axis=0)).T
    grid = np.zeros((i.max() + 1, j.max() + 1), dtype=bool)
    grid[i, j] = marked
    touching = np.zeros((3, 3), dtype=bool)
    touching[tuple(steps_within(light.kind, 1.0)[0].T + 1)] = True
    return np.asarray(ndimage.label(grid, touching)[0][i, j])
