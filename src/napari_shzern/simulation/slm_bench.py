"""A virtual SLM in front of a simulated sensor, for closing the loop with no hardware."""

import itertools
import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import fft
from skimage.restoration import unwrap_phase

from napari_shzern.arrays import Complexes, Floats, Frame
from napari_shzern.problems import DeviceError, InputError, require_finite, require_positive
from napari_shzern.simulation.sensor import SimulatedSensor
from napari_shzern.slm import GreyLevels, Panel, Rig, Slm, require_grey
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
_BEAM = _PANEL.largest_aperture
_HIDDEN_RMS_RAD = 3.0
_HIDDEN_DEGREE = 6
_IRIS_RADIUS = 0.05  # in cycles a pixel of the SLM
_TRUTH_SAMPLES = 257


class VirtualBench:
    """Grey levels → SLM → hidden aberration → relay → lenslets → noisy camera.

    It is both an output and a source of frames, and knows nothing but the levels it is sent. The
    beam fills the panel's largest disc. The SLM's phase reaches 2π at `level_2pi`, and falls
    with the level if `inverted`. `hidden` is in the SLM's axes, and by default 3 rad RMS of
    random modes up to degree 6. The relay mirrors left to right, if `mirrored`, and then turns
    anticlockwise.

    With a `ramp`, in cycles a pixel, the relay points along that ramp's first order and an iris
    blocks the others. Set the attribute to move the iris.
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
    ) -> None:
        if not isinstance(sensor, SimulatedSensor | None):
            raise InputError(f"The bench's sensor must be a SimulatedSensor, not {sensor!r}.")
        self._sensor = sensor or SimulatedSensor.sized(pitch_px=24, lenslets_across=16.5)
        self.reference = self._sensor.frame(seed=1000 * seed)
        wavelength_nm = self._sensor.sensor.wavelength_nm
        hidden = _random_aberration(seed) if hidden is None else require_coefficients(hidden)
        self._hidden = hidden.to("rad", wavelength_nm)
        self.ramp = Slm(_PANEL, ramp=ramp).ramp
        self._sign = -1 if inverted else 1
        self._rad_per_level = self._sign * math.tau / require_positive("2π grey level", level_2pi)
        self._turn = np.exp(1j * math.radians(require_finite("rotation", rotation_deg)))
        self._mirrored = mirrored
        self._grey: GreyLevels = np.zeros(_PANEL.shape, np.uint8)
        self._seeds = itertools.count(1000 * seed + 1)

    @property
    def slm(self) -> Slm:
        """The SLM as a user would first set it up, with no idea of its response or the relay."""
        return Slm(_PANEL, wavelength_nm=self._sensor.sensor.wavelength_nm, ramp=self.ramp)

    @property
    def rig(self) -> Rig:
        """Both ends of the loop. Its reference is a plane wave sent straight to the sensor."""
        return Rig(self, self, self._sensor.sensor, self.reference, settle_s=0.0)

    def show(self, grey: GreyLevels, /) -> None:
        """Put these levels on the SLM."""
        require_grey(grey)
        if grey.shape != _PANEL.shape:
            raise DeviceError(
                f"The virtual SLM takes {_PANEL} 8-bit pixels; set the panel's size to match."
            )
        self._grey = np.array(grey)

    def grab(self) -> Frame:
        """A frame of what the SLM shows now, with fresh noise."""
        phase, throughput = self._past_iris()
        light = self._sensor.intensity_of_phase(lambda x, y: self._at_sensor(phase, x, y))
        return self._sensor.camera.expose(light * throughput, seed=next(self._seeds))

    def residual_rad(self, leave_out: Iterable[Mode] = ()) -> float:
        """The true RMS phase at the sensor, from every pixel's level and not from any spots.

        Piston and the modes in `leave_out`, in the sensor's axes, are fitted and taken out.
        """
        y, x = np.mgrid[-1 : 1 : _TRUTH_SAMPLES * 1j, -1 : 1 : _TRUTH_SAMPLES * 1j]
        radius = np.hypot(x, y)
        lit = (radius < 1) & (radius >= self._sensor.pupil.obscuration)
        phase = np.zeros(lit.shape)
        phase[lit] = self._at_sensor(self._past_iris()[0], x[lit], y[lit])
        within_pi = np.ma.array(np.angle(np.exp(1j * phase)), mask=~lit)
        phase = np.asarray(unwrap_phase(within_pi, rng=0))[lit]
        removed = [(0, 0), *require_modes(leave_out)]
        basis = zernike_basis(max(n for n, _ in removed), x[lit], y[lit])
        basis = basis[:, [mode_index(*mode) for mode in removed]]
        return float(np.std(phase - basis @ np.linalg.lstsq(basis, phase)[0]))

    @cached_property
    def _hidden_rad(self) -> Floats:
        """The hidden aberration at each of the SLM's pixels; past the rim, that at the rim."""
        x, y = np.moveaxis(_BEAM.to_unit(np.moveaxis(np.indices(_PANEL.shape), 0, -1)), -1, 0)
        reach = np.maximum(np.hypot(x, y), 1.0)
        return self._hidden.evaluate(x / reach, y / reach)

    def _past_iris(self) -> tuple[Floats, float]:
        """The phase of each of the SLM's pixels as the relay images it, and the light left."""
        phase = self._grey * self._rad_per_level
        if not any(self.ramp):
            return phase, 1.0
        rows, cols = np.ogrid[: _PANEL.height, : _PANEL.width]
        carrier = self._sign * math.tau * (self.ramp[0] * cols - self.ramp[1] * rows)
        passes = np.hypot(fft.fftfreq(_PANEL.height)[:, None], fft.fftfreq(_PANEL.width))
        spectrum = fft.fft2(np.exp(1j * (phase + self._hidden_rad - carrier).astype(np.float32)))
        field: Complexes = fft.ifft2(spectrum * (passes < _IRIS_RADIUS))
        lit = np.hypot(rows - _BEAM.row, cols - _BEAM.col) < _BEAM.radius
        # The hidden aberration is added back later, at the sensor's own samples.
        return np.angle(field) - self._hidden_rad, float(np.mean(np.abs(field[lit]) ** 2))

    def _at_sensor(self, pixels_rad: Floats, x: Floats, y: Floats) -> Floats:
        on_slm = (x + 1j * y) / self._turn
        if self._mirrored:
            on_slm = -on_slm.conj()
        # The sensor asks a little past the rim, where there is no light to speak of.
        on_slm /= np.maximum(np.abs(on_slm) * (1 + 1 / _BEAM.radius), 1.0)
        rows, cols = np.rint(_BEAM.to_pixels(np.column_stack([on_slm.real, on_slm.imag]))).T
        shown = pixels_rad[rows.astype(int), cols.astype(int)]
        return np.asarray(shown + self._hidden.evaluate(on_slm.real, on_slm.imag))


def _random_aberration(seed: int) -> Coefficients:
    """Weaker in each higher degree, as in real optics."""
    degrees = np.array([n for n, _ in modes(_HIDDEN_DEGREE)])
    values = np.random.default_rng(seed).normal(size=len(degrees)) / (1 + degrees)
    values[0] = 0.0
    return Coefficients(values * _HIDDEN_RMS_RAD / np.linalg.norm(values), "rad")
