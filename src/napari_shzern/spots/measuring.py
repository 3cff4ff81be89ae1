"""The centroids of a frame's spots, by each of several estimators."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.frames import Background, inside_frame
from napari_shzern.geometry import LatticeKind
from napari_shzern.opencl import Backend
from napari_shzern.problems import NoSpotsError
from napari_shzern.ranks import percentile
from napari_shzern.spots.estimators import Estimator, roomy
from napari_shzern.spots.indexing import FEWEST_SPOTS, Located
from napari_shzern.spots.shape import Shape
from napari_shzern.spots.windows import Windows

_FURTHEST_MOVE = 0.2  # pitches; a window that goes further has left its spot
_DIM_SHARE = 0.25
_DIM_SIGNAL_TO_NOISE = 15.0


@dataclass(frozen=True, eq=False)
class Measured:
    """The spots that could be measured. `centroids_px` is by estimator."""

    kind: LatticeKind
    indices: Ints
    estimators: tuple[Estimator, ...]
    centroids_px: Floats
    positions_px: Floats
    core: Estimator  # the first with room for the whole spot
    core_flux: Floats
    wide_flux: Floats  # by the last estimator
    planes: Floats  # the background under each
    dim: Mask
    rejected_px: Floats


def measure_spots(
    located: Located,
    background: Background,
    shape: Shape,
    estimators: tuple[Estimator, ...],
    name: str,
    backend: Backend,
) -> Measured:
    """Raises NoSpotsError, calling the frame `name`, if hardly any spot holds a window."""
    planes, first = background.planes(located.positions_px), roomy(estimators, shape.width_px)

    def find(estimator: Estimator, starts: Floats) -> tuple[Floats, Floats, Mask]:
        windows = Windows(planes, estimator, backend, furthest_px=_FURTHEST_MOVE * located.pitch_px)
        result = windows.find(located.pixels, starts)
        return result.positions_px, result.strengths, result.settled

    positions, cores, _ = lead = find(estimators[first], located.positions_px)
    rungs = [lead if k == first else find(e, positions) for k, e in enumerate(estimators)]
    centroids, strengths, held = (np.array(column) for column in zip(*rungs, strict=True))
    # Under a steep glow only a band-pass window holds.
    steady = [k for k, e in enumerate(estimators) if e.band_pass][:1]
    shares = cores / percentile(cores, 75)
    faint, noisy = shares < _DIM_SHARE, shares * shape.signal_to_noise < _DIM_SIGNAL_TO_NOISE
    found = held[[first, *steady]].any(axis=0) & ~(faint & noisy)
    found &= inside_frame(positions, located.pixels.shape, shape.width_px)
    if np.count_nonzero(found & (cores > 0)) < FEWEST_SPOTS:
        raise NoSpotsError(f"The {name} has a lattice, but no spots sharp enough to measure.")
    return Measured(
        kind=located.kind,
        indices=located.indices[found],
        estimators=estimators,
        centroids_px=centroids[:, found],
        positions_px=positions[found],
        core=estimators[first],
        core_flux=cores[found].astype(float),
        wide_flux=strengths[-1, found].astype(float),
        planes=planes[found],
        dim=(faint | noisy)[found],
        rejected_px=np.vstack([located.rejected_px, located.positions_px[~found]]),
    )
