"""A square or hexagonal array of lenslets, as the camera sees it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry.pupil import Pupil, to_row_col, to_xy

LatticeKind = Literal["square", "hexagonal"]


@dataclass(frozen=True)
class Lattice:
    """`pitch_px` is the distance between neighbours, and `origin_px` the (row, column) of one.

    `rotation_deg` is the direction of a neighbour, anticlockwise from x as napari shows the frame.
    """

    kind: LatticeKind
    pitch_px: float
    rotation_deg: float = 0.0
    origin_px: tuple[float, float] = (0.0, 0.0)

    @property
    def sides(self) -> int:
        """The number of a lenslet's sides, and of its neighbours."""
        return 4 if self.kind == "square" else 6

    @cached_property
    def basis_px(self) -> Floats:
        """The two steps that span the lattice, one (row, column) vector in each row."""
        basis = self.pitch_px * self._directions(np.arange(2.0))
        basis.flags.writeable = False
        return basis

    @property
    def cell_area_px(self) -> float:
        """The area of one lenslet, in square pixels."""
        return self.pitch_px**2 * math.sin(math.tau / self.sides)

    def positions(self, indices: ArrayLike) -> Floats:
        """The (row, column) of the lenslets with these pairs of lattice indices."""
        return np.asarray(np.matmul(indices, self.basis_px) + self.origin_px)

    def indices_at(self, points_px: ArrayLike) -> Floats:
        """The inverse of `positions`, not rounded."""
        return np.asarray(np.subtract(points_px, self.origin_px) @ np.linalg.inv(self.basis_px))

    def carry(self, pupil: Pupil, onto: "Lattice") -> Pupil:
        """The pupil that lights the same lenslets of another lattice as `pupil` does of this."""
        row, col = onto.positions(self.indices_at((pupil.row, pupil.col)))
        return Pupil(row, col, pupil.radius * onto.pitch_px / self.pitch_px, pupil.obscuration)

    def cells(self, centres_px: ArrayLike) -> Floats:
        """Outlines around these centres: (lenslets, corners, 2), anticlockwise as shown."""
        reach = self.pitch_px / (2 * math.cos(math.pi / self.sides))
        corners = reach * self._directions(np.arange(self.sides) + 0.5)
        return np.asarray(np.expand_dims(centres_px, 1) + corners)

    def _directions(self, turns: Floats) -> Floats:
        angles = math.radians(self.rotation_deg) + turns * math.tau / self.sides
        return to_row_col(np.column_stack([np.cos(angles), np.sin(angles)]))


def fit_lattice(kind: LatticeKind, indices: Ints, positions_px: Floats, weights: Floats) -> Lattice:
    """The regular lattice nearest to these spots, by weighted least squares."""
    ideal, seen = (
        to_xy(p) @ (1, 1j) for p in (Lattice(kind, 1.0).positions(indices), positions_px)
    )
    ideal_mean, seen_mean = (np.average(z, weights=weights) for z in (ideal, seen))
    spread = weights * np.conj(ideal - ideal_mean)
    step = np.sum(spread * (seen - seen_mean)) / np.sum(spread * (ideal - ideal_mean))
    origin = seen_mean - step * ideal_mean
    row, col = to_row_col((origin.real, origin.imag))
    return Lattice(kind, float(abs(step)), math.degrees(np.angle(step)), (float(row), float(col)))
