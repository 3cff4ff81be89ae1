"""Following paired spots from frame to frame, and noticing when that no longer holds.

This runs for every frame of a live camera, so its arrays are single precision, with all the rows
and then all the columns, and whatever can wait until it is asked for does. `argmax` stands for
`max` there, as it takes a third of the time to call.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats, Frame, Ints, Mask
from napari_shzern.frames import cut_patches, inside_frame, is_full_scale, signal_of
from napari_shzern.geometry import Lattice, extend, sites_around
from napari_shzern.lenslets.light_watch import LightWatch
from napari_shzern.lenslets.matching import FURTHEST_JUMP
from napari_shzern.lenslets.table import Lenslets
from napari_shzern.lenslets.tabulation import Paired
from napari_shzern.opencl import Backend
from napari_shzern.spots import Detection, SpotFlag, Windows

_CLIPPING_CHANGE = 0.2  # of the spots


@dataclass(frozen=True, eq=False)
class _Start:
    """The lenslets as they were found, and the spot that each one's spot and place move with."""

    lenslets: Lenslets
    own: Ints
    guides: Ints
    flux_per_strength: Floats


@dataclass(frozen=True, eq=False)
class Followed:
    """How each spot, and the slope that it stands for, has moved since it was found: (2, spots)."""

    start: _Start
    moves_px: Floats
    slope_changes_px: Floats
    strengths: Floats

    @property
    def lattice(self) -> Lattice:
        """The reference's lattice."""
        return self.start.lenslets.lattice

    def tabulate(self) -> Lenslets:
        """The lenslets with this frame's spots."""
        start, before, moves = self.start, self.start.lenslets, self.moves_px.T
        return replace(
            before,
            spots_px=before.spots_px + moves[start.own],
            expected_px=before.expected_px + moves[start.guides],
            bias_px=before.bias_px + (moves - self.slope_changes_px.T)[start.own],
            flux=start.flux_per_strength * self.strengths[start.own],
        )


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
        lenslets = paired.lenslets
        found = np.flatnonzero(np.isfinite(lenslets.spots_px[:, 0]))
        outliers = lenslets.flags[found] & SpotFlag.OUTLIER.value > 0
        sentries = _sentry_places(detection)
        places, count = np.vstack([lenslets.spots_px[found], sentries]), len(found)
        self._count, self._first = count, np.array(places.T, np.float32, order="C")
        self._starts = self._first
        # Whatever has no sound spot of its own moves with the nearest that has.
        sound = np.flatnonzero(~outliers)
        tree = KDTree(places[sound])
        guides = sound[tree.query(lenslets.expected_px)[1]]
        self._leads = np.concatenate([np.arange(count), sound[tree.query(sentries)[1]]])
        self._outliers, self._outlier_guides = np.flatnonzero(outliers), guides[found[outliers]]
        self._departures = (lenslets.spots_px - lenslets.expected_px)[found[outliers]].T
        self._needed = np.pad(used[found], (0, len(sentries))).astype(np.float32)
        self._needed_count = np.count_nonzero(self._needed)
        self._gather, self._spread = paired.bias.along_axes(len(places))

        self._dark, self._cleaning = dark, detection.cleaning
        self._top = detection.top
        with np.errstate(all="ignore"):
            plain = np.subtract(frame, 0 if dark is None else dark, dtype=float).astype(np.float32)
        self._in_place = self._cleaning.mosaic is None and np.array_equal(
            plain, signal_of(frame, dark)
        )
        self.windows = Windows(
            detection.background.planes(places),
            lenslets.estimator,
            backend,
            fixed=len(sentries),
            furthest_px=FURTHEST_JUMP * lenslets.lattice.pitch_px,
            dark=self._marked_dark(frame.shape) if self._in_place else None,
            path=_to_and_fro(places, lenslets.lattice.pitch_px),
        )
        *_, strengths, highest, _ = self._find(frame)
        self._clipped_share = self._share_clipped(frame, highest)

        nearby = tree.query(places, k=min(6, len(sound)))[1]
        full = np.maximum(np.abs(strengths[sound][nearby]).max(axis=1), 1e-30)
        self._light = LightWatch(strengths, full, self._needed, lenslets, found, watch_pupil)
        own, flux_per_strength = guides.copy(), np.zeros(len(lenslets))
        own[found] = np.arange(count)
        flux_per_strength[found] = lenslets.flux[found] / np.maximum(strengths, 1e-3 * full)[:count]
        self._start = _Start(lenslets, own, guides, flux_per_strength)

    def follow(self, frame: Frame) -> Followed | None:
        """This frame's spots, or None if they must be found from scratch."""
        if frame.shape != self._start.lenslets.frame_shape:
            return None
        table = self._find(frame)
        # A spot that is not in use may wander off; it is then put back where it was.
        if table[4] @ self._needed < self._needed_count or not self._light.is_same(table[2]):
            return None
        moves = table[:2] - self._first
        self._starts = self._first + moves.take(self._leads, axis=1)
        share, before = self._share_clipped(frame, table[3]), self._clipped_share
        if (share > 0) != (before > 0) or abs(share - before) > _CLIPPING_CHANGE:
            return None
        if len(self._outliers) and self._outlier_is_back(moves):
            return None
        bias = (self._gather @ moves.ravel()) @ self._spread
        return Followed(self._start, moves, moves - bias.reshape(2, -1), table[2])

    def _marked_dark(self, shape: tuple[int, ...]) -> Floats | None:
        """The dark frame with NaN at the hot pixels, so that frames are read as they come."""
        if self._dark is None and not len(self._cleaning.hot):
            return None
        dark = np.zeros(shape, np.float32) if self._dark is None else self._dark.astype(np.float32)
        dark[tuple(self._cleaning.hot.T)] = np.nan
        return dark

    def _find(self, frame: Frame) -> Floats:
        if not self._in_place:
            frame = self._cleaning.apply(signal_of(frame, self._dark))
        return self.windows.find(frame, self._starts.T).table

    def _outlier_is_back(self, moves: Floats) -> bool:
        now = self._departures + moves[:, self._outliers] - moves[:, self._outlier_guides]
        return bool((np.hypot(*now) < np.hypot(*self._departures) / 2).any())

    def _share_clipped(self, frame: Frame, highest: Floats) -> float:
        """The share of the spots that are saturated."""
        highest = highest[: self._count]
        if not self._in_place:  # the windows saw no raw counts
            cores = cut_patches(frame, self._starts.T[: self._count], 5)[0]
            highest = np.fmax.reduce(cores.astype(float), axis=(1, 2), initial=-np.inf)
        peak = float(highest[highest.argmax()])
        top = self._top or (peak if is_full_scale(peak) else None)
        return 0.0 if top is None or peak < top else float(np.mean(highest >= top))


def _to_and_fro(places_px: Floats, pitch_px: float) -> Ints:
    """The order of these places along each band of rows, and back along the next."""
    bands = places_px[:, 0] // pitch_px
    return np.lexsort((places_px[:, 1] * (bands % 2 - 0.5), bands))


def _sentry_places(detection: Detection) -> Floats:
    spots = detection.spots
    kind, pitch = spots.lattice.kind, spots.lattice.pitch_px
    places = extend(spots.indices, spots.positions_px, sites_around(spots.indices, kind, 1.0), kind)
    return places[inside_frame(places, spots.frame_shape, pitch / 2)]
