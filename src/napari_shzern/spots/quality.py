"""What is doubtful about one frame's spots: their flags, and warnings."""

import numpy as np

from napari_shzern.arrays import Floats, Frame, Ints, Mask
from napari_shzern.frames import cut_patches, patch_side
from napari_shzern.geometry import LatticeKind, LocalFit
from napari_shzern.problems import Caution
from napari_shzern.spots.shape import Profile
from napari_shzern.spots.table import SpotFlag

_DIM_SHARE = 0.25
_DIM_SIGNAL_TO_NOISE = 15.0
# A centroid is then good to about a hundredth of the spot's width.
_LOW_SIGNAL_TO_NOISE = 100.0
_FEWEST_TRUSTED_SPOTS = 12
_HAZY, _VERY_HAZY = 0.1, 0.5  # of the spots' peak
_SCATTERED, _VERY_SCATTERED = 0.025, 0.04  # pitches
_SPOTS_TO_JUDGE_SCATTER = 60
_DEEP_TROUGH = 0.5  # of the spots' peak
_MANY_MENDED = 0.1


def clipped_pixels(frame: Frame, hot: Ints, level: float | None) -> Mask:
    """The pixels, other than hot ones, that are at the camera's top level."""
    if level is None:
        return np.zeros(frame.shape, dtype=bool)
    clipped = frame >= level
    clipped[hot[:, 0], hot[:, 1]] = False
    return np.asarray(clipped)


def spots_holding(marked: Mask, positions_px: Floats, width_px: float) -> Mask:
    """Which spots have one of the marked pixels in their core."""
    patches, _ = cut_patches(marked, positions_px, patch_side(width_px / 2))
    return np.asarray(patches.any(axis=(1, 2)))


def missing_warning(
    frame: Frame, positions_px: Floats, width_px: float, name: str
) -> tuple[Caution, ...]:
    """A warning if the cores of many spots had to be filled in."""
    count = np.count_nonzero(spots_holding(~np.isfinite(frame), positions_px, width_px))
    message = (
        f"{count} spots of the {name} have NaN or infinite pixels, which were filled in from "
        "their neighbours and bias the centroids; use the camera's raw frame."
    )
    return (Caution("missing_pixels", message),) if count > _MANY_MENDED * len(positions_px) else ()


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


def scatter_px(indices: Ints, positions_px: Floats, kind: LatticeKind) -> float:
    """How far a typical spot lies from where its neighbours put it."""
    some = slice(None, None, 1 + len(indices) // 300)
    around = LocalFit(indices, indices[some], kind, degree=2, pitches=2.3)
    misses = np.linalg.norm(positions_px[some] - around.predict(positions_px), axis=1)
    return float(np.median(misses / around.noise_gain))


def signal_warnings(
    profile: Profile, haze: float, scatter: float, spots: int, name: str
) -> tuple[Caution, ...]:
    """Warnings for spots that are too few, run together, or near the noise.

    `haze` is the level of the beam's own light between the spots, and `scatter` is in pitches.
    """
    if profile.trough > _DEEP_TROUGH * profile.peak:
        message = (
            f"The {name} has dark spots as strong as its bright ones; check that the dark frame "
            "holds no spots, and that the counts are neither inverted nor wrapped round."
        )
        return (Caution("unreliable", message),)
    hazy = haze / max(profile.peak, np.finfo(float).tiny)
    # Among few spots a steep wavefront passes for scatter.
    jumbled = scatter > _VERY_SCATTERED and spots >= _SPOTS_TO_JUDGE_SCATTER
    if jumbled or hazy > _VERY_HAZY or (hazy > _HAZY and scatter > _SCATTERED):
        message = (
            f"The spots of the {name} are blurred together or scattered, so their positions mean "
            "little; check the focus, the source's size and the distance to the camera."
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
