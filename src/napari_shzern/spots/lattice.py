"""A square or hexagonal array of lenslets, as the camera sees it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats
from napari_shzern.spots.pupil import to_row_col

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

    @property
    def basis_px(self) -> Floats:
        """The two steps that span the lattice, one (row, column) vector in each row."""
        return self.pitch_px * self._directions(np.arange(2.0))

    @property
    def cell_area_px(self) -> float:
        """The area of one lenslet, in square pixels."""
        return self.pitch_px**2 * math.sin(math.tau / self.sides)

    def positions(self, indices: ArrayLike) -> Floats:
        """The (row, column) of the lenslets with these pairs of lattice indices."""
        return np.asarray(indices, dtype=float) @ self.basis_px + self.origin_px

    def cells(self, centres_px: ArrayLike) -> Floats:
        """Outlines around these centres: (lenslets, corners, 2), anticlockwise as shown."""
        reach = self.pitch_px / (2 * math.cos(math.pi / self.sides))
        corners = reach * self._directions(np.arange(self.sides) + 0.5)
        return np.asarray(centres_px, dtype=float)[:, None, :] + corners

    def _directions(self, turns: Floats) -> Floats:
        angles = math.radians(self.rotation_deg) + turns * math.tau / self.sides
        return to_row_col(np.column_stack([np.cos(angles), np.sin(angles)]))
