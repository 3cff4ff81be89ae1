"""The camera's pixel size, from the lenslets' known pitch."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.calibration.rounding import with_error
from napari_shzern.problems import Caution, InputError, require_positive
from napari_shzern.spots import SpotFlag, Spots, light_warnings

_MIN_SPOTS = 4
_UNCERTAIN = 0.002  # every coefficient goes with the square of the pixel size


@dataclass(frozen=True)
class PixelSizeFit:
    """`error_um` is a standard error, from the spots' scatter about a perfect lattice."""

    pixel_size_um: float
    error_um: float
    warnings: tuple[Caution, ...]

    def __str__(self) -> str:
        return f"{with_error(self.pixel_size_um, self.error_um)} µm"


def pixel_size_from_pitch(reference: Spots, pitch_um: float) -> PixelSizeFit:
    """The pixel size as the lenslets see it, so with any relay or binning included.

    The reference must be of a collimated beam: one from a distance L widens the spots' spacing by
    f/L, and the frame cannot tell that from smaller pixels.

    Parameters
    ----------
    reference
        The result of `find_spots` for that beam.
    pitch_um
        The lenslets' pitch.

    Returns
    -------
    PixelSizeFit
        `pixel_size_um` with its standard `error_um`, and `warnings`.
    """
    pitch_um = require_positive("lenslet pitch", pitch_um)
    if not isinstance(reference, Spots):
        raise InputError("Give the reference as the result of `find_spots`.")
    whole = (reference.flags & (SpotFlag.EDGE | SpotFlag.DIM | SpotFlag.OUTLIER)) == 0
    if np.count_nonzero(whole) < _MIN_SPOTS:
        raise InputError(f"Finding the pixel size needs at least {_MIN_SPOTS} fully lit spots.")

    # As complex numbers, the spots are the ideal lattice times one factor: a scale and a turn.
    lattice = reference.lattice
    ideal, found = (
        (points - points.mean(axis=0)) @ np.array([1, 1j])
        for points in (lattice.positions(reference.indices[whole]), reference.positions_px[whole])
    )
    lever = np.vdot(ideal, ideal).real
    factor = np.vdot(ideal, found) / lever
    variance = np.sum(np.abs(found - factor * ideal) ** 2) / (2 * len(found) - 4)
    share = float(np.sqrt(variance / lever) / abs(factor))
    pitch_px = float(abs(factor)) * lattice.pitch_px

    cautions = light_warnings(reference)
    if share > _UNCERTAIN:
        message = (
            f"The spots are far from a perfect lattice, so the pixel size is known only to "
            f"{share:.1%}. Use a reference of a flat, collimated beam."
        )
        cautions = (Caution("pixel_size_uncertain", message), *cautions)
    return PixelSizeFit(pitch_um / pitch_px, share * pitch_um / pitch_px, cautions)
