"""The peers, each called as its users call it, with all set-up kept out of the timed call."""

import warnings

import aotools
import hcipy
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from prysm.polynomials import zernike_nm_der_sequence
from pyrtc.slopes_process import compute_slopes_shwfs_optim_numba

from napari_shzern.zernike import modes

# HCIPy calls SciPy by an old name, and AOtools divides by the flux of dark windows.
warnings.filterwarnings("ignore", module="hcipy|aotools")


def prysm_geometry(cells, degree, samples=16):
    """A call that gives the mean ∂Z/∂x and ∂Z/∂y over sampled square cells, (2, cells, modes)."""
    places = (np.arange(samples) + 0.5) / samples
    across, up = (grid.reshape(-1, 1) for grid in np.meshgrid(places, places))
    corner, right, top = (cells[:, None, k] for k in (0, 1, 3))
    x, y = np.moveaxis(corner + across * (right - corner) + up * (top - corner), -1, 0)
    radii, angles = np.hypot(x, y), np.arctan2(y, x)
    lit = radii <= 1
    weights = lit / np.maximum(lit.sum(axis=1, keepdims=True), 1)
    cos, sin = weights * np.cos(angles), weights * np.sin(angles)
    to_x, to_y = (cos, -sin / radii), (sin, cos / radii)

    def mean(derivatives, factors):
        return sum(np.einsum("cs,cs->c", *pair) for pair in zip(derivatives, factors, strict=True))

    def call():
        derivatives = zernike_nm_der_sequence(modes(degree)[1:], radii, angles)
        return np.array([[mean(each, to) for each in derivatives] for to in (to_x, to_y)]).mT

    return call


class Windows:
    """The upright grid of square windows on which the peers take centroids.

    Each peer is a pair: what prepares a frame, untimed, and what gives (2, rows, columns) of
    centroids as (row, column) from that.
    """

    def __init__(self, reference, lattice):
        self.pitch, self.size = lattice.pitch_px, int(lattice.pitch_px)
        self.count = int(len(reference) / self.pitch)
        middle = np.array(reference.shape) / 2
        index = np.rint(np.linalg.solve(lattice.basis_px.T, middle - lattice.origin_px))
        self.offsets = np.rint((lattice.positions(index) - (self.size - 1) / 2) % self.pitch)
        self.offsets = self.offsets.astype(int)
        self.starts = self.offsets[:, None] + np.rint(self.pitch * np.arange(self.count)).astype(
            int
        )
        self.shape = reference.shape
        background = np.median(reference)
        self.threshold = np.float32(background + 0.1 * (reference.max() - background))

    def holding(self, points_px):
        """The row and the column of the window that holds each point."""
        return tuple(((points_px - self.offsets) // self.pitch).astype(int).T)

    def pyrtc(self):
        places = np.arange(self.size, dtype=np.float32)
        weights = np.meshgrid(places, places)[0]
        slopes, zeros = np.zeros((2, 2 * self.count, self.count), dtype=np.float32)
        fixed = self.threshold, np.float32(self.pitch), weights, *self.offsets[::-1], self.size

        def centroids(frame):
            found = compute_slopes_shwfs_optim_numba(frame, slopes, zeros, *fixed)
            return found.reshape(2, self.count, self.count)[::-1]

        return np.asarray, centroids

    def hcipy(self):
        pixels = hcipy.CartesianGrid(
            hcipy.SeparatedCoords([np.arange(n) for n in self.shape[::-1]])
        )
        lenslets = hcipy.CartesianGrid(hcipy.SeparatedCoords(self.starts[::-1].astype(float)))
        rows, cols = (
            np.clip(np.searchsorted(starts, np.arange(size), side="right") - 1, 0, None)
            for starts, size in zip(self.starts, self.shape, strict=True)
        )
        labels = np.add.outer(rows * self.count, cols).ravel()
        every = np.ones(lenslets.size, dtype=bool)
        estimator = hcipy.ShackHartmannWavefrontSensorEstimator(lenslets, labels, every)

        def centroids(field):
            return np.asarray(estimator.estimate([field])).reshape(2, self.count, self.count)[::-1]

        return lambda frame: hcipy.Field(self._above_threshold(frame).ravel(), pixels), centroids

    def aotools(self):
        last = np.array(self.shape)[:, None] - self.size
        picked = np.ix_(*np.minimum(self.starts, last))

        def centroids(frame):
            windows = sliding_window_view(frame, (self.size, self.size))[picked]
            found = aotools.centre_of_gravity(windows.reshape(-1, self.size, self.size))
            return found.reshape(2, self.count, self.count)[::-1]

        return self._above_threshold, centroids

    def _above_threshold(self, frame):
        return np.maximum(frame.astype(float) - self.threshold, 0)
