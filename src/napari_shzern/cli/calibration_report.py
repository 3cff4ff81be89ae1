"""What `shzern calibrate` has found, as JSON and as people read it."""

from dataclasses import asdict, astuple, dataclass, field

from napari_shzern.calibration import (
    FITTED_ERROR_NOTE,
    STALE_PUPIL_NOTE,
    FocalLengthFit,
    PixelSizeFit,
    PupilFit,
)
from napari_shzern.cli.output import print_table, print_warnings
from napari_shzern.files import Record, warning_records
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement, Sensor
from napari_shzern.problems import Caution
from napari_shzern.spots import Spots
from napari_shzern.wavefront import Method
from napari_shzern.zernike import UNIT_LABELS, Unit, unit_factor


@dataclass
class Findings:
    """The sensor and pupils as they now stand, with the fits that changed them."""

    sensor: Sensor
    reference: Spots | None
    pupils: dict[Method, Pupil]
    unit: Unit
    pixel_size: PixelSizeFit | None
    frames: list[tuple[str, Measurement]] = field(default_factory=list)
    of_files: list[Caution] = field(default_factory=list)  # warnings from reading them
    focal_length: FocalLengthFit | None = None
    pupil_fits: dict[Method, PupilFit] = field(default_factory=dict)

    def take_focal_length(self, fit: FocalLengthFit) -> None:
        """Adopt a fitted focal length."""
        self.focal_length, self.sensor = fit, fit.sensor

    def take_pupil(self, fit: PupilFit) -> None:
        """Adopt one method's fitted pupil."""
        self.pupil_fits[fit.method], self.pupils[fit.method] = fit, fit.pupil

    @property
    def pupil(self) -> Pupil:
        """The pupil just found (Method B's, where both were), or else the one in use."""
        if self.pupil_fits:
            return self.pupil_fits[max(self.pupil_fits)].pupil
        if self.pupils:
            return self.pupils[max(self.pupils)]
        return (self.reference or self.frames[0][1]).pupil

    @property
    def usable(self) -> bool:
        """Whether this is fit to be saved."""
        return all(caution.severity != "unreliable" for caution in self.warnings)

    @property
    def warnings(self) -> list[Caution]:
        """Those of every fit and of the reference, each code once."""
        sources = (self.reference, self.pixel_size, self.focal_length, *self.pupil_fits.values())
        by_code = {each.code: each for fit in sources if fit for each in fit.warnings}
        return list(dict.fromkeys([*by_code.values(), *self.of_files]))


def findings_record(found: Findings) -> Record:
    """The one object that --json prints. What was not sought is null or empty."""
    factor = unit_factor("um", found.unit, found.sensor.wavelength_nm)
    focal, pixel = found.focal_length, found.pixel_size
    return {
        "sources": [label for label, _ in found.frames],
        "sensor": asdict(found.sensor),
        "pupil": asdict(found.pupil),
        "unit": found.unit,
        "methods": {
            method: {
                "pupil": asdict(fit.pupil),
                "start": asdict(fit.start),
                "degree": fit.measurements[0].degree,
                "error_before": factor * fit.error_before_um,
                "error_after": factor * fit.error_after_um,
                "frame_errors": [factor * error for error in fit.frame_errors_um],
                "used_fallback": fit.used_fallback,
            }
            for method, fit in found.pupil_fits.items()
        },
        "focal_length": focal
        and {
            "value_mm": focal.focal_length_mm,
            "error_mm": focal.error_mm,
            "nonlinearity": focal.nonlinearity,
        },
        "pixel_size": pixel and {"value_um": pixel.pixel_size_um, "error_um": pixel.error_um},
        "warnings": warning_records(found.warnings),
    }


def print_findings(found: Findings) -> None:
    """The sensor, then a table of whatever was fitted, then the warnings."""
    sensor, focal, pixel = found.sensor, found.focal_length, found.pixel_size
    if found.reference is not None:
        lattice = found.reference.lattice
        spots = f"{len(found.reference)} spots, {lattice.kind}, pitch {lattice.pitch_px:.2f} px"
        print(f"Reference     {spots}")
    print("Pixel size   ", pixel or f"{sensor.pixel_size_um:.5g} µm")
    if focal is None:
        print(f"Focal length  {sensor.focal_length_mm:.5g} mm")
    else:
        _print_focal_length(found, focal)
    if found.pupil_fits:
        _print_pupils(found)
    if found.warnings:
        print()
    print_warnings(found.warnings)


def _print_focal_length(found: Findings, fit: FocalLengthFit) -> None:
    print(
        f"Focal length  {fit}, "
        f"{fit.focal_length_mm / fit.entered_mm - 1:+.1%} from the {fit.entered_mm:.5g} entered\n"
    )
    columns = zip(found.frames, fit.applied, fit.measured, fit.measured - fit.fitted, strict=True)
    print_table(
        ["Frame", *fit.labels, "Off the line"],
        ([label, *(f"{value:z.3f}" for value in values)] for (label, _), *values in columns),
        align="<>>>",
    )
    if found.pupils:
        print(f"\n{STALE_PUPIL_NOTE}")


def _print_pupils(found: Findings) -> None:
    factor = unit_factor("um", found.unit, found.sensor.wavelength_nm)
    rows = [
        [method, when, *(f"{px:.2f}" for px in astuple(pupil)[:3]), f"{factor * error_um:#.3g}"]
        for method, fit in found.pupil_fits.items()
        for when, pupil, error_um in (
            ("before", fit.start, fit.error_before_um),
            ("after", fit.pupil, fit.error_after_um),
        )
    ]
    print()
    header = ["Method", "", "row", "column", "radius", f"RMS error ({UNIT_LABELS[found.unit]})"]
    print_table(header, rows, align="<<>>>>")
    print(FITTED_ERROR_NOTE)
