"""Where on the panel each lenslet looks, from shallow fringes that never wrap.

The spots swing to and fro with the fringes. Only the phase of that swing is used, as in
phase-shifting interferometry, so neither the response nor the sensor's scale matters. Two near
periods act as a vernier, which tells the fringes apart and gives the response's sign.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from napari_shzern.arrays import Floats, Mask
from napari_shzern.geometry import Pupil, to_row_col
from napari_shzern.problems import DeviceError
from napari_shzern.slm.probing import Prober
from napari_shzern.slm.rig import Status

_DEPTH_RAD = 1.0
_STEPS_RAD = np.array([0.0, math.pi / 2])
_PERIOD_LENSLETS = 4.5
_MOST_PERIODS = 4  # across the beam, or the vernier grows delicate
_FEWEST_PERIODS = 1.3  # across the beam, for a precise fit
_WORST_MISFIT = 0.5
_WORST_STRETCH = 1.5


@dataclass(frozen=True, eq=False)
class View:
    """A lenslet at (x, y) sees the panel at `matrix` @ (x, y) + `offset_px`, from its centre."""

    matrix: Floats
    offset_px: Floats
    sign: int  # −1 if the phase came out negated

    @property
    def scale(self) -> float:
        """The panel's pixels to one of the camera's."""
        return math.sqrt(abs(np.linalg.det(self.matrix)))

    @property
    def stretch(self) -> float:
        """The longer axis of a circle's image over the shorter."""
        return float(np.linalg.cond(self.matrix))

    @property
    def mirrored(self) -> bool:
        """Whether the sensor sees a mirror image."""
        return bool(np.linalg.det(self.matrix) < 0)

    @property
    def rotation_deg(self) -> float:
        """The anticlockwise turn that follows the mirror, which leaves the image of y alone."""
        left, _, right = np.linalg.svd(self.matrix.T)
        x, y = (left @ right)[:, 1]
        return math.degrees(math.atan2(-x, y))

    def on_panel(self, prober: Prober) -> Floats:
        """(x, y) of each of the prober's lenslets."""
        return np.asarray(prober.places_px @ self.matrix.T + self.offset_px)

    def within_panel(self, prober: Prober) -> Mask:
        """Which lenslets see nothing but the panel."""
        room = np.array(prober.panel.shape[::-1]) / 2 - self.scale * prober.pitch_px / 2
        return np.asarray((np.abs(self.on_panel(prober)) < room).all(axis=1))

    def beam(self, prober: Prober) -> Pupil:
        """The sensor's pupil, in the panel's pixels."""
        middle, pupil = prober.panel.largest_aperture, prober.plain.pupil
        row, col = to_row_col(self.offset_px) + np.array([middle.row, middle.col])
        return Pupil(row, col, self.scale * pupil.radius, pupil.obscuration)


def locate(prober: Prober) -> View:
    """The view, or an error if the spots do not follow the fringes."""
    radius_px = prober.plain.pupil.radius
    periods = min(2 * radius_px / prober.pitch_px / _PERIOD_LENSLETS, _MOST_PERIODS)
    period_px = min(prober.panel.shape) / periods
    view = _look(prober, period_px, np.zeros(2), 1.5 * max(prober.panel.shape))
    across_px = 2 * radius_px * view.scale
    if across_px < min(_FEWEST_PERIODS, 0.7 * periods) * period_px:
        view = _look(prober, across_px / periods, view.offset_px, 2 * across_px)
    return view


def _look(prober: Prober, period_px: float, near_px: Floats, span_px: float) -> View:
    """The view, given that the beam's centre is within half of `span_px` of `near_px`."""
    wavenumbers = math.tau * np.array([1 / period_px, 1 / period_px + 1 / span_px])
    middle_rad = math.pi * min(prober.response.stroke_waves, 1.0)
    swings = []
    for name, along, near in zip("xy", (prober.x, prober.y), near_px, strict=True):
        prober.run.report(Status(f"Registering along {name}"))
        angles = (k * (along - near) + step for k in wavenumbers for step in _STEPS_RAD)
        readings = [prober.read_phase(middle_rad + _DEPTH_RAD * np.sin(a)) for a in angles]
        shifts = np.reshape([reading.shifts_px for reading in readings], (2, 2, -1, 2))
        swings.append(_Swing(prober, wavenumbers, shifts))

    def view_of(lines: list[Floats], sign: int) -> View:
        return View(np.array(lines)[:, :2], np.array(lines)[:, 2] + near_px, sign)

    lines, signs = zip(*(swing.search() for swing in swings), strict=True)
    within = view_of(list(lines), signs[0]).within_panel(prober)
    fits = [swing.refine(line, within) for swing, line in zip(swings, lines, strict=True)]
    view, misfit = view_of([line for line, _ in fits], signs[0]), max(m for _, m in fits)
    if not (misfit < _WORST_MISFIT and signs[0] == signs[1] and view.stretch < _WORST_STRETCH):
        raise DeviceError(
            "The spots do not follow the SLM's patterns as they would in an image of its panel, "
            "so the registration failed and nothing was changed; check that the lenslets lie in "
            "such an image, that the beam is on the panel, and that the panel's size is right."
        )
    return view


class _Swing:
    """The spots' shifts under the fringes along one axis: (period, step, lenslet, x or y).

    A `line` (a, b, c) says that the lenslet at (x, y) sees that axis at ax + by + c.
    """

    def __init__(self, prober: Prober, wavenumbers: Floats, shifts_px: Floats) -> None:
        self._wavenumbers, self._prober = wavenumbers, prober
        self._weights = prober.weights * np.isfinite(shifts_px[..., 0])
        self._shifts = np.nan_to_num(shifts_px)
        self._terms = np.column_stack([prober.places_px, np.ones(len(prober.places_px))])

    def search(self) -> tuple[Floats, int]:
        """The line of the strongest wave across the lenslets, and the response's sign."""
        prober, (first, second) = self._prober, self._wavenumbers
        weighted = self._shifts * self._weights[..., None]
        waves = weighted[:, 0] - 1j * weighted[:, 1]
        reach = math.pi / prober.pitch_px / second
        count = 2 * math.ceil(4 * reach * second * prober.plain.pupil.radius)
        slopes = np.linspace(-reach, reach, min(count, 400))
        sums = []
        for k, wave in zip(self._wavenumbers, waves, strict=True):
            across, up = (np.exp(-1j * k * np.outer(slopes, axis)) for axis in prober.places_px.T)
            sums.append([(across * part) @ up.T for part in wave.T])
        power = np.sum(np.abs(sums) ** 2, axis=(0, 1))
        i, j = np.unravel_index(power.argmax(), power.shape)
        gradient = slopes[[i, j]]
        coarse, fine = np.array(sums)[:, :, i, j] @ gradient
        offset = np.angle(fine * coarse.conj()) / (second - first)
        left = coarse * np.exp(-1j * first * offset)
        sign = 1 if left.real > 0 else -1
        return np.array([*gradient, offset + np.angle(sign * left) / first]), sign

    def refine(self, line: Floats, within: Mask) -> tuple[Floats, float]:
        """The best line near this one, and the share of the shifts that it leaves."""
        weights = self._weights * within
        if np.count_nonzero(weights) < 0.2 * weights.size:
            return line, math.inf
        line = least_squares(self._left, line, x_scale="jac", args=(weights,)).x
        left = np.abs(self._left(line, weights)).reshape(*weights.shape, 2).max(axis=-1)
        kept = weights * (left < 5 * np.median(left[weights > 0]))
        line = least_squares(self._left, line, x_scale="jac", args=(kept,)).x
        whole = float(np.linalg.norm(self._left(line, weights, harmonics=0)))
        return line, float(np.linalg.norm(self._left(line, weights)) / max(whole, 1e-12))

    def _left(self, line: Floats, weights: Floats, harmonics: int = 3) -> Floats:
        """What is left by the slope of any response to the fringes, and by each frame's tilt."""
        left = []
        for k, shifts, weight in zip(self._wavenumbers, self._shifts, weights, strict=True):
            from_crest = k * (self._terms @ line) + _STEPS_RAD[:, None] - math.pi / 2
            tilts = [np.broadcast_to(frame[:, None], weight.shape) for frame in np.eye(2)]
            columns = [*tilts, *(np.sin(h * from_crest) for h in range(1, harmonics + 1))]
            design = (np.array(columns) * weight).reshape(len(columns), -1).T
            seen = (shifts * weight[..., None]).reshape(-1, 2)
            left.append(seen - design @ np.linalg.lstsq(design, seen)[0])
        return np.ravel(left)
