"""The light that each lenslet in and around the beam passes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.geometry import (
    Lattice,
    LatticeKind,
)


@dataclass(frozen=True, eq=False)
class Light:
    """Sites on a lattice of unit pitch: those with spots first, then the empty ones around."""

    kind: LatticeKind
    sites: Floats
    flux: Floats
    has_spot: Mask
    well_lit: Mask
    seen: Mask
    haze: float  # the level of the beam's own light between the spots

    @property
    def cells(self) -> Floats:
        """(sites, points, 2): points spread evenly over each lenslet."""
        lattice = Lattice(self.kind, 1.0)
        points = lattice.positions(np.indices((5, 5)).reshape(2, -1).T / 5 - 0.4)
        # The parts of a rhombus that stick out of the hexagon belong to it by a lattice step.
        steps = lattice.positions(np.indices((3, 3)).reshape(2, -1).T - 1)
        points -= steps[np.linalg.norm(points[:, None] - steps, axis=2).argmin(axis=1)]
        return np.asarray(self.sites[:, None] + points - points.mean(axis=0))

    def in_view(self) -> "Light":
        """Only the sites whose light falls on the chip."""
        columns: dict[str, Any] = {
            k: v[self.seen] for k, v in vars(self).items() if isinstance(v, np.ndarray)
        }
        return replace(self, **columns)
