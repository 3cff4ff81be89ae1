"""A camera: light in, noisy integer counts out."""

from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats, Frame
from napari_shzern.problems import InputError, require_finite, require_positive, require_whole

# Hot pixels belong to the chip, so they stay put whatever the seed of the noise.
_CHIP_SEED = 1


@dataclass(frozen=True)
class Camera:
    """A simulated camera, with shot and read noise.

    Attributes
    ----------
    exposure
        An unaberrated spot's peak, as a fraction of the full scale. Past 1 it saturates.
    bit_depth
        From 1 to 32.
    full_well_electrons
        What the full scale holds, which sets the shot noise.
    read_noise_electrons
        RMS.
    pedestal
        The level in the dark, as a fraction of the full scale.
    hot_pixels
        How many there are.
    stray_light
        The peak of a broad glow off the centre, as a fraction of the full scale.
    mosaic
        The response of a colour camera's red, green and blue pixels.
    gamma
        The counts go as the light to the power 1/`gamma`.
    """

    exposure: float = 0.8
    bit_depth: int = 12
    full_well_electrons: float = 10_000.0
    read_noise_electrons: float = 6.0
    pedestal: float = 0.02
    hot_pixels: int = 0
    stray_light: float = 0.0
    mosaic: tuple[float, float, float] | None = None
    gamma: float = 1.0

    def __post_init__(self) -> None:
        require_positive("full well", self.full_well_electrons)
        require_positive("gamma", self.gamma)
        if self.mosaic is not None and (np.shape(self.mosaic) != (3,) or not min(self.mosaic) >= 0):
            raise InputError("A mosaic is three responses from zero up: red, green and blue.")
        for name in ("exposure", "read_noise_electrons", "pedestal", "hot_pixels", "stray_light"):
            if require_finite(f"camera's {name}", getattr(self, name)) < 0:
                raise InputError(f"The camera's {name} cannot be negative.")
        if self.bit_depth not in range(1, 33):
            raise InputError(f"The bit depth must be from 1 to 32, not {self.bit_depth!r}.")

    @property
    def full_scale(self) -> int:
        """The count of a saturated pixel."""
        return int(2**self.bit_depth - 1)

    def expose(self, intensity: Floats, *, seed: int = 0) -> Frame:
        """A frame, in counts.

        Parameters
        ----------
        intensity
            The light in each pixel, where an unaberrated spot peaks at 1.
        seed
            Sets the noise.
        """
        noise = np.random.default_rng(require_whole("seed", seed, 0))
        light = self.exposure * intensity
        if self.stray_light:
            light = light + self.stray_light * _glow(*intensity.shape)
        if self.mosaic is not None:
            rows, cols = np.arange(len(light))[:, None], np.arange(light.shape[1])
            light = light * np.take(self.mosaic, rows % 2 + cols % 2)
        electrons = noise.normal(0.0, self.read_noise_electrons, intensity.shape)
        electrons += noise.poisson(light * self.full_well_electrons)
        level = electrons / self.full_well_electrons + self.pedestal

        chip = np.random.default_rng(_CHIP_SEED)
        hot = chip.choice(level.size, min(int(self.hot_pixels), level.size), replace=False)
        level.flat[hot] += chip.uniform(0.3, 1.5, len(hot))
        counts = np.rint(np.clip(level, 0.0, 1.0) ** (1 / self.gamma) * self.full_scale)
        return np.asarray(counts, dtype=np.min_scalar_type(self.full_scale))


def _glow(rows: int, cols: int) -> Floats:
    down, across = np.linspace(0, 1, rows) - 0.3, np.linspace(0, 1, cols) - 0.75
    return np.outer(np.exp(-4 * down**2), np.exp(-4 * across**2))
