"""What a laboratory adds to a clean beam on its way to the chip."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import ndimage

from napari_shzern.arrays import Complexes, Floats
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.problems import InputError, require_finite

_SPECKLE_WAVES = 40
_SPECKLE_SEED = 2  # the pattern belongs to the bench, and stays put from frame to frame


@dataclass(frozen=True)
class Flaws:
    """Stray and uneven light. Each is zero for none.

    Attributes
    ----------
    haze
        The light in a halo half a pitch wide around each spot, over that in the spot.
    ghost, ghost_offset
        A second set of spots: their share of the first, and their (row, column) in pitches.
    reflection
        The peak of a glow one pitch wide, off the pupil's centre, over a spot's peak.
    leak
        The light that passes outside the pupil, over that inside.
    speckle
        The standard deviation of the logarithm of the beam's intensity, in grains of two pitches.
    """

    haze: float = 0.0
    ghost: float = 0.0
    ghost_offset: tuple[float, float] = (0.2, -0.2)
    reflection: float = 0.0
    leak: float = 0.0
    speckle: float = 0.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.name != "ghost_offset"):
            if require_finite(name, getattr(self, name)) < 0:
                raise InputError(f"The {name} cannot be negative.")

    def dimming(self, x: Floats, y: Floats, radius_pitches: float) -> Complexes:
        """The speckle at points of the unit pupil, as the imaginary part of a phase.

        Parameters
        ----------
        x, y
            On the unit pupil, to the right and up.
        radius_pitches
            The pupil's radius, in pitches.
        """
        draw = np.random.default_rng([_SPECKLE_SEED, round(1000 * self.speckle)])
        along_x, along_y = draw.normal(0, 1.2 * radius_pitches, (2, _SPECKLE_WAVES, 1))
        waves = along_x * x + along_y * y + draw.uniform(0, 2 * np.pi, (_SPECKLE_WAVES, 1))
        field = np.cos(waves.astype(np.float32)).sum(axis=0) * np.sqrt(2 / _SPECKLE_WAVES)
        return np.asarray(0.5j * self.speckle * field)

    def with_stray_light(self, light: Floats, lattice: Lattice, pupil: Pupil) -> Floats:
        """The light on the chip with its haze, its ghost and the reflection.

        Parameters
        ----------
        light
            In each pixel, where an unaberrated spot peaks at 1.
        lattice, pupil
            Those of the bench, in pixels.
        """
        pitch = lattice.pitch_px
        if self.ghost:
            offset = np.multiply(self.ghost_offset, pitch)
            light = light + self.ghost * np.maximum(ndimage.shift(light, offset), 0)
        if self.haze:
            light = light + self.haze * ndimage.gaussian_filter(light, 0.4 * pitch)
        if self.reflection:
            down, across = (
                np.exp(-0.5 * ((np.arange(size) - middle) / pitch) ** 2)
                for size, middle in zip(light.shape, pupil.to_pixels((0.3, 0.2)), strict=True)
            )
            light = light + self.reflection * np.outer(down, across)
        return light
