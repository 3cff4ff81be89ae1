"""Mean slopes of known surfaces over lenslets, by brute force."""

import numpy as np


def disc(r, c):
    return np.hypot(r, c) < 100


def sites(lattice, inside, reach=30):
    indices = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    return indices[inside(*lattice.positions(indices).T)]


def mean_slopes(lattice, indices, surface):
    """Along rows and columns, over the points that are nearer to a lenslet than to any other."""
    offsets = (np.indices((40, 40)).reshape(2, -1).T - 19.5) / 30 * lattice.pitch_px
    steps = np.indices((3, 3)).reshape(2, -1).T - 1
    distances = np.linalg.norm(offsets[:, None] - steps @ lattice.basis_px, axis=2)
    own = offsets[distances.argmin(axis=1) == 4]
    r, c = np.moveaxis(lattice.positions(indices)[:, None] + own, -1, 0)
    h = 1e-4
    rises = [surface(r + h, c) - surface(r - h, c), surface(r, c + h) - surface(r, c - h)]
    return np.mean(rises, axis=2).T / (2 * h)


def on_map(found, surface):
    """A function of (row, column) on a map's samples."""
    return surface(*(np.indices(found.values.shape).T * found.step_px + found.origin_px).T)
