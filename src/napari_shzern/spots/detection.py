"""`find_spots`: one frame in; its spots, lattice and pupil out."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats, Frame
from napari_shzern.beam import find_beam
from napari_shzern.frames import (
    Background,
    Cleaning,
    as_frame,
    estimate_background,
    pixel_noise,
    require_same_size,
    signal_of,
)
from napari_shzern.opencl import Backend
from napari_shzern.problems import InputError
from napari_shzern.spots import quality
from napari_shzern.spots.assembly import assemble
from napari_shzern.spots.centroids import find_centroids
from napari_shzern.spots.clipped import find_clipped
from napari_shzern.spots.estimators import Estimator, holding, ladder, require_threshold
from napari_shzern.spots.indexing import locate_spots, refuse_negative
from napari_shzern.spots.measuring import measure_spots
from napari_shzern.spots.shape import spot_shape
from napari_shzern.spots.survey import survey_light
from napari_shzern.spots.table import Spots
from napari_shzern.threads import one_blas_thread

_SPOTS_THAT_REPAY_A_DEVICE = 600


@dataclass(frozen=True, eq=False)
class Detection:
    """A frame's spots, with what is needed to follow them through later frames."""

    spots: Spots
    background: Background
    cleaning: Cleaning
    top: float | None  # the level at which the camera clipped them


def find_spots(
    image: ArrayLike, *, dark: ArrayLike | None = None, threshold: float | None = None
) -> Spots:
    """Find the spots, the lattice and the pupil of one frame.

    Parameters
    ----------
    image
        Camera counts, indexed (row, column).
    dark
        A frame to subtract first.
    threshold
        A fraction of each spot's peak to subtract before its centroid is taken, in place of the
        automatic estimator.

    Returns
    -------
    Spots
        In pixels. They serve as the `reference` of any later measurement.
    """
    return detect(image, dark=dark, threshold=threshold).spots


@one_blas_thread
def detect(
    image: ArrayLike,
    *,
    dark: ArrayLike | None = None,
    threshold: float | None = None,
    reference: Spots | None = None,
    name: str = "frame",
    backend: Backend = "numpy",
) -> Detection:
    """As `find_spots`; with a reference, along its axes and by its estimators."""
    require_threshold(threshold)
    frame = as_frame(image, name)
    if reference is not None:
        require_same_size(frame.shape, reference.frame_shape, "reference")
    dark = None if dark is None else as_frame(dark, "dark frame")
    if dark is not None:
        require_same_size(frame.shape, dark.shape, "dark frame")
    try:
        found = _detect(frame, dark, threshold, reference, name, backend)
    except InputError:
        refuse_negative(frame, name)
        raise
    if any(warning.severity == "unreliable" for warning in found.spots.warnings):
        refuse_negative(frame, name)
    return found


def _detect(
    frame: Frame,
    dark: Frame | None,
    threshold: float | None,
    reference: Spots | None,
    name: str,
    backend: Backend,
) -> Detection:
    located = locate_spots(frame, dark, name, None if reference is None else reference.lattice)
    if backend == "auto" and len(located.indices) < _SPOTS_THAT_REPAY_A_DEVICE:
        backend = "numpy"
    background = estimate_background(located.pixels, located.pitch_px)
    shape = spot_shape(located, background)
    if reference is None:
        estimators = ladder(located.pitch_px, shape.width_px, threshold)
    else:
        estimators = holding(reference.estimators, shape.width_px)
    measured = measure_spots(located, background, shape, estimators, name, backend)
    clipped = find_clipped(frame, located, measured, shape.width_px)
    survey = survey_light(located, background, measured, clipped.lost_flux, backend)
    beam = find_beam(survey.light, shape.width_px / located.pitch_px)
    spots = assemble(frame.shape, measured, survey.flux, beam, clipped.spots, shape.width_px)
    warnings = quality.judge(spots, frame, located, shape, survey.haze, beam, name)
    return Detection(replace(spots, warnings=warnings), background, located.cleaning, clipped.top)


def snap_to_light(
    image: ArrayLike, position_px: tuple[float, float], pitch_px: float
) -> tuple[float, float]:
    """The centroid of the spot near a (row, column), or that point itself where there is none."""
    start: Floats = np.array([position_px], dtype=float)
    pixels = signal_of(as_frame(image), None)
    estimator = Estimator(max(0.3 * pitch_px, 3.0))
    spot = find_centroids(pixels, start, np.zeros((1, 3)), estimator)
    near = np.linalg.norm(spot.positions_px - start) < 0.3 * pitch_px
    # White noise alone gives a strength of about 0.65 × radius × noise.
    clear = spot.strengths[0] > 3 * estimator.radius_px * pixel_noise(pixels)
    row, col = (spot.positions_px if spot.settled[0] and near and clear else start)[0]
    return float(row), float(col)
