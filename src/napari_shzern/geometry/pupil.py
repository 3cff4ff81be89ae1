"""The pupil, and the one conversion between a frame's pixels and the pupil's x and y."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats
from napari_shzern.problems import InputError, require_finite, require_obscuration, require_positive


def to_xy(offsets_px: ArrayLike) -> Floats:
    """(row, column) offsets along the last axis as (x, y), with x to the right and y up."""
    return np.asarray(np.asarray(offsets_px, dtype=float)[..., ::-1] * (1.0, -1.0))


def to_row_col(offsets_xy: ArrayLike) -> Floats:
    """The inverse of `to_xy`."""
    return -to_xy(offsets_xy)


def circle_around(points: Floats) -> tuple[Floats, float]:
    """The middle of the box around these points (points, 2), and the distance to the furthest."""
    axes = np.ascontiguousarray(points.T)
    middle = (axes.min(axis=1) + axes.max(axis=1)) / 2
    return middle, float(np.sqrt(((axes - middle[:, None]) ** 2).sum(axis=0).max()))


@dataclass(frozen=True)
class Pupil:
    """A disc or annulus. On a sensor it lies in the lenslet plane, where the reference spots are.

    Attributes
    ----------
    row, col
        The centre in pixels, with whole numbers at pixel centres.
    radius
        In pixels.
    obscuration
        The radius of the central hole, as a fraction of `radius`.
    """

    row: float
    col: float
    radius: float
    obscuration: float = 0.0

    def __post_init__(self) -> None:
        for name in ("row", "col"):
            object.__setattr__(self, name, require_finite(f"pupil's {name}", getattr(self, name)))
        object.__setattr__(self, "radius", require_positive("pupil's radius", self.radius))
        if not 1e-3 < self.radius < 1e7 or max(abs(self.row), abs(self.col)) > 1e7:
            raise InputError(f"The pupil is given in pixels, and no frame has room for {self}.")
        object.__setattr__(self, "obscuration", require_obscuration(self.obscuration))

    def seen_from(self, origin_px: tuple[float, float]) -> "Pupil":
        """The same pupil in the pixels of another region of the camera.

        Parameters
        ----------
        origin_px
            The (row, column) of that region's first pixel.
        """
        return Pupil(
            self.row - origin_px[0], self.col - origin_px[1], self.radius, self.obscuration
        )

    def to_unit(self, points_px: ArrayLike) -> Floats:
        """Points as (x, y) on the unit pupil, with x to the right and y up.

        Parameters
        ----------
        points_px
            (row, column) along the last axis, in pixels.
        """
        return to_xy(np.asarray(points_px, dtype=float) - (self.row, self.col)) / self.radius

    def to_pixels(self, points_xy: ArrayLike) -> Floats:
        """Points of the unit pupil as (row, column) in pixels.

        Parameters
        ----------
        points_xy
            (x, y) along the last axis, in pupil radii.
        """
        return to_row_col(points_xy) * self.radius + (self.row, self.col)
