"""What is known of the lenslets once two frames are paired."""

from dataclasses import dataclass

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.problems import Caution
from napari_shzern.spots import Estimator, PupilErrors
from napari_shzern.zernike import Mode


@dataclass(frozen=True, eq=False)
class Lenslets:
    """A frame paired with its reference, one row for each lenslet. Positions are (row, column)."""

    frame_shape: tuple[int, int]
    lattice: Lattice  # the reference's
    pupil: Pupil  # the automatic one
    estimator: Estimator
    indices: Ints  # along the lattice's two steps
    centres_px: Floats  # the reference spots, where the lenslets' windows sit
    spots_px: Floats  # NaN where the spot is lost
    expected_px: Floats  # where the neighbours say that the spot should be
    pulls_px: Floats  # from each centre to that of the lenslet's light
    flux: Floats
    flags: Ints
    rejected_px: Floats
    unknown: frozenset[Mode] = frozenset()  # what cannot be measured, for want of a reference
    warnings: tuple[Caution, ...] = ()
    bias_px: Floats | float = 0.0  # the part of each displacement that is no slope
    lit: Floats | float = 1.0  # about how much of each the beam lights; 0 for a stray spot
    pull: float = 0.0  # how far a spot follows the centre of its lenslet's light
    pupil_errors_px: PupilErrors = (0.0, 0.0, 0.0)

    @property
    def displacements_px(self) -> Floats:
        """How far each spot has moved from its reference; NaN where it is lost."""
        return self.spots_px - self.centres_px

    @property
    def slopes_px(self) -> Floats:
        """The displacements without their bias: the mean slope over each lenslet, in pixels."""
        return self.displacements_px - self.bias_px

    def __len__(self) -> int:
        return len(self.centres_px)
