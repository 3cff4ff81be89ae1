"""`find_spots`: one frame in; its spots, lattice and pupil out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.beam import WHOLLY_LIT, edge_warning, filling_warning, fit_pupil, lit_share
from napari_shzern.frames import (
    Background,
    as_frame,
    estimate_background,
    inside_frame,
    pixel_noise,
    require_same_size,
    saturation_level,
    signal_of,
)
from napari_shzern.geometry import Lattice, Pupil, fit_lattice, share_of_neighbours
from napari_shzern.problems import NoSpotsError
from napari_shzern.spots import quality
from napari_shzern.spots.centroids import find_centroids
from napari_shzern.spots.estimators import holding, ladder, require_threshold
from napari_shzern.spots.indexing import FEWEST_SPOTS, Located, locate_spots
from napari_shzern.spots.shape import clipped_flux, spot_profile
from napari_shzern.spots.survey import survey_light
from napari_shzern.spots.table import Estimator, SpotFlag, Spots

_FURTHEST_MOVE = 0.2  # pitches; a window that goes further has left its spot


@dataclass(frozen=True, eq=False)
class Detection:
    """A frame's spots, with what is needed to follow them through later frames."""

    spots: Spots
    background: Background
    hot: Ints
    width_px: float


def find_spots(
    image: ArrayLike, *, dark: ArrayLike | None = None, threshold: float | None = None
) -> Spots:
    """Find the spots, the lattice and the pupil of one frame, indexed (row, column).

    `dark` is subtracted first. `threshold` is a fraction of each spot's peak to subtract before
    its centroid is taken, in place of the automatic estimator. The result serves as the
    `reference` of any later measurement.
    """
    return detect(image, dark=dark, threshold=threshold).spots


def detect(
    image: ArrayLike,
    *,
    dark: ArrayLike | None = None,
    threshold: float | None = None,
    reference: Spots | None = None,
    name: str = "frame",
) -> Detection:
    """As `find_spots`; with a reference, by those of its estimators that hold these spots."""
    require_threshold(threshold)
    frame = as_frame(image, name)
    if reference is not None:
        require_same_size(frame.shape, reference.frame_shape, "reference")
    if dark is not None:
        dark = as_frame(dark, "dark frame")
        require_same_size(frame.shape, dark.shape, "dark frame")
    located = locate_spots(frame, dark, name)
    pixels, kind, pitch = located.pixels, located.scale.kind, located.scale.pitch_px
    background = estimate_background(pixels, pitch)
    planes = background.planes(located.positions_px)
    bright = located.strengths >= np.median(located.strengths)
    profile = spot_profile(
        pixels, located.positions_px[bright], planes[bright, 0], pitch, located.noise
    )
    if reference is None:
        estimators = ladder(pitch, profile.width_px, threshold)
    else:
        estimators = holding(reference.estimators, profile.width_px)
    centroids, rungs, found = _centroids(located, background, estimators)
    strengths = rungs[0]
    dim, useless = quality.dim_spots(strengths, profile)
    found &= ~useless & inside_frame(centroids[0], frame.shape, profile.width_px)
    if np.count_nonzero(found) < FEWEST_SPOTS:
        raise NoSpotsError(f"The {name} has a lattice, but no spots sharp enough to measure.")

    indices, centroids, strengths = located.indices[found], centroids[:, found], strengths[found]
    positions = centroids[0]
    lattice = fit_lattice(kind, indices, positions, share_of_neighbours(indices, kind, strengths))
    at_top = quality.clipped_pixels(frame, located.hot, saturation_level(frame))
    saturated = quality.spots_holding(at_top, positions, profile.width_px)
    clipped = np.zeros(len(positions))
    if saturated.any():
        levels, reach = planes[found][saturated, 0], min(1.3 * profile.width_px, pitch / 2)
        clipped[saturated] = clipped_flux(pixels, at_top, positions[saturated], levels, reach)
    widest = (estimators[-1], rungs[-1, found])
    light = survey_light(located, background, indices, positions, strengths, clipped, widest)
    unit_lattice = Lattice(kind, 1.0)
    unit_pupil, has_edge = fit_pupil(light.in_view(), profile.width_px / pitch)
    lit = _lit_shares(unit_lattice.positions(indices), unit_pupil)
    pupil = unit_lattice.carry(unit_pupil, lattice)
    scatter = quality.scatter_px(indices, positions, kind) / pitch

    cut = ~inside_frame(positions, frame.shape, pitch / 2)
    flags = (
        SpotFlag.SATURATED.value * saturated
        | SpotFlag.DIM.value * dim[found]
        | SpotFlag.EDGE.value * (cut | (lit < WHOLLY_LIT))
    )
    spots = Spots(
        frame_shape=(frame.shape[0], frame.shape[1]),
        lattice=lattice,
        pupil=pupil,
        indices=indices,
        estimators=estimators,
        centroids_px=centroids,
        flux=light.flux[: len(indices)],
        flags=flags,
        rejected_px=np.vstack([located.rejected_px, located.positions_px[~found]]),
        warnings=(
            *quality.signal_warnings(profile, light.haze, scatter, len(indices), name),
            *quality.saturation_warning(flags, name),
            *quality.missing_warning(frame, positions, profile.width_px, name),
            *edge_warning(has_edge),
            *filling_warning(lattice.positions(indices), lit, pupil, lattice),
        ),
    )
    return Detection(spots, background, located.hot, profile.width_px)


def snap_to_light(
    image: ArrayLike, position_px: tuple[float, float], pitch_px: float
) -> tuple[float, float]:
    """The centroid of the spot near a (row, column), or that point itself where there is none."""
    start = np.array([position_px], dtype=float)
    pixels = signal_of(as_frame(image), None)
    estimator = Estimator(max(0.3 * pitch_px, 3.0))
    spot = find_centroids(pixels, start, np.zeros((1, 3)), estimator)
    near = np.linalg.norm(spot.positions_px - start) < 0.3 * pitch_px
    # White noise alone gives a strength of about 0.65 × radius × noise.
    clear = spot.strengths[0] > 3 * estimator.radius_px * pixel_noise(pixels)
    row, col = (spot.positions_px if spot.settled[0] and near and clear else start)[0]
    return float(row), float(col)


def _centroids(
    located: Located, background: Background, estimators: tuple[Estimator, ...]
) -> tuple[Floats, Floats, Mask]:
    """Centroids and strengths by every estimator, and which spots the first one found."""
    starts, results = located.positions_px, []
    for estimator in estimators:
        result = find_centroids(located.pixels, starts, background.planes(starts), estimator)
        moves = np.linalg.norm(result.positions_px - starts, axis=1) / located.scale.pitch_px
        held = result.settled & (moves < _FURTHEST_MOVE)
        starts = np.where(held[:, None], result.positions_px, starts)
        results.append((starts, result.strengths, held))
    centroids, strengths, held = map(np.array, zip(*results, strict=True))
    return centroids, strengths, held[0]


def _lit_shares(sites: Floats, pupil: Pupil) -> Floats:
    distances = np.linalg.norm(sites - (pupil.row, pupil.col), axis=1)
    return lit_share(distances, pupil.radius, pupil.radius * pupil.obscuration)
