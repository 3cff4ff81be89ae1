"""Following paired spots from frame to frame, and noticing when that no longer holds."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats, Frame, Mask
from napari_shzern.frames import (
    cut_patches,
    inside_frame,
    is_full_scale,
    patch_side,
    signal_of,
)
from napari_shzern.geometry import extend, sites_around
from napari_shzern.lenslets.matching import FURTHEST_JUMP
from napari_shzern.lenslets.table import Lenslets
from napari_shzern.lenslets.tabulation import Paired
from napari_shzern.opencl import Backend
from napari_shzern.spots import Detection, SpotFlag, Windows

_LIGHT_CHANGE = 0.35  # of a well-lit lenslet nearby
_FADED = 0.4  # of the spot's own strength
_DIMMING, _BRIGHTENING = 0.6, 1.7  # of all the light, past which the warnings may differ
_CLIPPING_CHANGE = 0.2  # of the spots
_BEAM_DRIFT = 0.002  # of the pupil's radius


class Follower:
    """Windows on the spots of one frame, and on the dark sites around them as sentries.

    A sentry that lights up, or a spot that fades, shows that the beam has changed or that the
    spots have jumped by a whole pitch.
    """

    def __init__(
        self,
        frame: Frame,
        dark: Frame | None,
        detection: Detection,
        paired: Paired,
        used: Mask,
        *,
        watch_pupil: bool,
        backend: Backend,
    ) -> None:
        self._lenslets = lenslets = paired.lenslets
        self._bias, self._cleaning = paired.bias, detection.cleaning
        self._width_px = detection.spots.width_px
        self._dark = None if dark is None else dark.astype(np.float32)
        with np.errstate(all="ignore"):
            plain = np.subtract(frame, 0 if dark is None else dark, dtype=float).astype(np.float32)
        self._needs_mending = not np.array_equal(plain, signal_of(frame, dark))
        self._top = detection.top

        found = np.flatnonzero(np.isfinite(lenslets.spots_px[:, 0]))
        outliers = lenslets.flags[found] & SpotFlag.OUTLIER.value > 0
        spots = lenslets.spots_px[found]
        sentries = _sentry_places(detection)
        self._first = np.vstack([spots, sentries]).astype(np.float32)
        self._positions = self._first
        # Whatever has no sound spot of its own moves with the nearest that has.
        sound = np.flatnonzero(~outliers)
        tree = KDTree(spots[sound])
        self._guides = sound[tree.query(lenslets.expected_px)[1]]
        self._own = self._guides.copy()
        self._own[found] = np.arange(len(found))
        self._sentry_guides = sound[tree.query(sentries)[1]]
        self._outliers = found[outliers]
        self._found, self._spots = found, len(found)
        self._needed = np.pad(used[found], (0, len(sentries)))

        signal = self._signal(frame)
        self._clipped_share = self._share_clipped(frame)
        planes = detection.background.planes(self._first)
        self.windows = Windows(planes, lenslets.estimator, len(sentries), backend)
        strengths = self.windows.find(signal, self._first).strengths
        self._strengths = strengths.astype(np.float32)
        nearby = tree.query(self._first, k=min(6, len(sound)))[1]
        self._full = np.maximum(np.abs(self._strengths[sound][nearby]).max(axis=1), 1e-30)
        self._least = np.where(self._needed, _FADED * self._strengths, -np.inf).astype(np.float32)
        self._flux_per_strength = np.zeros(len(lenslets), np.float32)
        self._flux_per_strength[found] = lenslets.flux[found] / np.maximum(
            strengths[: len(found)], 1e-3 * self._full[: len(found)]
        )
        x, y = lenslets.pupil.to_unit(lenslets.centres_px[found]).T
        terms = [np.ones_like(x), x, y, x * x + y * y][: 4 if watch_pupil else 1]
        self._moments = (np.array(terms) / self._strengths[: len(found)].sum()).astype(np.float32)
        self._first_moments = self._moments @ self._strengths[: len(found)]

    def follow(self, frame: Frame) -> Lenslets | None:
        """The lenslets with this frame's spots, or None if they must be found from scratch."""
        if frame.shape != self._lenslets.frame_shape:
            return None
        signal = self._signal(frame)
        found = self.windows.find(signal, self._positions)
        positions, strengths = found.positions_px, found.strengths
        jumps = np.abs(positions - self._positions)
        if not found.settled.all() or not jumps.max() < self._furthest_px:
            # A spot that is not in use may wander off; it is then put back where it was.
            astray = ~found.settled | ~(jumps.max(axis=1) < self._furthest_px)
            if (astray & self._needed).any():
                return None
            positions[astray] = self._positions[astray]
        if not self._same_light(strengths):
            return None
        moves = positions - self._first
        positions[self._spots :] = self._first[self._spots :] + moves.take(self._sentry_guides, 0)
        self._positions = positions
        if not self._same_clipping(self._share_clipped(frame)):
            return None
        before = self._lenslets
        bias = np.zeros_like(before.spots_px)
        bias[self._found] = self._bias.of(
            before.displacements_px[self._found] + moves[: self._spots]
        )
        lenslets = replace(
            before,
            bias_px=bias,
            spots_px=before.spots_px + moves.take(self._own, 0),
            expected_px=before.expected_px + moves.take(self._guides, 0),
            flux=self._flux_per_strength * strengths.take(self._own),
        )
        return None if len(self._outliers) and self._outlier_is_back(lenslets) else lenslets

    @property
    def _furthest_px(self) -> float:
        return FURTHEST_JUMP * self._lenslets.lattice.pitch_px

    def _signal(self, frame: Frame) -> Frame:
        """The frame as it is, unless it has something to be taken out."""
        if self._needs_mending or self._cleaning.mosaic is not None:
            frame = signal_of(frame, self._dark)
        elif self._dark is not None:
            frame = np.subtract(frame, self._dark, dtype=np.float32)
        return self._cleaning.apply(frame)

    def _same_light(self, strengths: Floats) -> bool:
        moments = self._moments @ strengths[: self._spots]
        gain = float(moments[0])
        if not _DIMMING < gain < _BRIGHTENING:
            return False
        scaled = strengths / gain
        changes = (scaled - self._strengths) / self._full
        changes *= changes
        if not changes.max() < _LIGHT_CHANGE**2 or (scaled < self._least).any():
            return False
        # The light's centre and spread move with the pupil, and a little with the noise.
        noise = 2 * float(changes.sum()) ** 0.5 / self._spots
        return bool(np.abs(moments / gain - self._first_moments).max() < max(_BEAM_DRIFT, noise))

    def _outlier_is_back(self, lenslets: Lenslets) -> bool:
        then, now = (
            np.linalg.norm((table.spots_px - table.expected_px)[self._outliers], axis=1)
            for table in (self._lenslets, lenslets)
        )
        return bool((now < then / 2).any())

    def _share_clipped(self, frame: Frame) -> float:
        """The share of the spots that are saturated."""
        cores = cut_patches(frame, self._positions[: self._spots], patch_side(self._width_px / 2))[
            0
        ]
        peaks = cores.max(axis=(1, 2))
        top = self._top or (peaks.max() if is_full_scale(peaks.max()) else np.inf)
        return float((peaks >= top).mean())

    def _same_clipping(self, share: float) -> bool:
        before = self._clipped_share
        return (share > 0) == (before > 0) and abs(share - before) < _CLIPPING_CHANGE


def _sentry_places(detection: Detection) -> Floats:
    spots = detection.spots
    kind, pitch = spots.lattice.kind, spots.lattice.pitch_px
    places = extend(spots.indices, spots.positions_px, sites_around(spots.indices, kind, 1.0), kind)
    return places[inside_frame(places, spots.frame_shape, pitch / 2)]
