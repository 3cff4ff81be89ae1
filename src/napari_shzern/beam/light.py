"""The light that each lenslet in and around the beam passes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import Lattice, LatticeKind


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

    def distances(self, circle: Floats) -> Floats:
        """From each site to the centre of a (row, column, ...)."""
        return np.asarray(np.hypot(*(self.sites - circle[:2]).T))
