"""The physical values that turn pixels into a wavefront."""

from dataclasses import dataclass, replace

from napari_shzern.problems import InputError, require_finite, require_positive
from napari_shzern.wavefront import on_axes
from napari_shzern.zernike import Coefficients


@dataclass(frozen=True)
class Sensor:
    """A lenslet array in front of a camera.

    The wavelength is needed only for radians, waves and the PSF. The pitch is checked against
    the frames, and lets defocus be measured with no reference.

    The last three place the microscope's own pupil, in which coefficients and lengths are given.
    Its x axis points `rotation_deg` anticlockwise from the frame's. Its y axis lies anticlockwise
    from that, or clockwise if `mirrored`. The beam is `magnification` times as wide on the lenslets
    as in that pupil.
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
        """Coefficients on the frame's axes, as the microscope's pupil has them."""
        return on_axes(coefficients, self.rotation_deg, self.mirrored)

    def to_frame_axes(self, coefficients: Coefficients) -> Coefficients:
        """The inverse of `to_pupil_axes`, as a picture over the frame needs them."""
        back = self.rotation_deg if self.mirrored else -self.rotation_deg
        return on_axes(coefficients, back, self.mirrored)

    @property
    def pitch_px(self) -> float | None:
        """The lenslet pitch in pixels, where it is known."""
        return None if self.pitch_um is None else self.pitch_um / self.pixel_size_um

    def slope_um_per_px(self, pupil_radius_px: float) -> float:
        """The slope ∂W/∂x, in µm over the unit pupil's x, that moves a spot by one pixel."""
        return pupil_radius_px * self.pixel_size_um**2 / (1000 * self.focal_length_mm)


def require_sensor(sensor: object) -> Sensor:
    """Return `sensor`, or say how to make one."""
    if not isinstance(sensor, Sensor):
        raise InputError(
            "A measurement needs a Sensor(pixel_size_um, focal_length_mm) or a calibration, "
            f"not {type(sensor).__name__}."
        )
    return sensor
