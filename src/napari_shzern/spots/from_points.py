"""`Spots` from centroids that were found elsewhere."""

from dataclasses import replace

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.beam import Light, find_beam
from napari_shzern.frames import inside_frame
from napari_shzern.geometry import extend, sites_around
from napari_shzern.problems import MAX_SPOTS, NoSpotsError
from napari_shzern.spots.assembly import assemble
from napari_shzern.spots.estimators import ladder
from napari_shzern.spots.indexing import FEWEST_SPOTS
from napari_shzern.spots.lattice_search import lattice_among, too_many_spots
from napari_shzern.spots.lattice_walk import grow_lattice
from napari_shzern.spots.measuring import Measured
from napari_shzern.spots.peaks import Peaks
from napari_shzern.spots.quality import pupil_warnings
from napari_shzern.spots.renumbering import number_like
from napari_shzern.spots.table import Spots


def spots_at(
    points_px: Floats,
    frame_shape: tuple[int, int],
    *,
    flux: Floats | None = None,
    reference: Spots | None = None,
    name: str = "table",
) -> Spots:
    """The lattice and the pupil of finite (row, column) points, which may come in any order.

    With a reference, they are numbered along its axes, ready for pairing.
    """
    if len(points_px) > MAX_SPOTS:
        raise too_many_spots()
    ones = np.ones(len(points_px))
    peaks = Peaks(np.asarray(points_px, dtype=float), ones, ones, 1, 0.0)
    scale = lattice_among(peaks, len(peaks)) if len(peaks) >= FEWEST_SPOTS else None
    if scale is None or len((walked := grow_lattice(scale, ones > 0))[0]) < FEWEST_SPOTS:
        raise NoSpotsError(
            f"The {len(peaks)} points of the {name} form no square or hexagonal lattice; check "
            "that they are centroids in pixels, one for each spot."
        )
    members, indices = walked
    kind, positions = scale.kind, peaks.positions_px[members]
    estimators = ladder(scale.pitch_px, 0.0, None)
    if reference is not None:
        indices = number_like(kind, indices, positions, reference.lattice)
        kind, estimators = reference.lattice.kind, reference.estimators
    flux = (ones if flux is None else flux)[members]
    empty = sites_around(indices, kind, 2.3)
    places = extend(indices, positions, empty, kind)
    every = np.vstack([indices, empty[inside_frame(places, frame_shape, 0.4 * scale.pitch_px)]])
    has_spot = np.arange(len(every)) < len(indices)
    beam = find_beam(Light(kind, every, np.pad(flux, (0, len(every) - len(flux))), has_spot), 0.0)
    measured = Measured(
        kind=kind,
        indices=indices,
        estimators=estimators,
        centroids_px=np.array([positions] * len(estimators)),
        positions_px=positions,
        core=estimators[0],
        core_flux=flux,
        wide_flux=flux,
        planes=np.zeros((len(indices), 3)),
        dim=flux <= 0,
        rejected_px=np.delete(peaks.positions_px, members, axis=0),
    )
    spots = assemble(frame_shape, measured, flux, beam, np.zeros(len(indices), dtype=bool), 0.0)
    return replace(spots, warnings=pupil_warnings(spots))
