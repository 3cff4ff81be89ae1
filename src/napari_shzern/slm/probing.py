"""Patterns over the whole panel, and how each moves and dims the spots of a plain one."""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from napari_shzern.arrays import Floats, Frame, Mask
from napari_shzern.geometry import to_xy
from napari_shzern.measurement import Measurement
from napari_shzern.problems import NoSpotsError
from napari_shzern.slm.panel import GreyLevels
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.response import Response
from napari_shzern.slm.rig import Run, Status

# One of these is within a fifth of any 2π level from 54 to 304, which costs a ninth of the light.
_TRIAL_LEVELS = (256, 180, 128, 90, 64)
_CLEARLY_BRIGHTER = 1.1
_BLOCKED = 0.3  # of the first order's light
_LEAKING = 0.02  # of the variance over the first order's frame
_WHOLLY_LIT = 0.9
_FEWEST_LENSLETS = 12
_CORE_SIGMA = 0.04  # pitches


@dataclass(frozen=True, eq=False)
class Reading:
    """For each of a prober's lenslets, NaN where its spot is lost."""

    shifts_px: Floats  # x right and y up
    peaks: Floats  # over that of the plain pattern


class Prober:
    """Shows probes, and reads them against a frame without one, so the optics' errors cancel.

    Behind an `iris` every probe rides on the ramp. `response` is a first guess, which then has
    the sign and the level that send the most light through. The iris leaks if it passes part of
    the zeroth order. `plain` is the measurement, as the loop would make it, of the frame with no
    probe. `places_px` are the wholly lit lenslets, as x and y from the centre of its pupil.
    """

    def __init__(self, slm: Slm, run: Run) -> None:
        self.run, self.panel = run, slm.panel
        height, width = slm.panel.shape
        self.x = np.arange(width)[None, :] - (width - 1) / 2
        self.y = (height - 1) / 2 - np.arange(height)[:, None]
        self.carrier_rad = math.tau * (slm.ramp[0] * self.x + slm.ramp[1] * self.y)
        self.response = replace(slm.response, flatness_rad=None)
        self.iris = self.iris_leaks = False
        run.report(Status("Finding the beam"))
        frame = run.frame(self.response.blank(slm.panel.shape))
        if any(slm.ramp):
            frame = self._look_for_iris(frame)
        self._take_as_plain(frame)

    @property
    def light(self) -> float:
        """The counts in the spots of the plain frame."""
        return float(self._base.flux.sum())

    def carrying(self, phase_rad: Floats) -> Self:
        """Another prober behind the same iris, whose probes ride on this phase too."""
        other = copy.copy(self)
        other.carrier_rad = self.carrier_rad + phase_rad
        other._take_as_plain(self.run.frame(self.response.grey_levels(other.carrier_rad)))
        return other

    def _take_as_plain(self, frame: Frame) -> None:
        run = self.run
        self._base = run.rig.spots(frame)
        self.plain = run.rig.measure(frame, run.reference, degree=1, fit_degree=None)

        own = self._measure(frame)
        self._rows = np.flatnonzero(own.used & (own.lit_fraction > _WHOLLY_LIT))
        spots = own.lenslets.centres_px[self._rows]
        # A lenslet feels the slope where its light is, which in a Gaussian beam is further in.
        places = self._places(spots) + to_xy(own.lenslets.pulls_px[self._rows])
        within = np.hypot(*places.T) < self.plain.pupil.radius
        self._rows, spots, self.places_px = self._rows[within], spots[within], places[within]
        if len(spots) < _FEWEST_LENSLETS:
            raise NoSpotsError(
                f"The beam wholly lights only {len(spots)} lenslets, and calibrating an SLM "
                f"needs {_FEWEST_LENSLETS}; widen the beam on the sensor."
            )
        self.pitch_px = self.plain.lattice.pitch_px
        self._peaks = _peaks(frame, spots, self.pitch_px)
        self.weights = np.sqrt(np.clip(self._peaks / np.median(self._peaks), 0.01, 1))

    def read_phase(self, phase_rad: Floats, response: Response | None = None) -> Reading:
        """The reading of a phase that broadcasts to the panel, shown through a response."""
        total = phase_rad + self.carrier_rad if self.iris else phase_rad
        return self.read((response or self.response).grey_levels(total))

    def read(self, grey: GreyLevels) -> Reading:
        """The reading of these levels."""
        frame = self.run.frame(np.ascontiguousarray(np.broadcast_to(grey, self.panel.shape)))
        lenslets = self._measure(frame).lenslets
        before = lenslets.centres_px[self._rows]
        found = (lenslets.spots_px - lenslets.bias_px)[np.isfinite(lenslets.spots_px[:, 0])]
        # No probe moves a spot far, while one that dims the rim can mislead pairing by outline.
        distances, nearest = KDTree(found).query(before)
        lost: Mask = distances > 0.45 * self.pitch_px
        shifts = to_xy(found[nearest] - before)
        peaks = _peaks(frame, found[nearest], self.pitch_px) / self._peaks
        shifts[lost], peaks[lost] = np.nan, np.nan
        return Reading(shifts, peaks)

    def _measure(self, frame: Frame) -> Measurement:
        rig = self.run.rig
        # These belong to the rig's reference, in whose place the plain frame stands.
        plain: dict[str, Any] = {"calibration": None, "origin_px": None, "place": ()}
        plain |= {"dark": rig.dark_for(frame), "exclude": self.plain.settings.exclude}
        return rig.measure(
            frame, self._base, degree=1, fit_degree=None, pupil=self._base.pupil, **plain
        )

    def _look_for_iris(self, blank: Frame) -> Frame:
        """The plain frame: that of the brightest ramp if an iris blocks this one."""
        given = self.response
        trials = [given, replace(given, inverted=not given.inverted)]
        if given.phase_table is None:
            others = (level for level in _TRIAL_LEVELS if level != given.level_2pi)
            trials += [replace(trial, level_2pi=level) for level in others for trial in trials[:2]]
        frames = [self.run.frame(trial.grey_levels(self.carrier_rad)) for trial in trials]
        light = np.array([np.nanmean(frame) for frame in frames])
        light -= min(light.min(), np.nanmean(blank))
        light[0] *= _CLEARLY_BRIGHTER
        best = int(light.argmax())
        try:
            unblocked = float(self.run.rig.spots(blank).flux.sum())
        except NoSpotsError:
            unblocked = 0.0
        try:
            self.iris = unblocked < _BLOCKED * float(self.run.rig.spots(frames[best]).flux.sum())
        except NoSpotsError:
            return blank
        if not self.iris:
            return blank
        self.response = trials[best]
        # Unlike the mean, the variance does not drift with the camera's black level.
        spreads = np.array([np.nanvar(frame, dtype=float) for frame in (blank, *frames)])
        spreads -= spreads.min()
        self.iris_leaks = bool(spreads[0] > _LEAKING * spreads[1 + best])
        return frames[best]

    def _places(self, spots_px: Floats) -> Floats:
        """The lenslets of these plain spots, which the beam's aberration has moved off them."""
        lattice, lenslets, pupil = self._base.lattice, self.plain.lenslets, self.plain.pupil

        def sites(points_px: Floats) -> Floats:
            return np.column_stack(
                [np.rint(lattice.indices_at(points_px)), np.ones(len(points_px))]
            )

        used = self.plain.used
        centres = to_xy(lenslets.centres_px[used] - (pupil.row, pupil.col))
        return sites(spots_px) @ np.linalg.lstsq(sites(lenslets.spots_px[used]), centres)[0]


def _peaks(frame: Frame, spots_px: Floats, pitch_px: float) -> Floats:
    """The light in each spot's core, through a Gaussian that makes its place in a pixel moot."""
    sigma = max(_CORE_SIGMA * pitch_px, 1.0)
    steps = np.arange(-math.ceil(3 * sigma), math.ceil(3 * sigma) + 1)
    pixels = np.rint(spots_px).astype(int)[..., None] + steps
    down, across = np.exp(-0.5 * ((pixels - spots_px[..., None]) / sigma) ** 2).swapaxes(0, 1)
    rows, cols = (np.clip(pixels[:, axis], 0, frame.shape[axis] - 1) for axis in (0, 1))
    patches = frame[rows[:, :, None], cols[:, None, :]] - float(np.nanmedian(frame[::3, ::3]))
    peaks = np.einsum("sr,src,sc->s", down, np.nan_to_num(patches), across)
    return np.asarray(np.maximum(peaks, np.finfo(np.float32).tiny))
