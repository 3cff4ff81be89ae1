"""`shzern slm`: write the pattern for a spatial light modulator."""

import math
import re
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from napari_shzern.arrays import Floats
from napari_shzern.cli.options import (
    CIRCLE,
    ForceOption,
    JsonOption,
    given,
    parse_pupil,
    parse_unit,
)
from napari_shzern.cli.output import print_json, print_table, print_warnings
from napari_shzern.cli.protection import protect_files
from napari_shzern.cli.sources import answering, read_zernikes, split_source, split_words
from napari_shzern.files import (
    PatternFile,
    QuestionError,
    pattern_kind,
    read_flatness_map,
    read_lookup_table,
    read_phase_table,
    read_slm,
    warning_records,
)
from napari_shzern.geometry import Pupil
from napari_shzern.problems import InputError
from napari_shzern.slm import GreyLevels, Panel, Response, Slm, setup_warnings
from napari_shzern.zernike import Unit


def slm(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="A .png or .bmp.")],
    size: Annotated[
        str | None, typer.Option("--size", metavar="WxH", help="The panel, such as 1920x1080.")
    ] = None,
    aperture: Annotated[
        Pupil | None,
        typer.Option(
            "--aperture", parser=parse_pupil, metavar=CIRCLE, help="Default: the largest disc."
        ),
    ] = None,
    zernike: Annotated[
        str | None,
        typer.Option("--zernike", metavar="TERMS|FILE", help='Such as "2,0=1.5 3,-1=0.2".'),
    ] = None,
    unit: Annotated[
        Unit | None,
        typer.Option(
            "--unit",
            parser=parse_unit,
            metavar="um|nm|rad|waves",
            help="Of coefficients that give none.",
        ),
    ] = None,
    wavelength: Annotated[
        float | None, typer.Option("--wavelength", metavar="NM", help="Needed for um and nm.")
    ] = None,
    ramp: Annotated[
        str | None, typer.Option("--ramp", metavar="X,Y", help="Cycles a pixel, with y up.")
    ] = None,
    flat: Annotated[
        Path | None,
        typer.Option(
            "--flat", metavar="FILE", help="A maker's flatness image, or a saved setup (.json)."
        ),
    ] = None,
    level_2pi: Annotated[
        float | None,
        typer.Option("--level-2pi", metavar="N", help="Grey level of one wave. Default: 256."),
    ] = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="More phase takes a lower grey level.")
    ] = False,
    phase_table: Annotated[
        str | None,
        typer.Option(
            "--phase-table", metavar="FILE[:UNIT]", help="Measured phase against grey level."
        ),
    ] = None,
    lut: Annotated[
        str | None, typer.Option("--lut", metavar="FILE[:BITS]", help="A maker's lookup table.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Write the phase pattern for a spatial light modulator."""
    target = PatternFile(output)
    device = _starting_point(None if size is None else _parse_size(size), flat)
    kind = pattern_kind(device.panel.width, device.panel.height)
    protect_files([(output, kind)], [flat, lut, phase_table, zernike], force=force)
    settings: dict[str, Any] = {
        "aperture": aperture,
        "wavelength_nm": wavelength,
        "ramp": None if ramp is None else _parse_ramp(ramp),
    }
    response: dict[str, Any] = {
        "level_2pi": level_2pi,
        "inverted": invert or None,
        "phase_table": None if phase_table is None else _read_phase_table(phase_table),
        "lookup": None if lut is None else _read_lookup_table(lut),
    }
    device = replace(device, **given(**settings))
    device = device.with_response(replace(device.response, **given(**response)))
    if level_2pi is not None and device.response.phase_table is not None:
        raise InputError("A phase table takes the place of --level-2pi; give only one of them.")

    coefficients = None
    if zernike is not None:
        coefficients = read_zernikes(zernike, unit=unit, wavelength_nm=device.wavelength_nm)
        if coefficients.unit in ("um", "nm") and not (
            device.wavelength_nm or coefficients.wavelength_nm
        ):
            raise InputError("Coefficients in µm or nm need the wavelength: give --wavelength.")
    pattern = device.pattern(coefficients)
    target.show(pattern.grey)
    warnings = (*pattern.warnings, *setup_warnings(device))

    if as_json:
        print_json(
            {
                "aperture": asdict(device.disc),
                "aliased_pixels": pattern.aliased_pixels,
                "max_step_rad": pattern.max_step_rad,
                "warnings": warning_records(warnings),
            }
        )
        return
    disc, step = device.disc, pattern.max_step_rad
    rows = [
        ("Panel", f"{device.panel} pixels"),
        ("Aperture", f"row {disc.row:g}, column {disc.col:g}, radius {disc.radius:g}"),
        ("Largest step", f"{step:.3f} rad ({step / math.pi:.2f}π; the limit is 0.50π)"),
        ("Aliased pixels", str(pattern.aliased_pixels)),
    ]
    print_table(("Wrote", str(output)), rows, align="<<")
    print_warnings(warnings)


def _starting_point(panel: Panel | None, flat: Path | None) -> Slm:
    """The SLM before the other flags, which override a saved setup."""
    if flat is not None and flat.suffix.lower() == ".json":
        saved = read_slm(flat)
        if panel is not None and panel.shape != saved.panel.shape:
            raise InputError(f"{flat} was saved for a panel of {saved.panel} pixels, not {panel}.")
        return saved
    if panel is None:
        raise InputError("The panel's size is missing: give --size, such as --size 1920x1080.")
    if flat is None:
        return Slm(panel)
    return Slm(panel, response=Response(flatness_rad=read_flatness_map(flat, panel)))


def _parse_size(text: str) -> Panel:
    if not (match := re.fullmatch(r"\s*(\d{1,9})\s*[xX×]\s*(\d{1,9})\s*", text)):
        raise typer.BadParameter(f"{text!r} is not WxH, such as 1920x1080.", param_hint="--size")
    return Panel(int(match[1]), int(match[2]))


def _parse_ramp(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError as error:
        message = f"{text!r} is not X,Y, such as 0.1,0."
        raise typer.BadParameter(message, param_hint="--ramp") from error
    return x, y


def _read_lookup_table(argument: str) -> GreyLevels:
    path, text = split_source(argument)
    words = split_words(text)
    bits = next((word for word in words if word in map(str, range(8, 17))), None)
    return answering(partial(read_lookup_table, path, output_bits=bits), path, words, bits)


def _read_phase_table(argument: str) -> Floats:
    path, text = split_source(argument)
    words = split_words(text)
    unit = next((w.lower() for w in words if w.lower() in ("rad", "deg", "waves", "pi")), None)
    try:
        return answering(partial(read_phase_table, path, unit=unit, strict=True), path, words, unit)
    except QuestionError as question:
        if question.field != "unit":
            raise
        how = f"write it as FILE:UNIT, with one of {', '.join(question.choices)}"
        advice = f"if not, leave out :{unit}" if unit else how
        raise InputError(f"{str(question).rstrip('.')}; {advice}.") from question
