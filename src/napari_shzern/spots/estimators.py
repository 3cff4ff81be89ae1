"""The ladder of windows in which every centroid is taken.

No window suits every frame. A narrow one keeps out a ghost, a band-pass one is blind to haze, and a
wide one suits coarse pixels. `lenslets/choice.py` picks one once there are two frames to compare.
"""

from dataclasses import dataclass

from napari_shzern.problems import InputError, require_finite

# The radius in pitches, and whether it is band-pass; those that stray light moves least come first.
_RUNGS = ((0.125, False), (0.18, False), (0.35, True), (0.25, False), (0.5, True), (0.5, False))
_SMALLEST_RADIUS_PX = 3.0  # a smaller window pulls the centroid towards a pixel
_WIDTHS_IN_CORE, _WIDTHS_IN_ROOMY_CORE = 0.85, 1.2


@dataclass(frozen=True)
class Estimator:
    """How a centroid is taken: in a soft round window that is re-centred on the spot.

    `threshold` is the fraction of the spot's peak that is subtracted first; None subtracts none.
    A `band_pass` window has a negative skirt, which makes it blind to a smooth background.
    """

    radius_px: float
    threshold: float | None = None
    band_pass: bool = False

    @property
    def core_px(self) -> float:
        """The radius of the plain window that sees a spot as this one does."""
        return self.radius_px / 1.4 if self.band_pass else self.radius_px


def require_threshold(threshold: float | None) -> None:
    """Raise unless this is None or a fraction of a spot's peak."""
    if threshold is not None and not 0 <= require_finite("threshold", threshold) < 1:
        raise InputError(
            f"The threshold is a fraction of each spot's peak, from 0 to below 1, not {threshold}."
        )


def ladder(pitch_px: float, width_px: float, threshold: float | None) -> tuple[Estimator, ...]:
    """The estimators that suit spots of this width."""
    if threshold is not None:
        return (Estimator(pitch_px / 2, float(threshold)),)
    rungs = (Estimator(radius * pitch_px, None, band_pass) for radius, band_pass in _RUNGS)
    return holding(tuple(rungs), width_px)


def holding(estimators: tuple[Estimator, ...], width_px: float) -> tuple[Estimator, ...]:
    """Those whose window holds a spot of this width; the widest if none does."""
    least = _WIDTHS_IN_CORE * width_px
    kept = (e for e in estimators if e.core_px >= least and e.radius_px >= _SMALLEST_RADIUS_PX)
    return tuple(kept) or estimators[-1:]


def roomy(estimators: tuple[Estimator, ...], width_px: float) -> int:
    """Which is the first with room for the whole of a spot of this width; the last if none has."""
    fits = (k for k, e in enumerate(estimators) if e.core_px >= _WIDTHS_IN_ROOMY_CORE * width_px)
    return next(fits, len(estimators) - 1)
