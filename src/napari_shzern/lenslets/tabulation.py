"""From spots that are matched with their reference to the table of lenslets."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.geometry import Pupil, extend
from napari_shzern.lenslets.bias import (
    BENT_MODES,
    find_lighting,
    pixel_locking_px,
    wing_share,
    wings_of_modes,
)
from napari_shzern.lenslets.choice import Bias, choose
from napari_shzern.lenslets.outliers import find_outliers
from napari_shzern.lenslets.smooth import SmoothFit
from napari_shzern.lenslets.table import Lenslets
from napari_shzern.spots import Estimator, SpotFlag, Spots, doubling_warning


@dataclass(frozen=True, eq=False)
class Paired:
    """The lenslets, and how their bias follows the displacements of those that have a spot."""

    lenslets: Lenslets
    bias: Bias


def tabulate(
    spots: Spots, reference: Spots, rows: Ints, beam: Pupil, preferred: Estimator | None = None
) -> Paired:
    """`rows` gives each spot's row in the reference, or −1. `beam` is the frame's pupil there."""
    own = np.flatnonzero(rows >= 0)
    own = own[np.argsort(rows[own])]
    rows, lattice, pitch = rows[own], reference.lattice, reference.lattice.pitch_px
    indices, lit = reference.indices[rows], np.minimum(spots.lit[own], reference.lit[rows] + 0.3)
    centres = reference.centroids_px[[reference.estimators.index(e) for e in spots.estimators]]
    displacements = (spots.centroids_px[:, own] - centres[:, rows]) / pitch

    sites = lattice.positions(indices)
    lighting = find_lighting(spots, own, sites, beam, lattice)
    # A partly lit lenslet's spot is both fainter and wider.
    smooth = SmoothFit(centres[0, rows] / pitch + lighting.centres, lit**3)
    levers = (
        lighting.levers - find_lighting(reference, rows, sites, reference.pupil, lattice).levers
    )
    wings = wings_of_modes(lighting, smooth)
    shares = np.array([wing_share(e, spots.width_px) for e in spots.estimators])
    locking = np.array([pixel_locking_px(e, spots.width_px) for e in spots.estimators]) / pitch
    before = spots.estimators.index(preferred) if preferred in spots.estimators else None
    choice = choose(displacements, smooth, levers, wings, shares, locking, before)

    positions, centres = spots.centroids_px[choice.rung, own], centres[choice.rung]
    moves = positions - centres[rows]
    moving = choice.wings * wings.reshape(2 * len(rows), -1)
    bias = Bias(
        choice.pull * pitch * (levers[0] + choice.wings * levers[1]),
        smooth.solver[BENT_MODES],
        moving,
    )
    bias_px = bias.of(moves)
    outliers = find_outliers(indices, (moves - bias_px) / pitch, lit, lattice, smooth)

    def spread(values: Floats | Ints | Mask, missing: float) -> Any:
        table = np.full((len(reference), *values.shape[1:]), missing)
        table[rows] = values
        return table

    flags = spots.flags[own] | reference.flags[rows] & ~SpotFlag.EDGE.value
    expected, doubted = spread(positions, np.nan), spread(outliers, True)
    if doubted.any():
        sound, wanted = ~outliers, reference.indices[doubted]
        guessed = extend(indices[sound], moves[sound], wanted, lattice.kind)
        expected[doubted] = centres[doubted] + guessed
    lenslets = Lenslets(
        frame_shape=spots.frame_shape,
        lattice=lattice,
        pupil=beam,
        estimator=spots.estimators[choice.rung],
        indices=reference.indices,
        centres_px=centres,
        spots_px=spread(positions, np.nan),
        expected_px=expected,
        pulls_px=spread(pitch * lighting.pulls, 0.0),
        flux=spread(spots.flux[own], 0.0),
        flags=spread(flags | SpotFlag.OUTLIER.value * outliers, SpotFlag.LOST.value),
        rejected_px=np.vstack([spots.rejected_px, np.delete(spots.positions_px, own, axis=0)]),
        bias_px=spread(bias_px, 0.0),
        lit=spread(spots.lit[own], 0.0),
        pull=choice.pull,
        warnings=(doubling_warning("frame"),) * choice.lopsided,
    )
    return Paired(lenslets, bias)
