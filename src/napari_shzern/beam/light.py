"""The light that each lenslet in and around the beam passes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import Lattice, LatticeKind, neighbour_rows
from napari_shzern.ranks import percentile

# In standard deviations of a dark site's flux: no chance reaches the first, and a spot as bright
# as the second is always found.
_CLEAR_OF_NOISE, _SURELY_FOUND = 8.0, 16.0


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

    @cached_property
    def _noise(self) -> float:
        """About the standard deviation of a dark site's flux."""
        empty = self.flux[~self.has_spot]
        return percentile(empty, 25) - percentile(empty, 5) if len(empty) else 0.0

    @cached_property
    def too_dim(self) -> Mask:
        """Where there is light, but so little that its spot is lost in the noise."""
        most = min(_SURELY_FOUND * self._noise, 1.5 * percentile(self.flux[self.has_spot], 5))
        return np.asarray(~self.has_spot & (self.flux > 2 * self._noise) & (self.flux < most))

    def beside_lenslets(self, full: Floats) -> Mask:
        """Where much light makes no spot. `full` is a wholly lit lenslet's flux at each site."""
        much = self.flux > np.maximum(full / 2, _CLEAR_OF_NOISE * self._noise)
        return np.asarray(much & ~self.has_spot & ~self.too_dim)

    def part(self, rows: Ints) -> "Light":
        """Only these sites, and only their flux."""
        return Light(self.kind, self.indices[rows], self.flux[rows], self.has_spot[rows])

    def distances(self, circle: Floats) -> Floats:
        """From each site to the centre of a (row, column, ...)."""
        return np.asarray(np.sqrt((self.sites - circle[:2]) ** 2 @ (1.0, 1.0)))
