"""Which estimator to believe for one pair of frames, and the bias to take off its displacements.

Each estimator's error has two parts. Its noise shows in what a smooth wavefront leaves of its
displacements. Its bias, from haze or a ghost, is smooth itself; that shows as a disagreement,
beyond noise, with an estimator that stray light moves less. This is Goldenshluger and Lepski's
rule. Lengths are in pitches.
"""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.lenslets.bias import BENT_MODES
from napari_shzern.lenslets.smooth import SmoothFit
from napari_shzern.ranks import median

_USUAL_PULL = 0.2
_OFF_CENTRE_ERROR = 0.003  # so much two frames seem to differ even when they are lit alike
_USUAL_WINGS, _WINGS_DOUBT = 0.8, 0.5  # 1 for diffraction spots, and 0 for blurred ones
_LOPSIDED = 0.008
_BEYOND_NOISE = 3.0
_WINGS_ERROR = 0.3  # of what is taken off for them
_GOOD_ENOUGH_TO_KEEP = 2.0  # in mean square error


@dataclass(frozen=True, eq=False)
class Bias:
    """What to take off displacements (lenslets, 2): a fixed part, and one linear in them."""

    fixed: Floats
    gather: Floats
    spread: Floats

    def of(self, displacements: Floats) -> Floats:
        """The bias of these displacements, in their unit."""
        moving = self.spread @ (self.gather @ (displacements - self.fixed).ravel())
        return np.asarray(self.fixed + moving.reshape(-1, 2))

    def along_axes(self, count: int) -> tuple[Floats, Floats]:
        """`gather`, and `spread` transposed, in single precision: `count` rows, then columns."""
        modes, lenslets = len(self.gather), len(self.fixed)
        both = np.zeros((2, modes, 2, count), np.float32)
        for padded, matrix in zip(both, (self.gather, self.spread.T), strict=True):
            padded[..., :lenslets] = matrix.reshape(modes, lenslets, 2).mT
        return both[0].reshape(modes, 2 * count), both[1].reshape(modes, 2 * count)


@dataclass(frozen=True, eq=False)
class Choice:
    """`pull` is how far a spot moves, over how far its lenslet's light is off centre."""

    rung: int
    pull: float
    wings: float
    lopsided: bool  # whether the windows differ on all spots alike, as when a ghost is close by


def choose(
    displacements: Floats,
    smooth: SmoothFit,
    levers: Floats,
    peak_less_mean: Floats,
    wing_shares: Floats,
    locking: Floats,
    before: int | None,
) -> Choice:
    """Choose among displacements (estimators, lenslets, 2); `smooth` is left robustly weighted.

    The estimator used `before` is kept unless it is clearly worse, so that a series has no steps.
    """
    _discount_wild_spots(smooth, displacements)
    residuals, telling = smooth.residuals(displacements), smooth.residuals(levers)
    variances = smooth.variance(residuals)
    vague = variances.min() / _USUAL_PULL**2 + _OFF_CENTRE_ERROR**2 * smooth.weights.sum()
    shares = _USUAL_WINGS * wing_shares
    for _ in range(2):
        mixes = np.column_stack([np.ones_like(shares), shares])
        tells = np.tensordot(mixes, telling, 1)
        pulls = smooth.dot(residuals, tells) / (smooth.dot(tells, tells) + vague)
        unpulled = displacements - np.tensordot(pulls[:, None] * mixes, levers, 1)
        wings = peak_less_mean @ smooth.solve(unpulled[variances.argmin()])[BENT_MODES]
        shares = _wings_seen(unpulled, wings, wing_shares, smooth) * wing_shares
    corrected = unpulled - shares[:, None, None] * wings

    modes, residuals = smooth.solve(corrected), smooth.residuals(corrected)
    errors = smooth.noise_gain * smooth.variance(residuals)
    doubts = (_WINGS_ERROR * shares) ** 2 * smooth.mean_square(smooth.solve(wings))
    doubts += locking**2 * smooth.weights.sum() / (4 * np.pi)  # as a tilt over the beam
    errors += doubts
    for rung in range(1, len(errors)):
        noise = smooth.noise_gain * smooth.variance(residuals[:rung] - residuals[rung])
        excess = smooth.mean_square(modes[:rung] - modes[rung]) - _BEYOND_NOISE * (
            noise + doubts[:rung]
        )
        errors[rung] += max(excess.max(), 0)
    rung = int(errors.argmin())
    if before is not None and errors[before] <= _GOOD_ENOUGH_TO_KEEP * errors.min():
        rung = before
    apart = corrected - corrected[0]
    shifts = np.linalg.norm(smooth.weights @ apart, axis=1) / smooth.weights.sum()
    noise = np.sqrt(smooth.variance(apart) / smooth.weights.sum())
    lopsided = bool((shifts > _LOPSIDED + 5 * noise).any())
    return Choice(rung, float(pulls[rung]), float(shares[rung]), lopsided)


def _wings_seen(displacements: Floats, wings: Floats, shares: Floats, smooth: SmoothFit) -> float:
    """The narrowest and the widest window differ by the wings, as far as the spots have any."""
    seen, expected = displacements[0] - displacements[-1], (shares[0] - shares[-1]) * wings
    vague = smooth.variance(seen - _USUAL_WINGS * expected) / _WINGS_DOUBT**2 + 1e-30
    agreeing = smooth.dot(seen, expected) + _USUAL_WINGS * vague
    return float(np.clip(agreeing / (smooth.dot(expected, expected) + vague), 0, 1.25))


def _discount_wild_spots(smooth: SmoothFit, displacements: Floats) -> None:
    """Lower the weight of spots that are far off by every estimator."""
    weights = smooth.weights
    for _ in range(2):
        squares = np.add(*(smooth.residuals(displacements) ** 2).T).min(axis=1) * weights
        limit = 50 * median(squares[weights > 0.3 * weights.max()]) + 0.01**2
        if squares.max() < limit:
            return
        smooth.weigh(weights / (1 + (squares / limit) ** 2))
