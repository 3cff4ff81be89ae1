"""What is doubtful about one frame's spots."""

from collections.abc import Iterator

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.beam import Beam, filling_warning, pupil_warning
from napari_shzern.frames import cut_patches, patch_side
from napari_shzern.geometry import LocalFit
from napari_shzern.problems import Caution
from napari_shzern.ranks import median
from napari_shzern.spots.indexing import Located
from napari_shzern.spots.shape import Shape
from napari_shzern.spots.table import SpotFlag, Spots

# A centroid is then good to about a hundredth of the spot's width.
_LOW_SIGNAL_TO_NOISE = 100.0
_FEWEST_TRUSTED_SPOTS = 12
_HAZY, _VERY_HAZY = 0.1, 0.5  # of the spots' peak
_SCATTERED, _VERY_SCATTERED = 0.025, 0.04  # pitches
_WIDE, _WIDEST = 0.4, 0.72  # pitches
_SPOTS_TO_JUDGE_SCATTER = 60
_DEEP_TROUGH = 0.5  # of the spots' peak
_MANY = 0.1  # of the spots


def judge(
    spots: Spots, frame: Frame, located: Located, shape: Shape, haze: float, beam: Beam, name: str
) -> tuple[Caution, ...]:
    """The warnings of a frame called `name`. Where its spots mean nothing, that alone is said."""
    if cause := _why_useless(spots, located, shape, haze, name):
        return (Caution("unreliable", cause),)
    return (*_of_counts(spots, frame, located, shape, beam, name), *pupil_warnings(spots))


def pupil_warnings(spots: Spots) -> tuple[Caution, ...]:
    """Warnings about the automatic pupil."""
    pupil, lattice = spots.pupil, spots.lattice
    doubt = pupil_warning(spots.beam_shape, max(spots.pupil_errors_px) / pupil.radius)
    return doubt + filling_warning(lattice.positions(spots.indices), pupil, lattice)


def light_warnings(spots: Spots) -> tuple[Caution, ...]:
    """A frame's own warnings, less those of its pupil, which may not be the one in use."""
    return tuple(w for w in spots.warnings if w.code not in ("partial_pupil", "pupil_uncertain"))


def doubling_warning(name: str) -> Caution:
    """The warning for a frame whose spots have a twin or a ghost."""
    message = (
        f"The {name} has two sets of spots, so the result may be of either or of a blend; "
        "block the second beam or reflection, or use a smaller source."
    )
    return Caution("double_spots", message)


def _why_useless(spots: Spots, located: Located, shape: Shape, haze: float, name: str) -> str:
    if shape.trough > _DEEP_TROUGH * shape.peak:
        return (
            f"The {name} has dark spots as strong as its bright ones; check that the dark frame "
            "holds no spots, and that the counts are neither inverted nor wrapped round."
        )
    hazy, scatter = haze / max(shape.peak, np.finfo(float).tiny), _scatter(spots)
    # Among few spots a steep wavefront passes for scatter, but it leaves no blob off the lattice.
    judged = len(spots) >= _SPOTS_TO_JUDGE_SCATTER or located.strays > _MANY
    width = shape.width_px / spots.lattice.pitch_px
    most = (_SCATTERED if hazy > _HAZY else _VERY_SCATTERED) * (1 if judged else 3)
    blurred = width > _WIDEST or (width > _WIDE and (hazy > _VERY_HAZY or scatter > most / 2))
    if blurred or scatter > most:
        return (
            f"The spots of the {name} are blurred together or scattered, so their positions mean "
            "little; check the focus, the source's size and the distance to the camera."
        )
    if len(spots) < _FEWEST_TRUSTED_SPOTS:
        return (
            f"The {name} has only {len(spots)} spots on a lattice, too few to trust; "
            "widen the beam or raise the exposure."
        )
    return ""


def _scatter(spots: Spots) -> float:
    """How many pitches a typical spot of the beam lies from where its neighbours put it."""
    lit = np.flatnonzero(spots.lit >= min(0.5, median(spots.lit)))
    indices, positions = spots.indices[lit], spots.positions_px[lit]
    some = slice(None, None, max(len(lit) // 120, 1))
    around = LocalFit(indices, indices[some], spots.lattice.kind, degree=2, pitches=2.3)
    bends = positions - spots.lattice.positions(indices)
    misses = np.linalg.norm(bends[some] - around.predict(bends), axis=1)
    return median(misses / around.noise_gain) / spots.lattice.pitch_px


def _of_counts(
    spots: Spots, frame: Frame, located: Located, shape: Shape, beam: Beam, name: str
) -> Iterator[Caution]:
    saturated = np.count_nonzero(spots.flags & SpotFlag.SATURATED.value)
    if saturated:
        message = (
            f"The {name} has saturated spots ({saturated} of {len(spots)}), which biases their "
            "centroids; lower the exposure or the light."
        )
        yield Caution("saturated", message, "warning" if saturated > _MANY * len(spots) else "note")
    if beam.nonlinear and saturated <= _MANY * len(spots):
        message = (
            f"The counts of the {name} do not follow the light, as with gamma, which blurs the "
            "pupil's edge; turn gamma off in the camera, and save raw frames."
        )
        yield Caution("nonlinear_counts", message)
    if shape.doubled > 2.5 * _MANY:
        yield doubling_warning(name)
    if shape.signal_to_noise < _LOW_SIGNAL_TO_NOISE:
        message = (
            f"The spots of the {name} are weak (signal to noise {shape.signal_to_noise:.0f}); "
            "raise the exposure or average several frames."
        )
        yield Caution("low_signal", message, "note")
    if located.cleaning.mosaic is not None:
        message = (
            f"The {name} is a colour camera's raw mosaic, which was evened out; a grey camera "
            "would give less noise."
        )
        yield Caution("colour_mosaic", message, "note")
    if frame.dtype.kind != "f":
        return
    cores, _ = cut_patches(frame, spots.positions_px, patch_side(shape.width_px / 2))
    if (mended := np.count_nonzero(~np.isfinite(cores).all(axis=(1, 2)))) > _MANY * len(spots):
        message = (
            f"{mended} spots of the {name} have NaN or infinite pixels, which were filled in from "
            "their neighbours and bias the centroids; use the camera's raw frame."
        )
        yield Caution("missing_pixels", message)
