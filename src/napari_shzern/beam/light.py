"""The light that each lenslet in and around the beam passes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import Lattice, LatticeKind, neighbour_rows


@dataclass(frozen=True, eq=False)
class Light:
    """Sites of a lattice whose light falls on the chip, with or without a spot."""

    kind: LatticeKind
    indices: Ints
    flux: Floats
    has_spot: Mask
    sharpness: Floats | None = None  # the share of the flux in a spot's core; zero if unknown

    @cached_property
    def sites(self) -> Floats:
        """Their (row, column) on the lattice of unit pitch."""
        return Lattice(self.kind, 1.0).positions(self.indices)

    @cached_property
    def neighbours(self) -> Ints:
        """(sites, sides): the rows of each one's neighbours; −1 off the chip."""
        return neighbour_rows(self.indices, self.kind, 1.0)

    def part(self, rows: Ints) -> "Light":
        """Only these sites, and only their flux."""
        return Light(self.kind, self.indices[rows], self.flux[rows], self.has_spot[rows])

    def distances(self, circle: Floats) -> Floats:
        """From each site to the centre of a (row, column, ...)."""
        return np.asarray(np.sqrt((self.sites - circle[:2]) ** 2 @ (1.0, 1.0)))
