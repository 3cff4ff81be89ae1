"""The virtual bench's optics, from the SLM's pixels to the sensor's pupil."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from napari_shzern.arrays import Complexes, Floats, Ints, Mask
from napari_shzern.geometry import Pupil
from napari_shzern.slm import Panel
from napari_shzern.zernike import Coefficients

_IRIS_RADIUS = 0.05  # in cycles a pixel of the SLM
_FAINT, _DARKEST = 0.02, 1e-9  # amplitudes


class Relay:
    """Adds an aberration to the beam, mirrors it left to right, and turns it anticlockwise."""

    def __init__(
        self, panel: Panel, beam: Pupil, hidden: Coefficients, rotation_deg: float, mirrored: bool
    ) -> None:
        self._shape, self._beam, self._hidden = panel.shape, beam, hidden
        self._turn, self._mirrored = np.exp(1j * math.radians(rotation_deg)), mirrored
        # The propagation asks for the same few sets of points in every frame.
        self._imaged = lru_cache(maxsize=48)(self._image)

    def past_iris(self, field: Complexes, ramp: tuple[float, float]) -> Complexes:
        """Each pixel's light in this ramp's first order, less the hidden aberration."""
        height, width = self._shape
        x, y = (math.tau * cycles for cycles in ramp)
        field = field * (phasors(y * np.arange(height))[:, None] * phasors(-x * np.arange(width)))
        spectrum = fft.fft2(field * self._hidden_phasors, overwrite_x=True)
        spectrum *= (
            np.add.outer(fft.fftfreq(height) ** 2, fft.fftfreq(width) ** 2) < _IRIS_RADIUS**2
        )
        return np.asarray(fft.ifft2(spectrum, overwrite_x=True) * self._hidden_phasors.conj())

    def at_sensor(self, pixels: Complexes, x: Floats, y: Floats) -> Complexes:
        """The phase at points of the sensor's pupil, less i times the amplitude's logarithm."""
        where, on_panel, hidden_rad = self._imaged(x.tobytes(), y.tobytes())
        field = pixels.ravel()[where] * on_panel
        amplitude = np.abs(field)
        # The steep phase of light that is all but gone would only make the propagation slow.
        phase = np.angle(field) * (amplitude > _FAINT) + hidden_rad
        return np.asarray(phase - 1j * np.log(amplitude + _DARKEST))

    @cached_property
    def _hidden_phasors(self) -> Complexes:
        """The hidden aberration at each of the SLM's pixels. It levels off well past the rim."""
        x, y = np.moveaxis(self._beam.to_unit(np.moveaxis(np.indices(self._shape), 0, -1)), -1, 0)
        reach = np.maximum(np.hypot(x, y) / 1.15, 1.0)
        return phasors(self._hidden.evaluate(x / reach, y / reach))

    def _image(self, x: bytes, y: bytes) -> tuple[Ints, Mask, Floats]:
        """For points of the pupil: their pixel, if that is on the panel, and the hidden phase."""
        on_slm = (np.frombuffer(x) + 1j * np.frombuffer(y)) / self._turn
        if self._mirrored:
            on_slm = -on_slm.conj()
        # The sensor asks a little past the rim, where there is no light to speak of.
        on_slm /= np.maximum(np.abs(on_slm) * (1 + 1 / self._beam.radius), 1.0)
        places = np.rint(self._beam.to_pixels(np.column_stack([on_slm.real, on_slm.imag])))
        where = np.ravel_multi_index(tuple(places.astype(int).T), self._shape, mode="clip")
        on_panel = ((places >= 0) & (places < self._shape)).all(axis=1)
        hidden_rad = self._hidden.evaluate(on_slm.real, on_slm.imag)
        return np.asarray(where), np.asarray(on_panel), hidden_rad


def phasors(phase_rad: Floats) -> Complexes:
    """exp(i × phase) in single precision, for speed."""
    single = np.asarray(phase_rad, np.float32)
    return np.asarray(np.cos(single) + 1j * np.sin(single))
