"""What is doubtful about one frame's spots: their flags, and warnings."""

import numpy as np

from napari_shzern.arrays import Floats, Frame, Ints, Mask
from napari_shzern.problems import Caution
from napari_shzern.spots.patches import cut_patches, patch_side
from napari_shzern.spots.photometry import Profile
from napari_shzern.spots.tables import SpotFlag

FILLED_SHARE = 0.87  # of the pupil; a few dead lenslets and the slivers on the rim are normal
WHOLLY_LIT = 0.9
_DIM_SHARE = 0.25
_DIM_SIGNAL_TO_NOISE = 15.0
# A centroid is then good to about a hundredth of the spot's width.
_LOW_SIGNAL_TO_NOISE = 100.0
_FEWEST_TRUSTED_SPOTS = 12
_HAZY = 0.5  # of the spots' peak


def saturated_spots(
    frame: Frame, hot: Ints, positions_px: Floats, width_px: float, level: float | None
) -> Mask:
    """Which spots hold a pixel, other than a hot one, at the camera's top level."""
    if level is None:
        return np.zeros(len(positions_px), dtype=bool)
    clipped = frame >= level
    clipped[hot[:, 0], hot[:, 1]] = False
    patches, _ = cut_patches(clipped, positions_px, patch_side(width_px / 2))
    return np.asarray(patches.any(axis=(1, 2)))


def dim_spots(strengths: Floats, profile: Profile) -> tuple[Mask, Mask]:
    """Which spots are faint; and which of those are so near the noise as to harm the fit."""
    shares = strengths / np.percentile(strengths, 75)
    faint = shares < _DIM_SHARE
    noisy = shares * profile.signal_to_noise < _DIM_SIGNAL_TO_NOISE
    return faint | noisy, faint & noisy


def saturation_warning(flags: Ints, name: str) -> tuple[Caution, ...]:
    """A warning if any spot is saturated."""
    count = np.count_nonzero(flags & int(SpotFlag.SATURATED))
    message = (
        f"The {name} has saturated spots ({count} of {len(flags)}), which biases their centroids; "
        "lower the exposure or the light."
    )
    return (Caution("saturated", message),) if count else ()


def signal_warnings(profile: Profile, haze: float, spots: int, name: str) -> tuple[Caution, ...]:
    """Warnings for spots that are too few, run together, or near the noise.

    `haze` is the level of the beam's own light between the spots.
    """
    if haze > _HAZY * profile.peak:
        message = (
            f"The spots of the {name} are blurred into each other, so their positions mean little; "
            "check the focus, the source's size and the camera's distance from the lenslets."
        )
        return (Caution("unreliable", message),)
    if spots < _FEWEST_TRUSTED_SPOTS:
        message = (
            f"The {name} has only {spots} spots on a lattice, too few to trust; "
            "widen the beam or raise the exposure."
        )
        return (Caution("unreliable", message),)
    if profile.signal_to_noise < _LOW_SIGNAL_TO_NOISE:
        message = (
            f"The spots of the {name} are weak (signal to noise {profile.signal_to_noise:.0f}); "
            "raise the exposure or average several frames."
        )
        return (Caution("low_signal", message),)
    return ()


def filling_warning(filled_share: float) -> tuple[Caution, ...]:
    """A warning if spots cover too little of the pupil."""
    message = (
        f"Spots cover only {filled_share:.0%} of the pupil, so the rest is extrapolated; "
        "clear the beam, or set a pupil that fits the lit lenslets."
    )
    return (Caution("partial_pupil", message),) if filled_share < FILLED_SHARE else ()
