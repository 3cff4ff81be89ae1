"""A Shack-Hartmann sensor on a simulated bench."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats, Frame
from napari_shzern.geometry import Lattice, LatticeKind, Pupil
from napari_shzern.measurement import Sensor
from napari_shzern.problems import InputError, require_finite, require_frame_size, require_positive
from napari_shzern.simulation.camera import Camera
from napari_shzern.simulation.flaws import Flaws
from napari_shzern.simulation.propagation import Optics, PhaseFunction, intensity_on_chip
from napari_shzern.zernike import Coefficients, require_coefficients

_PAPER_SENSOR = Sensor(pixel_size_um=5.2, focal_length_mm=14.2, wavelength_nm=632.8, pitch_um=300.0)
_PAPER_PUPIL = Pupil(row=468.3, col=491.6, radius=390.0)


@dataclass(frozen=True)
class SimulatedSensor:
    """Lenslets before a camera, in coherent light.

    The default is like the paper's bench: a HeNe laser on about 144 lenslets.

    Attributes
    ----------
    sensor
        A `Sensor` with its wavelength and pitch. Its focal length is the distance to the chip.
    shape
        The chip's (rows, columns).
    lattice_kind, rotation_deg
        "square" or "hexagonal", and the lattice's angle anticlockwise from x.
    pupil
        The beam, in pixels. It may reach past the chip.
    camera
        A `Camera`.
    beam_waist
        Makes the beam Gaussian: its 1/e² radius over the pupil's.
    dead_lenslets
        The lattice indices of opaque ones, with (0, 0) at the chip's centre.
    blur_px
        The standard deviation of an extended source's image.
    chip_distance
        The distance to the chip, over the lenslets' true focal length.
    opening, lenses
        `opening` masks each lenslet to a circle of this many pitches across. With no `lenses`,
        those are the holes of a Hartmann plate.
    flaws
        Haze, a ghost, a reflection, a leak and speckle.
    """

    sensor: Sensor = _PAPER_SENSOR
    shape: tuple[int, int] = (960, 960)
    lattice_kind: LatticeKind = "square"
    rotation_deg: float = 0.5
    pupil: Pupil = _PAPER_PUPIL
    camera: Camera = field(default_factory=Camera)
    beam_waist: float | None = None
    dead_lenslets: tuple[tuple[int, int], ...] = ()
    blur_px: float = 0.0
    chip_distance: float = 1.0
    opening: float | None = None
    lenses: bool = True
    flaws: Flaws = field(default_factory=Flaws)

    def __post_init__(self) -> None:
        for name, kind in (
            ("sensor", Sensor),
            ("pupil", Pupil),
            ("camera", Camera),
            ("flaws", Flaws),
        ):
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"The {name} must be a {kind.__name__}, not {value!r}.")
        if self.sensor.wavelength_nm is None or self.sensor.pitch_um is None:
            raise InputError("A simulated sensor needs its wavelength and its lenslet pitch.")
        if self.lattice_kind not in ("square", "hexagonal"):
            raise InputError(f"The lattice is square or hexagonal, not {self.lattice_kind!r}.")
        try:
            shape, *dead = ((i, j) for i, j in (self.shape, *self.dead_lenslets))
        except (TypeError, ValueError) as error:
            raise InputError("The shape and each dead lenslet are a pair of numbers.") from error
        rows, cols = (math.ceil(require_positive("frame's size", side)) for side in shape)
        require_frame_size(rows, cols)
        require_finite("rotation", self.rotation_deg)
        if self.beam_waist is not None:
            require_positive("beam waist", self.beam_waist)
        require_positive("chip's distance", self.chip_distance)
        if self.opening is not None or not self.lenses:
            require_positive("opening", self.opening)
        if require_finite("blur", self.blur_px) < 0:
            raise InputError("The blur cannot be negative.")
        object.__setattr__(self, "shape", (rows, cols))
        object.__setattr__(self, "dead_lenslets", tuple(dead))

    @classmethod
    def sized(
        cls,
        pitch_px: float = 20.0,
        lenslets_across: float = 13.5,
        *,
        obscuration: float = 0.0,
        **fields: Any,
    ) -> Self:
        """A bench of any size, with 5 µm pixels, and a focal length and a chip to suit.

        Parameters
        ----------
        pitch_px
            Of the lenslets.
        lenslets_across
            The pupil's diameter, in pitches.
        obscuration
            The radius of the central hole, as a fraction of the pupil's.
        **fields
            Any attribute of the class, in place of the one that suits.
        """
        pixel_um, wavelength_nm = 5.0, 632.8
        radius = require_positive("pitch", pitch_px) * lenslets_across / 2
        spot_px = max(pitch_px / 8, 1.4)  # from the peak to the first dark ring
        focal_length_mm = spot_px * pitch_px * pixel_um**2 / wavelength_nm
        side = math.ceil(2 * radius + 4 * pitch_px)
        # Off the chip's centre, so that the lenslets have no symmetry about the pupil.
        row, col = (side - 1) / 2 - 0.19 * pitch_px, (side - 1) / 2 + 0.31 * pitch_px
        suited: dict[str, Any] = {
            "sensor": Sensor(pixel_um, focal_length_mm, wavelength_nm, pitch_px * pixel_um),
            "shape": (side, side),
            "pupil": Pupil(row, col, radius, obscuration),
        }
        return cls(**suited | fields)

    @property
    def lattice(self) -> Lattice:
        """The true lattice of the lenslets."""
        assert self.sensor.pitch_px is not None
        centre = ((self.shape[0] - 1) / 2, (self.shape[1] - 1) / 2)
        return Lattice(self.lattice_kind, self.sensor.pitch_px, self.rotation_deg, centre)

    def frame(self, aberration: Coefficients | None = None, *, seed: int = 0) -> Frame:
        """A camera frame, in counts.

        Parameters
        ----------
        aberration
            `Coefficients` in any unit, or None for a flat wave.
        seed
            Sets the noise.
        """
        return self.camera.expose(self.intensity(aberration), seed=seed)

    def frame_of_phase(self, phase_rad: PhaseFunction, *, seed: int = 0) -> Frame:
        """A camera frame of any phase, in counts.

        Parameters
        ----------
        phase_rad
            A function of x and y on the unit pupil, with y up, in radians. It may be wrapped.
        seed
            Sets the noise.
        """
        return self.camera.expose(self.intensity_of_phase(phase_rad), seed=seed)

    def intensity(self, aberration: Coefficients | None = None) -> Floats:
        """The light on the chip with no noise, which `camera.expose` turns into frames.

        Parameters
        ----------
        aberration
            `Coefficients` in any unit, or None for a flat wave.
        """
        if aberration is None:
            aberration = Coefficients.from_modes({})
        # A phase that names no wavelength is taken at this bench's.
        phase = require_coefficients(aberration).to("rad", self.sensor.wavelength_nm)
        return self.intensity_of_phase(phase.evaluate)

    def intensity_of_phase(self, phase_rad: PhaseFunction) -> Floats:
        """As `intensity`, where an unaberrated spot peaks at 1, for any phase.

        Parameters
        ----------
        phase_rad
            A function of x and y on the unit pupil, with y up, in radians. It may be wrapped.
        """
        if not callable(phase_rad):
            raise InputError("The phase to simulate is a function of x and y on the unit pupil.")
        sensor = self.sensor
        assert sensor.wavelength_nm is not None
        optics = Optics(
            shape=self.shape,
            lattice=self.lattice,
            pupil=self.pupil,
            fresnel_px2=sensor.wavelength_nm * sensor.focal_length_mm / sensor.pixel_size_um**2,
            beam_waist=self.beam_waist,
            dead_lenslets=self.dead_lenslets,
            blur_px=self.blur_px,
            power=self.chip_distance * self.lenses,
            opening=self.opening,
        )
        flaws, radius = self.flaws, self.pupil.radius / self.lattice.pitch_px

        def speckled(x: Floats, y: Floats) -> ArrayLike:
            return np.add(phase_rad(x, y), flaws.dimming(x, y, radius))

        light = intensity_on_chip(optics, speckled if flaws.speckle else phase_rad)
        if flaws.leak:
            reach = self.pupil.radius + math.hypot(*self.shape)
            outside = replace(self.pupil, radius=reach, obscuration=self.pupil.radius / reach)
            around = replace(optics, pupil=outside, beam_waist=None)
            light = light + flaws.leak * intensity_on_chip(around, lambda x, _: 0 * x)
        return flaws.with_stray_light(light, self.lattice, self.pupil)
