"""The physical values that turn pixels into a wavefront."""

from dataclasses import dataclass

from napari_shzern.problems import InputError, require_positive


@dataclass(frozen=True)
class Sensor:
    """A lenslet array in front of a camera.

    The wavelength is needed only for radians, waves and the PSF. The pitch is checked against
    the frames, and lets defocus be measured with no reference.
    """

    pixel_size_um: float
    focal_length_mm: float
    wavelength_nm: float | None = None
    pitch_um: float | None = None

    def __post_init__(self) -> None:
        for field, name, optional in (
            ("pixel_size_um", "pixel size", False),
            ("focal_length_mm", "focal length", False),
            ("wavelength_nm", "wavelength", True),
            ("pitch_um", "lenslet pitch", True),
        ):
            value = getattr(self, field)
            if value is not None or not optional:
                object.__setattr__(self, field, require_positive(name, value))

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
