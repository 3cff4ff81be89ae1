"""Centroids that another program has found, standing in for a frame."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import FEWEST_SPOTS, Spots, pupil_warnings, spots_at

_MARGIN = 3  # pitches of empty chip, which show where the beam ends
_RIM_DOUBT, _RIM_DOUBT_WITH_FLUX = 0.3, 0.12  # pitches
_FURTHEST_PX = 1e6


@dataclass(frozen=True, eq=False, init=False)
class Centroids:
    """Spot positions, which `measure` takes in place of the image, the reference or both.

    Parameters
    ----------
    points_px
        (spots, 2): (row, column) in the camera's pixels, in any order. A NaN is a lost spot.
    flux
        Each spot's light, in any unit. It makes the automatic pupil more exact.
    warnings
        Passed on to each result.
    """

    points_px: Floats
    flux: Floats | None
    warnings: tuple[Caution, ...]

    def __init__(
        self,
        points_px: ArrayLike,
        flux: ArrayLike | None = None,
        warnings: tuple[Caution, ...] = (),
    ) -> None:
        points = as_pairs(points_px, "centroids")
        light = None if flux is None else as_flux(flux, len(points))
        found = np.flatnonzero(np.isfinite(points).all(axis=1))
        # Sorting them keeps the result from depending on their order.
        rows = found[np.unique(points[found], axis=0, return_index=True)[1]]
        if len(rows) < FEWEST_SPOTS:
            raise InputError(f"{len(rows)} centroids are too few; a lattice needs {FEWEST_SPOTS}.")
        if np.abs(points[rows]).max() > _FURTHEST_PX or spacing(points[rows]) < 2:
            raise InputError(
                f"These centroids are {spacing(points[rows]):.3g} apart, and reach "
                f"{np.abs(points[rows]).max():.3g}, so they are not in pixels."
            )
        object.__setattr__(self, "points_px", points[rows])
        object.__setattr__(self, "flux", None if light is None else light[rows])
        object.__setattr__(self, "warnings", tuple(warnings))

    @property
    def shape(self) -> tuple[int, int]:
        """The size of a frame that holds them with room to spare, for want of the true one."""
        reach = self.points_px.max(axis=0) + _MARGIN * spacing(self.points_px)
        rows, cols = np.ceil(np.maximum(reach, 16))
        return int(rows), int(cols)

    def spots(
        self,
        frame_shape: tuple[int, ...] | None = None,
        *,
        reference: Spots | None = None,
        name: str = "table",
    ) -> Spots:
        """Their lattice and pupil, as `find_spots` gives for a frame.

        Parameters
        ----------
        frame_shape
            The camera's (rows, columns). By default, enough to hold the points.
        reference
            The spots of a flat wave, whose lattice these belong to.
        name
            What messages call the table.
        """
        rows, cols = frame_shape or self.shape
        # Points that are counted from the chip's middle say nothing of where it ends.
        lowest, room = self.points_px.min(axis=0), _MARGIN * spacing(self.points_px)
        top, left = np.where(lowest < -1, np.floor(lowest - room), 0).astype(int).tolist()
        points, size = self.points_px - (top, left), (rows - top, cols - left)
        found = spots_at(points, size, flux=self.flux, reference=reference, name=name)
        row, col = found.lattice.origin_px
        found = replace(
            found,
            frame_shape=(rows, cols),
            lattice=replace(found.lattice, origin_px=(row + top, col + left)),
            pupil=found.pupil.seen_from((-top, -left)),
            centroids_px=np.add(found.centroids_px, (top, left)),
            rejected_px=np.add(found.rejected_px, (top, left)),
        )
        found = with_rim_doubt(found, has_flux=self.flux is not None)
        return replace(found, warnings=(*found.warnings, *self.warnings, *_strays(found, name)))

    def __len__(self) -> int:
        return len(self.points_px)


def with_rim_doubt(spots: Spots, *, has_flux: bool) -> Spots:
    """The same, with the error of the pupil's radius that comes of not seeing the frame.

    A table does not tell how faint a spot its program still listed, nor how it summed the light.
    """
    row, col, radius = spots.pupil_errors_px
    doubt = (_RIM_DOUBT_WITH_FLUX if has_flux else _RIM_DOUBT) * spots.lattice.pitch_px
    doubted = replace(spots, pupil_errors_px=(row, col, math.hypot(radius, doubt)))
    return replace(doubted, warnings=pupil_warnings(doubted))


def spacing(points: Floats) -> float:
    """The usual distance from a point to its nearest neighbour."""
    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))


def as_pairs(values: ArrayLike, name: str) -> Floats:
    """`values` as an array (lenslets, 2), or an error that calls them `name`."""
    try:
        pairs: Floats = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be an array of numbers, (lenslets, 2).") from error
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"The {name} must have the shape (lenslets, 2), not {pairs.shape}.")
    return np.array(pairs)


def as_flux(values: ArrayLike, count: int) -> Floats:
    """One amount of light for each of `count` spots, with zero where none is given."""
    try:
        flux = np.nan_to_num(np.array(values, dtype=float), posinf=0, neginf=0)
    except (TypeError, ValueError) as error:
        raise InputError("The flux must be an array of numbers.") from error
    if flux.shape != (count,) or not (flux > 0).any():
        raise InputError(f"The flux must hold {count} amounts of light, one for each spot.")
    return np.asarray(np.maximum(flux, 0))


def _strays(spots: Spots, name: str) -> tuple[Caution, ...]:
    count = len(spots.rejected_px)
    message = (
        f"{count} of the {count + len(spots)} points of the {name} are off the lattice of the "
        "others, and were left out; check that it lists the spots of one frame, each once."
    )
    return (Caution("off_lattice", message),) if count > 0.1 * len(spots) else ()
