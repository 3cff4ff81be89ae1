"""Sub-pixel centroids in a soft round window that is re-centred on the spot.

The centroid is the place where the window's first moment of the light vanishes, found by Newton's
method. A window that falls smoothly to zero makes that place independent of the background's level
and of where the spot sits among the pixels, which a threshold or a hard edge does not.
`centroids.cl` is this file's twin.
"""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Frame, Mask
from napari_shzern.frames import cut_patches, hot_pixels, patch_offsets, patch_side
from napari_shzern.spots.estimators import Estimator

MOST_STEPS = 10
# Newton's method converges quadratically, so the error after such a step is far smaller still.
SETTLED_STEP = 0.025  # window cores
LONGEST_STEP = 0.4  # window cores
# With this much of a skirt, the function whose gradient the window takes has a mean of zero.
SKIRT = 2.5
_PIXELS_AT_ONCE = 60_000  # few enough to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Centroids:
    """Where the windows came to rest. One that did not is back at its start.

    `table` is (5, windows): the row, the column, the strength, the highest count, and 1 if settled.
    """

    table: Floats

    @property
    def positions_px(self) -> Floats:
        """(windows, 2)."""
        return np.array(self.table[:2].T, dtype=float, order="C")

    @property
    def strengths(self) -> Floats:
        """About the counts in each spot; zero on a smooth background."""
        return np.array(self.table[2], dtype=float)

    @property
    def settled(self) -> Mask:
        """Which windows are on a peak near their start."""
        return np.asarray(self.table[4] > 0)


def damping(estimator: Estimator) -> float:
    """What turns Newton's step into that on the logarithm, which is exact for a Gaussian spot."""
    return 12.0 if estimator.band_pass else 7.5


def find_centroids(
    frame: Frame,
    starts_px: Floats,
    planes: Floats,
    estimator: Estimator,
    fixed: int = 0,
    furthest_px: float = np.inf,
    dark: Floats | None = None,
) -> Centroids:
    """Centroids near the (row, column) starts, over background planes given at those starts.

    The last `fixed` windows stay where they are put, and only tell the strength there. `dark` is
    subtracted, and is NaN at hot pixels.
    """
    signal, counts = frame, frame
    if dark is not None:
        hot = np.isnan(dark)
        signal, counts = np.subtract(frame, dark, dtype=np.float32), np.where(hot, -np.inf, frame)
        hot_pixels.repair(signal, np.argwhere(hot))
    positions = np.array(starts_px, dtype=float)
    strengths = np.zeros(len(positions))
    settled = np.zeros(len(positions), dtype=bool)
    if fixed:
        sums = _all_sums(signal, positions[-fixed:], planes[-fixed:], estimator)
        strengths[-fixed:], settled[-fixed:] = _newton_steps(sums, estimator)[1], True
    for _ in range(MOST_STEPS):
        moving = np.flatnonzero(~settled)
        if not len(moving):
            break
        sums = _all_sums(signal, positions[moving], planes[moving], estimator)
        steps, strengths[moving], peaked = _newton_steps(sums, estimator)
        lengths = np.linalg.norm(steps, axis=1) / estimator.core_px
        positions[moving] += np.nan_to_num(steps / np.maximum(lengths / LONGEST_STEP, 1)[:, None])
        settled[moving] = peaked & (lengths < SETTLED_STEP)
    settled &= np.linalg.norm(positions - starts_px, axis=1) < furthest_px
    positions[~settled] = starts_px[~settled]
    # The kernel looks at the whole window, but a spot's highest count is in its middle.
    highest = np.fmax.reduce(cut_patches(counts, positions, 3)[0], axis=(1, 2))
    return Centroids(np.array([*positions.T, strengths, highest, settled]))


@np.errstate(invalid="ignore", over="ignore")  # a window on NaN or infinity never settles
def _all_sums(frame: Frame, centres_px: Floats, planes: Floats, estimator: Estimator) -> Floats:
    batch = 1 + _PIXELS_AT_ONCE // patch_side(estimator.radius_px) ** 2
    parts = (slice(start, start + batch) for start in range(0, len(centres_px), batch))
    return np.vstack([_window_sums(frame, centres_px[p], planes[p], estimator) for p in parts])


def _window_sums(frame: Frame, centres_px: Floats, planes: Floats, estimator: Estimator) -> Floats:
    """(points, 6): Σ light × (w, w·r, w·c, g·r², g·r·c, g·c²) over the offsets (r, c).

    With t = 1 − (r² + c²)/radius², the window is w = t², or t²·(1 − SKIRT·(1 − t)) if it is
    band-pass. Its gradient is −g·(r, c).
    """
    radius = np.float32(estimator.radius_px)
    patches, corners = cut_patches(frame, centres_px, patch_side(estimator.radius_px))
    rows, cols = patch_offsets(patches, corners, centres_px)
    level, per_row, per_col = planes.astype(np.float32).T[:, :, None]
    light = patches.astype(np.float32, copy=False)
    light -= (level + per_row * rows)[:, :, None]
    light -= (per_col * cols)[:, None, :]
    taper = (1 - (rows / radius) ** 2)[:, :, None] - ((cols / radius) ** 2)[:, None, :]
    np.maximum(taper, 0, out=taper)
    if estimator.threshold is not None:
        peaks = (light * (taper > 0)).max(axis=(1, 2), keepdims=True)
        light = np.maximum(light - estimator.threshold * peaks, 0)
    left = np.stack([np.ones_like(rows), rows, rows * rows], axis=1)
    right = np.stack([np.ones_like(cols), cols, cols * cols], axis=2)
    light *= taper
    edge = 2 * (left @ light @ right)
    light *= taper
    plain = left @ light @ right
    if estimator.band_pass:
        light *= taper
        edge = (1 - SKIRT) * edge + 3 * SKIRT * plain
        plain = (1 - SKIRT) * plain + SKIRT * (left @ light @ right)
    edge *= 2 / radius**2
    return np.hstack([plain[:, [0, 1, 0], [0, 0, 1]], edge[:, [2, 1, 0], [0, 1, 2]]], dtype=float)


@np.errstate(invalid="ignore")
def _newton_steps(sums: Floats, estimator: Estimator) -> tuple[Floats, Floats, Mask]:
    """The steps, the spots' strengths, and whether each window is on a peak."""
    total, down, right, edge_rr, edge_rc, edge_cc = sums.T
    rr, rc, cc = total - edge_rr, -edge_rc, total - edge_cc
    determinant = rr * cc - rc**2
    peaked = (rr > 0) & (determinant > 0)
    # Off a peak Newton's method leads astray, so go a fixed way uphill instead.
    uphill = np.column_stack([down, right]) * (LONGEST_STEP * estimator.core_px / 2)
    newton = np.column_stack([cc * down - rc * right, rr * right - rc * down])
    rise = (
        damping(estimator) * (newton[:, 0] * down + newton[:, 1] * right) / estimator.radius_px**2
    )
    determinant += np.divide(rise, total, out=np.zeros_like(rise), where=total > 0)
    divisor = np.where(peaked, determinant, np.maximum(np.hypot(down, right), 1e-30))
    return np.where(peaked[:, None], newton, uphill) / divisor[:, None], (rr + cc) / 2, peaked
