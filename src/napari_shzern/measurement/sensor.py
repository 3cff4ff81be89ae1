"""The physical values that turn pixels into a wavefront."""

from dataclasses import dataclass, replace

from napari_shzern.problems import InputError, require_finite, require_positive
from napari_shzern.wavefront import on_axes
from napari_shzern.zernike import Coefficients


@dataclass(frozen=True)
class Sensor:
    """A lenslet array in front of a camera.

    The last three fields place the microscope's own pupil, in which coefficients and lengths are
    given.

    Attributes
    ----------
    pixel_size_um
        The camera's pixel, times any binning.
    focal_length_mm
        The distance from the lenslets to the chip.
    wavelength_nm
        Needed only for radians, waves, the PSF and the Strehl ratio.
    pitch_um
        Of the lenslets. It is checked against the frames, and gives defocus with no reference.
    rotation_deg
        The direction of your pupil's x axis, anticlockwise from the frame's.
    mirrored
        Whether your y axis lies clockwise from your x axis in the frame.
    magnification
        The beam's width on the lenslets, over that in your pupil.
    """

    pixel_size_um: float
    focal_length_mm: float
    wavelength_nm: float | None = None
    pitch_um: float | None = None
    rotation_deg: float = 0.0
    mirrored: bool = False
    magnification: float = 1.0

    def __post_init__(self) -> None:
        for field, name, optional in (
            ("pixel_size_um", "pixel size", False),
            ("focal_length_mm", "focal length", False),
            ("wavelength_nm", "wavelength", True),
            ("pitch_um", "lenslet pitch", True),
            ("magnification", "magnification", False),
        ):
            value = getattr(self, field)
            if value is not None or not optional:
                object.__setattr__(self, field, require_positive(name, value))
        object.__setattr__(self, "rotation_deg", require_finite("rotation", self.rotation_deg))
        if self.mirrored not in (True, False):
            raise InputError(f"`mirrored` must be True or False, not {self.mirrored!r}.")
        object.__setattr__(self, "mirrored", bool(self.mirrored))

    @property
    def unoriented(self) -> "Sensor":
        """The same sensor, giving its results on the frame's axes and at the lenslets."""
        return replace(self, rotation_deg=0.0, mirrored=False, magnification=1.0)

    def to_pupil_axes(self, coefficients: Coefficients) -> Coefficients:
        """A wavefront on the axes of the microscope's pupil.

        Parameters
        ----------
        coefficients
            On the frame's axes, in any unit.
        """
        return on_axes(coefficients, self.rotation_deg, self.mirrored)

    def to_frame_axes(self, coefficients: Coefficients) -> Coefficients:
        """A wavefront on the frame's axes, as a picture over the frame needs it.

        Parameters
        ----------
        coefficients
            On the axes of the microscope's pupil, in any unit.
        """
        back = self.rotation_deg if self.mirrored else -self.rotation_deg
        return on_axes(coefficients, back, self.mirrored)

    @property
    def pitch_px(self) -> float | None:
        """The lenslet pitch in pixels, where it is known."""
        return None if self.pitch_um is None else self.pitch_um / self.pixel_size_um

    def slope_um_per_px(self, pupil_radius_px: float) -> float:
        """The slope ∂W/∂x, in µm over the unit pupil's x, that moves a spot by one pixel.

        Parameters
        ----------
        pupil_radius_px
            The pupil's radius on the lenslets, in pixels.
        """
        return pupil_radius_px * self.pixel_size_um**2 / (1000 * self.focal_length_mm)


def require_sensor(sensor: object) -> Sensor:
    """Return `sensor`, or say how to make one."""
    if not isinstance(sensor, Sensor):
        raise InputError(
            "A measurement needs a Sensor(pixel_size_um, focal_length_mm) or a calibration, "
            f"not {type(sensor).__name__}."
        )
    return sensor
