"""The options that several commands share, and their parsers."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Sensor
from napari_shzern.problems import InputError
from napari_shzern.zernike import UNIT_LABELS, Unit, require_unit

CIRCLE = "ROW,COL,RADIUS[,OBSCURATION]"


def parse_pupil(text: str) -> Pupil:
    """A pupil or an aperture from ROW,COL,RADIUS[,OBSCURATION]."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in (3, 4):
        raise typer.BadParameter(f"{text!r} is not {CIRCLE}, such as 512,640,300.")
    try:
        return Pupil(*numbers)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error


def parse_unit(text: str) -> Unit:
    """A unit in any letter case, with µm for um."""
    try:
        return require_unit(text.lower())
    except InputError as error:
        raise typer.BadParameter(str(error)) from error


def parse_origin(text: str | None) -> tuple[int, int] | None:
    """Whole pixels from ROW,COL."""
    if text is None:
        return None
    try:
        row, col = map(int, text.split(","))
    except ValueError as error:
        message = f"{text!r} is not ROW,COL in whole pixels, such as 20,30."
        raise typer.BadParameter(message, param_hint="--origin") from error
    return row, col


def given(**values: Any) -> dict[str, Any]:
    """Those of these flags that were set."""
    return {name: value for name, value in values.items() if value is not None}


def build_sensor(
    pixel_size: float | None,
    focal_length: float | None,
    calibrated: Sensor | None,
    **others: Any,
) -> Sensor:
    """The sensor that the flags describe; a calibration's sensor fills in the rest."""
    fields = given(pixel_size_um=pixel_size, focal_length_mm=focal_length, **others)
    if calibrated is not None:
        return replace(calibrated, **fields)
    flags = {"--pixel-size UM": pixel_size, "--focal-length MM": focal_length}
    if missing := " and ".join(flag for flag, value in flags.items() if value is None):
        raise InputError(f"The sensor is not fully described: give {missing}, or --calibration.")
    return Sensor(**fields)


def require_wavelength(unit: Unit, sensor: Sensor) -> None:
    """Refuse a unit of phase where the wavelength is unknown, before any frame is measured."""
    if unit in ("rad", "waves") and sensor.wavelength_nm is None:
        raise InputError(f"Results in {UNIT_LABELS[unit]} need the wavelength: give --wavelength.")


ReferenceOption = Annotated[
    str | None,
    typer.Option(
        "--reference",
        metavar="FILE",
        help="Frame or centroids of a flat wave; a stack is averaged.",
    ),
]
DarkOption = Annotated[
    str | None,
    typer.Option("--dark", metavar="FILE", help="Frame to subtract; a stack is averaged."),
]
FrameOption = Annotated[
    int | None, typer.Option("--frame", metavar="K", help="Only this frame of a stack, from 0.")
]
OriginOption = Annotated[
    str | None,
    typer.Option(
        "--origin",
        metavar="ROW,COL",
        help="Where the frame's first pixel lies in a reference of another size.",
    ),
]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Let an output replace a file of another kind.")
]
CalibrationOption = Annotated[
    Path | None,
    typer.Option("--calibration", metavar="FILE", help="Sensor, reference and pupil, as saved."),
]
PixelSizeOption = Annotated[
    float | None, typer.Option("--pixel-size", metavar="UM", help="Camera pixel, with any binning.")
]
FocalLengthOption = Annotated[
    float | None, typer.Option("--focal-length", metavar="MM", help="Focal length of a lenslet.")
]
WavelengthOption = Annotated[
    float | None, typer.Option("--wavelength", metavar="NM", help="Needed for rad and waves.")
]
PitchOption = Annotated[
    float | None,
    typer.Option("--pitch", metavar="UM", help="Lenslet pitch; gives defocus with no reference."),
]
RotationOption = Annotated[
    float | None,
    typer.Option(
        "--rotation", metavar="DEG", help="Of your pupil's x axis, anticlockwise in the frame."
    ),
]
MirroredOption = Annotated[
    bool | None,
    typer.Option("--mirrored/--not-mirrored", help="The frame shows your pupil's mirror image."),
]
MagnificationOption = Annotated[
    float | None,
    typer.Option(
        "--magnification", metavar="M", help="Beam's width on the lenslets over that in your pupil."
    ),
]
KeepOutliersOption = Annotated[
    bool, typer.Option("--keep-outliers", help="Also fit the spots that no wavefront explains.")
]
PupilOption = Annotated[
    Pupil | None,
    typer.Option(
        "--pupil",
        parser=parse_pupil,
        metavar=CIRCLE,
        help="In pixels, the last as a fraction of the radius. Default: fitted to the light.",
    ),
]
ThresholdOption = Annotated[
    float | None,
    typer.Option(
        "--threshold",
        metavar="FRACTION",
        help="Part of each spot's peak to subtract. Default: follows the frame's noise.",
    ),
]
MethodOption = Annotated[
    Literal["A", "B"],
    typer.Option(
        "--method",
        metavar="A|B",
        case_sensitive=False,
        help="A fits Zernike gradients; B has less crosstalk.",
    ),
]
DegreeOption = Annotated[
    int | None,
    typer.Option(
        "--degree", metavar="N", help="Highest degree reported. Default: up to 7, by the spots."
    ),
]
FitDegreeOption = Annotated[
    int | None,
    typer.Option("--fit-degree", metavar="N", help="Fit up to this degree, but report --degree."),
]
UnitOption = Annotated[
    Unit,
    typer.Option("--unit", parser=parse_unit, metavar="um|nm|rad|waves", help="Of the values."),
]
BackendOption = Annotated[
    Literal["auto", "opencl", "numpy"],
    typer.Option(
        "--backend",
        metavar="auto|opencl|numpy",
        case_sensitive=False,
        help="auto takes the faster one.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, one object a line.")]
