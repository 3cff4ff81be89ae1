"""A virtual SLM in front of a simulated sensor, for closing the loop with no hardware."""

import itertools
import math
import time
from collections import deque
from collections.abc import Iterable
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import ndimage
from skimage.restoration import unwrap_phase

from napari_shzern.arrays import Complexes, Floats, Frame
from napari_shzern.geometry import Pupil
from napari_shzern.problems import (
    DeviceError,
    InputError,
    require_finite,
    require_positive,
    require_whole,
)
from napari_shzern.simulation.sensor import SimulatedSensor
from napari_shzern.simulation.slm_relay import Relay, phasors
from napari_shzern.slm import LEVELS, GreyLevels, Panel, Rig, Slm, require_grey
from napari_shzern.zernike import (
    Coefficients,
    Mode,
    mode_index,
    modes,
    require_coefficients,
    require_modes,
    zernike_basis,
)

_PANEL = Panel(800, 600, 20.0)
_HIDDEN_RMS_RAD = 3.0
_HIDDEN_DEGREE = 6
_TRUTH_SAMPLES = 257


class VirtualBench:
    """Grey levels → SLM → hidden aberration → relay → lenslets → noisy camera.

    It is both an output and a source of frames, and knows nothing but the levels it is sent. By
    default its SLM has no flaw but a wrong 2π level; `laboratory` has them all.

    Parameters
    ----------
    hidden
        On the beam, in the SLM's axes. By default 3 rad RMS of random modes up to degree 6.
    rotation_deg, mirrored
        The relay mirrors left to right, and then turns anticlockwise.
    level_2pi, inverted
        The phase at level 256 is 256 / `level_2pi` waves, and falls with the level if `inverted`.
    ramp
        In cycles a pixel, along rising levels. The relay points along that ramp's first order,
        and an iris blocks the others. Set the attribute to move the iris.
    sensor, seed
        The sensor, whose pupil is the beam's image, and the seed of the aberration and the noise.
    beam
        Where the beam lies, in the panel's pixels. By default it fills the largest disc.
    bend
        From 0 for a straight response to 1 for an S that is level at both ends.
    crosstalk_px
        The standard deviation by which each pixel's phase spreads, which scars the wraps.
    unmodulated
        The share of the light that the cover glass reflects, coherent with the rest.
    flicker
        The RMS share by which the phase's stroke differs from frame to frame.
    lag_frames
        How many old frames the camera hands out first.
    relaxation_s
        The time constant with which the liquid crystal follows a new pattern.
    """

    def __init__(
        self,
        *,
        hidden: Coefficients | None = None,
        rotation_deg: float = 30.0,
        mirrored: bool = True,
        level_2pi: float = 256 / 1.2,
        inverted: bool = False,
        ramp: tuple[float, float] = (0.0, 0.0),
        sensor: SimulatedSensor | None = None,
        seed: int = 0,
        beam: Pupil | None = None,
        bend: float = 0.0,
        crosstalk_px: float = 0.0,
        unmodulated: float = 0.0,
        flicker: float = 0.0,
        lag_frames: int = 0,
        relaxation_s: float = 0.0,
    ) -> None:
        if not isinstance(sensor, SimulatedSensor | None):
            raise InputError(f"The bench's sensor must be a SimulatedSensor, not {sensor!r}.")
        self._sensor = sensor or SimulatedSensor.sized(pitch_px=24, lenslets_across=16.5)
        self.reference = self._sensor.frame(seed=1000 * seed)
        hidden = _random_aberration(seed) if hidden is None else require_coefficients(hidden)
        hidden = hidden.to("rad", self._sensor.sensor.wavelength_nm)
        checked = Slm(_PANEL, beam, ramp=ramp)
        self.beam, self.ramp = checked.disc, checked.ramp
        self._sign = -1 if inverted else 1
        self._stroke_rad = math.tau * LEVELS / require_positive("2π grey level", level_2pi)
        rotation_deg = require_finite("rotation", rotation_deg)
        self._relay = Relay(_PANEL, self.beam, hidden, rotation_deg, mirrored)
        self._bend = _within("bend", bend, 1)
        self._crosstalk_px = _within("crosstalk", crosstalk_px, 20)
        self._unmodulated = _within("unmodulated share", unmodulated, 1)
        self._flicker = _within("flicker", flicker, 1)
        self._relaxation_s = _within("relaxation time", relaxation_s, 60)
        self._lag_frames = require_whole("camera's lag", lag_frames, 0, 100)
        self._buffer: deque[Frame] = deque()
        self._seeds = itertools.count(1000 * seed + 1)
        self._sharp_rad = self._target_rad = self._left_rad = np.zeros(_PANEL.shape, np.float32)
        self._shown_at = time.monotonic()

    @classmethod
    def laboratory(cls, **options: Any) -> Self:
        """A bench with every flaw at a usual size, and a ramp and an iris.

        Parameters
        ----------
        **options
            Those of the class, which take the place of the usual values.
        """
        flaws: dict[str, Any] = {
            "sensor": SimulatedSensor.sized(pitch_px=20, lenslets_across=14.5, beam_waist=1.2),
            "ramp": (0.1, 0.06),
            "beam": Pupil(272.0, 455.0, 235.0),
            "bend": 0.5,
            "crosstalk_px": 0.8,
            "unmodulated": 0.04,
            "flicker": 0.01,
            "lag_frames": 1,
            "relaxation_s": 0.01,
        }
        return cls(**flaws | options)

    @property
    def slm(self) -> Slm:
        """The SLM as a user would first set it up, with no idea of its response or the relay."""
        return Slm(_PANEL, wavelength_nm=self._sensor.sensor.wavelength_nm, ramp=self.ramp)

    @property
    def rig(self) -> Rig:
        """Both ends of the loop. Its reference is a plane wave sent straight to the sensor."""
        return Rig(self, self, self._sensor.sensor, self.reference, settle_s=0.0)

    def response_rad(self, levels: Floats | GreyLevels) -> Floats:
        """The true phase of these grey levels.

        Parameters
        ----------
        levels
            From 0 to 256.
        """
        share = np.asarray(levels) / LEVELS
        bent = share + self._bend * (share**2 * (3 - 2 * share) - share)
        return np.asarray(self._sign * self._stroke_rad * bent)

    def show(self, grey: GreyLevels, /) -> None:
        """Put these levels on the SLM.

        Parameters
        ----------
        grey
            Levels as uint8, indexed (row, column).
        """
        require_grey(grey)
        if grey.shape != _PANEL.shape:
            raise DeviceError(
                f"The virtual SLM takes {_PANEL} 8-bit pixels; set the panel's size to match."
            )
        target = self.response_rad(np.arange(LEVELS, dtype=float)).astype(np.float32)[grey]
        self._sharp_rad = target
        if self._crosstalk_px:
            target = ndimage.gaussian_filter(target, self._crosstalk_px)
        self._left_rad, self._target_rad = self._phase_now(), target
        self._shown_at = time.monotonic()

    def grab(self) -> Frame:
        """The camera's next frame, with fresh noise."""
        while len(self._buffer) <= self._lag_frames:
            self._buffer.append(self._expose(self._phase_now()))
        return self._buffer.popleft()

    def settled_frame(self) -> Frame:
        """What the camera will give once its lag and the SLM's settling are over."""
        return self._expose(self._target_rad)

    def residual_rad(self, leave_out: Iterable[Mode] = ()) -> float:
        """The true RMS phase at the sensor, from every pixel's level and not from any spots.

        Parameters
        ----------
        leave_out
            Modes (n, m), in the sensor's axes, that are fitted and taken out, as piston is.
        """
        y, x = np.mgrid[-1 : 1 : _TRUTH_SAMPLES * 1j, -1 : 1 : _TRUTH_SAMPLES * 1j]
        radius = np.hypot(x, y)
        lit = (radius < 1) & (radius >= self._sensor.pupil.obscuration)
        phase = np.zeros(lit.shape)
        phase[lit] = self._relay.at_sensor(self._light(self._sharp_rad), x[lit], y[lit]).real
        within_pi = np.ma.array(np.angle(np.exp(1j * phase)), mask=~lit)
        phase = np.asarray(unwrap_phase(within_pi, rng=0))[lit]
        if self._crosstalk_px:  # unwrapping across a scar would gain a wave
            scarred = self._relay.at_sensor(self._light(self._target_rad), x[lit], y[lit]).real
            phase += np.angle(np.exp(1j * (scarred - phase)))
        removed = [(0, 0), *require_modes(leave_out)]
        basis = zernike_basis(max(n for n, _ in removed), x[lit], y[lit])
        basis = basis[:, [mode_index(*mode) for mode in removed]]
        return float(np.std(phase - basis @ np.linalg.lstsq(basis, phase)[0]))

    def _phase_now(self) -> Floats:
        if not self._relaxation_s:
            return self._target_rad
        left = math.exp((self._shown_at - time.monotonic()) / self._relaxation_s)
        return self._target_rad + left * (self._left_rad - self._target_rad)

    def _expose(self, phase_rad: Floats) -> Frame:
        seed = next(self._seeds)
        stroke = 1 + self._flicker * float(np.random.default_rng([seed, 1]).normal())
        at_sensor = partial(self._relay.at_sensor, self._light(stroke * phase_rad))
        return self._sensor.camera.expose(self._sensor.intensity_of_phase(at_sensor), seed=seed)

    def _light(self, phase_rad: Floats) -> Complexes:
        """What each pixel sends on to the sensor."""
        field = math.sqrt(1 - self._unmodulated) * phasors(phase_rad) + math.sqrt(self._unmodulated)
        x, y = (self._sign * cycles for cycles in self.ramp)
        return self._relay.past_iris(field, (x, y)) if x or y else field


def _within(name: str, value: float, most: float) -> float:
    if not 0 <= require_finite(name, value) <= most:
        raise InputError(f"The bench's {name} must be from 0 to {most:g}, not {value:g}.")
    return float(value)


def _random_aberration(seed: int) -> Coefficients:
    """Weaker in each higher degree, as in real optics."""
    degrees = np.array([n for n, _ in modes(_HIDDEN_DEGREE)])
    values = np.random.default_rng(seed).normal(size=len(degrees)) / (1 + degrees)
    values[0] = 0.0
    return Coefficients(values * _HIDDEN_RMS_RAD / np.linalg.norm(values), "rad")
