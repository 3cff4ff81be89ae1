"""A reference as a smaller or larger region of the camera sees it."""

from dataclasses import replace

import numpy as np

from napari_shzern.frames import inside_frame
from napari_shzern.problems import InputError
from napari_shzern.spots import FEWEST_SPOTS, Spots


def in_region(reference: Spots, origin_px: tuple[int, int], shape: tuple[int, ...]) -> Spots:
    """Its spots in the pixels of a frame of this shape, whose first pixel is at `origin_px`."""
    kept = inside_frame(reference.positions_px - origin_px, shape, 0)
    if np.count_nonzero(kept) < FEWEST_SPOTS:
        raise InputError(
            f"A frame that starts at row {origin_px[0]}, column {origin_px[1]} of the reference "
            "holds almost none of its spots; check the origin, which is the row first."
        )
    row, col = np.subtract(reference.lattice.origin_px, origin_px).tolist()
    return replace(
        reference,
        frame_shape=(shape[0], shape[1]),
        lattice=replace(reference.lattice, origin_px=(row, col)),
        pupil=reference.pupil.seen_from(origin_px),
        indices=reference.indices[kept],
        centroids_px=reference.centroids_px[:, kept] - origin_px,
        flux=reference.flux[kept],
        flags=reference.flags[kept],
        rejected_px=reference.rejected_px - origin_px,
    )
