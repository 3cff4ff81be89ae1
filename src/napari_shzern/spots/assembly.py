"""Putting measured spots and their beam together as `Spots`."""

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.beam import WHOLLY_LIT, Beam, lit_by
from napari_shzern.frames import inside_frame
from napari_shzern.geometry import Lattice, fit_lattice
from napari_shzern.spots.measuring import Measured
from napari_shzern.spots.table import SpotFlag, Spots


def assemble(
    frame_shape: tuple[int, ...],
    measured: Measured,
    flux: Floats,
    beam: Beam,
    saturated: Mask,
    width_px: float,
) -> Spots:
    """The spots with their flags, and the beam carried from the unit lattice to the frame."""
    unit = Lattice(measured.kind, 1.0)
    lit = lit_by(beam.pupil, unit.positions(measured.indices))
    lattice = fit_lattice(measured.kind, measured.indices, measured.positions_px, lit + 1e-6)
    cut = ~inside_frame(measured.positions_px, frame_shape, lattice.pitch_px / 2)
    row_error, col_error, radius_error = (beam.errors * lattice.pitch_px).tolist()
    return Spots(
        frame_shape=(frame_shape[0], frame_shape[1]),
        lattice=lattice,
        pupil=unit.carry(beam.pupil, lattice),
        indices=measured.indices,
        estimators=measured.estimators,
        centroids_px=measured.centroids_px,
        flux=flux,
        flags=np.asarray(
            SpotFlag.SATURATED.value * saturated
            | SpotFlag.DIM.value * measured.dim
            | SpotFlag.EDGE.value * (cut | (lit < WHOLLY_LIT))
        ),
        rejected_px=measured.rejected_px,
        beam_shape=beam.shape,
        pupil_errors_px=(row_error, col_error, radius_error),
        width_px=width_px,
    )
