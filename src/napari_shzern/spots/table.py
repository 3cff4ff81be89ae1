"""What is known of the spots of one frame."""

from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.beam import BeamShape, Light, find_members, lit_by
from napari_shzern.geometry import Lattice, Pupil, share_of_neighbours
from napari_shzern.problems import Caution
from napari_shzern.spots.estimators import Estimator, roomy

PupilErrors = tuple[float, float, float]  # the standard errors of its row, column and radius


class SpotFlag(IntFlag):
    """What is doubtful about a spot. Lost, outlying and excluded spots leave the fit."""

    SATURATED = 1
    DIM = 2
    EDGE = 4  # partly lit, or cut by the border of the frame
    OUTLIER = 8
    EXCLUDED = 16
    LOST = 32
    PLACED = 64  # put there by the user


LEFT_OUT = (SpotFlag.LOST | SpotFlag.OUTLIER | SpotFlag.EXCLUDED).value


def flag_names(flags: int) -> list[str]:
    """The lower-case names of the flags that are set."""
    return [str(flag.name).lower() for flag in SpotFlag(int(flags))]


@dataclass(frozen=True, eq=False)
class Spots:
    """The spots of one frame that lie on its lattice. Positions are (row, column), in pixels.

    Attributes
    ----------
    frame_shape
        The frame's rows and columns.
    lattice, pupil
        Those that fit the spots and their light.
    indices
        (spots, 2), along the lattice's two steps.
    estimators, centroids_px
        (estimators, spots, 2): every spot by each of several windows, so that a reference can
        later be compared with any frame through the window which that frame needs.
    flux
        Counts above the background, in a soft window of half a pitch.
    flags
        Each spot's `SpotFlag`.
    rejected_px
        (detections, 2): the peaks that lie off the lattice.
    warnings
        What is doubtful about this frame.
    beam_shape
        "round", "oval", "angular", "unbounded" if it fills the chip, or "fading".
    pupil_errors_px
        The standard errors of the pupil's row, column and radius.
    width_px
        Of a typical spot at half its height; zero where it is not known.
    """

    frame_shape: tuple[int, int]
    lattice: Lattice
    pupil: Pupil
    indices: Ints
    estimators: tuple[Estimator, ...]
    centroids_px: Floats
    flux: Floats
    flags: Ints
    rejected_px: Floats
    warnings: tuple[Caution, ...] = ()
    beam_shape: BeamShape = "round"
    pupil_errors_px: PupilErrors = (0.0, 0.0, 0.0)
    width_px: float = 0.0

    @property
    def positions_px(self) -> Floats:
        """(spots, 2), by the first estimator with room for the whole spot."""
        return np.asarray(self.centroids_px[roomy(self.estimators, self.width_px)])

    @cached_property
    def lit(self) -> Floats:
        """About how much of each lenslet the beam lights, from 0 to 1."""
        kind = self.lattice.kind
        shares = share_of_neighbours(self.indices, kind, self.flux)
        if self.beam_shape != "round":
            members = find_members(Light(kind, self.indices, self.flux, np.ones(len(self), bool)))
            return np.where(members | (shares < 0.5), shares, 0)
        inside = lit_by(self.pupil, self.lattice.positions(self.indices), self.lattice.pitch_px)
        return np.asarray(np.minimum(shares, inside))

    def __len__(self) -> int:
        return len(self.indices)
