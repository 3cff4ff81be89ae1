"""`shzern calibrate`: find the pupil or the scale, and save a calibration."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from napari_shzern import files, plots
from napari_shzern.calibration import (
    PupilProgress,
    error_landscape,
    focal_length_from_distances,
    focal_length_from_tilts,
    optimise_pupil,
    pixel_size_from_pitch,
)
from napari_shzern.cli import options, sources
from napari_shzern.cli.batch import frame_label
from napari_shzern.cli.calibration_report import Findings, findings_record, print_findings
from napari_shzern.cli.output import print_json
from napari_shzern.cli.protection import protect_files
from napari_shzern.cli.sources import Averaged
from napari_shzern.lenslets import in_region
from napari_shzern.measurement import Calibration, Centroids, Settings, Slopes, measure
from napari_shzern.problems import InputError
from napari_shzern.wavefront import METHODS
from napari_shzern.zernike import Unit


def calibrate(
    images: Annotated[
        list[str] | None,
        typer.Argument(metavar="[IMAGE...]", help="Frames of known wavefronts."),
    ] = None,
    known: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT|FILE",
            help='Once per image: its aberration, as "2,0=4 4,0=1.5". Finds the pupil.',
        ),
    ] = None,
    tilt: Annotated[
        list[float] | None,
        typer.Option(metavar="MRAD", help="Once per image: its tilt. Finds the focal length."),
    ] = None,
    distance: Annotated[
        list[float] | None,
        typer.Option(
            metavar="MM",
            help="Once per image: how far its point source is, or inf. Finds the focal length.",
        ),
    ] = None,
    reference: options.ReferenceOption = None,
    dark: options.DarkOption = None,
    frame: options.FrameOption = None,
    origin: options.OriginOption = None,
    calibration: options.CalibrationOption = None,
    pixel_size: options.PixelSizeOption = None,
    focal_length: options.FocalLengthOption = None,
    wavelength: options.WavelengthOption = None,
    pitch: options.PitchOption = None,
    rotation: options.RotationOption = None,
    mirrored: options.MirroredOption = None,
    magnification: options.MagnificationOption = None,
    pupil: options.PupilOption = None,
    keep_outliers: options.KeepOutliersOption = False,
    threshold: options.ThresholdOption = None,
    method: Annotated[
        Literal["A", "B"] | None,
        typer.Option(case_sensitive=False, help="Find this method's pupil only. Default: both."),
    ] = None,
    degree: options.DegreeOption = None,
    fit_degree: options.FitDegreeOption = None,
    unit: Annotated[
        Unit | None,
        typer.Option(
            parser=options.parse_unit,
            metavar="um|nm|rad|waves",
            help="Of the errors, and of known aberrations that state none.",
        ),
    ] = None,
    backend: options.BackendOption = "auto",
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Save the calibration.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the error landscape or the linearity (.png)."),
    ] = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Find the pupil or the focal length, and save a calibration.

    With no images, the reference and the sensor are saved as they are. Given --pitch and no
    --pixel-size, the pixel size is found from the reference.
    """
    images = images or []
    origin_px = options.parse_origin(origin)
    if origin_px is not None and not images:
        raise InputError("--origin says where the images lie in the reference, but there are none.")
    optics = options.given(
        wavelength_nm=wavelength,
        rotation_deg=rotation,
        mirrored=mirrored,
        magnification=magnification,
    )
    count = _count_values(images, known, tilt, distance)
    # The calibration that is read may be replaced: that is how one is refined.
    inputs = [*images, *(known or []), reference, dark]
    protect_files([(output, "calibration"), (plot, "figure")], inputs, force=force)
    protect_files([(plot, "figure")], [calibration], force=force)
    _require_outputs(output, plot, has_frames=bool(images))
    Settings(method or "B", degree, fit_degree)
    if not images and reference is None and (threshold is not None or dark is not None):
        raise InputError("--threshold and --dark cannot change saved spots: give --reference.")
    saved = None if calibration is None else files.read_calibration(calibration)
    background = sources.read_background(reference, dark, threshold)
    if isinstance(background.reference, Slopes):
        raise InputError("A file of slopes needs no calibration, and cannot be part of one.")
    table = background.reference if isinstance(background.reference, Centroids) else None
    spots = table.spots(name="reference") if table else background.spots
    spots = spots and sources.with_warnings(spots, background.warnings)
    if saved is not None and spots is not None and spots.frame_shape != saved.reference.frame_shape:
        raise InputError(f"The reference {reference} and {calibration} are for other frame sizes.")
    spots = spots or (None if saved is None else saved.reference)
    if spots is None and (output is not None or not images):
        raise InputError("A calibration needs the frame of a flat wave: give --reference.")

    pixel_fit = None
    if pixel_size is None and saved is None and pitch is not None and spots is not None:
        pixel_fit = pixel_size_from_pitch(spots, pitch)
        pixel_size = pixel_fit.pixel_size_um
    sensor = options.build_sensor(
        pixel_size, focal_length, saved.sensor if saved else None, pitch_um=pitch, **optics
    )
    aberrations = [
        sources.read_zernikes(each, unit=unit, wavelength_nm=sensor.wavelength_nm)
        for each in known or []
    ]
    unit = unit or (aberrations[0].unit if aberrations else "um")
    options.require_wavelength(unit, sensor)
    # With an origin, the calibration is made for the images' region of the camera.
    top, left = origin_px or (0, 0)
    saved_pupils = {m: p.seen_from((top, left)) for m, p in (saved.pupils if saved else {}).items()}
    pupils = dict.fromkeys(METHODS, pupil) if pupil else saved_pupils
    exclude = tuple((row - top, col - left) for row, col in (saved.exclude if saved else ()))

    measure_frame = partial(
        measure,
        method=method or "B",
        degree=degree,
        fit_degree=fit_degree,
        pupil=pupils.get(method or "B"),
        dark=background.dark_frame,
        threshold=threshold,
        exclude=exclude,
        backend=backend,
        keep_outliers=keep_outliers,
    )
    # To a search, --pupil is only the start, and is not saved for a method that is left out.
    found = Findings(sensor, spots, dict(saved_pupils if aberrations else pupils), unit, pixel_fit)
    found.of_files += background.warnings
    for label, image in _frames(images, frame, count, background.dark):
        seen = image.frame if isinstance(image, Averaged) else image
        found.of_files += image.warnings
        try:
            if not found.frames and origin_px is not None and spots is not None:
                found.reference = spots = in_region(spots, origin_px, seen.shape)
            elif not found.frames and table and isinstance(image, Averaged):
                found.reference = spots = table.spots(seen.shape, name="reference")
            found.frames.append((label, measure_frame(seen, spots, sensor)))
        except InputError as problem:
            raise InputError(f"{label}: {problem}") from problem
    results = [result for _, result in found.frames]
    if tilt:
        found.take_focal_length(focal_length_from_tilts(results, tilt))
    elif distance:
        found.take_focal_length(focal_length_from_distances(results, distance))
    elif aberrations:
        for each in METHODS if method is None else (method,):
            results[0] = results[0].refit(method=each, pupil=pupils.get(each))
            with _status_line() as show:
                found.take_pupil(optimise_pupil(results, aberrations, progress=show))

    if as_json:
        print_json(findings_record(found))
    else:
        print_findings(found)
    if output is not None and spots is not None and found.usable:
        files.write_calibration(Calibration(found.sensor, spots, found.pupils, exclude), output)
    if plot is not None:
        _draw(found, plot)
    if output is not None and not found.usable:
        raise InputError(f"{output} was not written, as the warnings say not to use this.")
    if not as_json:
        print(f"\nSaved {output}" if output else "\nNothing was saved: add -o FILE to keep this.")


def _count_values(images: list[str], *options_given: list[str] | list[float] | None) -> int:
    given = [values for values in options_given if values]
    if len(given) > 1:
        raise InputError("Give only one of --known, --tilt and --distance in a run.")
    if images and not given:
        raise InputError(
            "Say what each image shows with --known, --tilt or --distance; "
            "the frame of a flat wave goes after --reference."
        )
    if given and not images:
        raise InputError("Give the images that --known, --tilt or --distance describe.")
    return len(given[0]) if given else 0


def _require_outputs(output: Path | None, plot: Path | None, *, has_frames: bool) -> None:
    if output is not None:
        files.require_writable(output)
    if plot is not None:
        if not has_frames:
            raise InputError("--plot needs images, with --known, --tilt or --distance.")
        files.require_picture_path(plot)


def _frames(
    images: list[str], frame: int | None, count: int, dark: Averaged | None
) -> Iterator[tuple[str, Averaged | Centroids]]:
    """`count` labelled frames: each file's mean, or failing that every frame of every file."""
    if len(images) == count and frame is None:
        for image in images:
            read = sources.read_single(image, "image", dark)
            if isinstance(read, Slopes):
                raise InputError(f"{image} holds slopes, which need no calibration.")
            yield image, read
        return
    paths = [sources.split_source(image) for image in images]
    with ExitStack() as opened:
        stacks = [opened.enter_context(files.open_frames(path, key=key)) for path, key in paths]
        if frame is not None and len(images) == count:
            for image, stack in zip(images, stacks, strict=True):
                yield image, Averaged(stack.frame(frame), stack.warnings)
            return
        if frame is not None or sum(map(len, stacks)) != count:
            raise InputError(
                "Give --known, --tilt or --distance once for each image, or for each frame of "
                f"a stack: the images number {len(images)} and the values {count}."
            )
        for stack in stacks:
            for number in range(len(stack)):
                yield frame_label(stack, number), Averaged(stack.frame(number), stack.warnings)


@contextmanager
def _status_line() -> Iterator[Callable[[PupilProgress], None] | None]:
    """In a terminal, a callback that keeps one line of standard error up to date."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(step: PupilProgress) -> None:
        line = f"Method {step.method}, {step.stage}: best error {step.error_um:.4f} µm"
        print(f"\r{line:<60}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(f"\r{'':<60}\r", end="", file=sys.stderr, flush=True)


def _draw(found: Findings, path: Path) -> None:
    if found.focal_length is not None:
        files.write_figure(plots.draw_linearity(found.focal_length), path)
    else:
        landscapes = {method: error_landscape(fit) for method, fit in found.pupil_fits.items()}
        wavelength_nm = found.sensor.wavelength_nm
        figure = plots.draw_landscape(landscapes, unit=found.unit, wavelength_nm=wavelength_nm)
        files.write_figure(figure, path)
