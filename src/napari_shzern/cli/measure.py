"""`shzern measure`: frames to Zernike coefficients."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from napari_shzern import files
from napari_shzern.cli import options
from napari_shzern.cli.batch import Batch, frame_label
from napari_shzern.cli.inputs import Input
from napari_shzern.cli.measuring import Job
from napari_shzern.cli.output import print_json
from napari_shzern.cli.protection import protect_files
from napari_shzern.cli.sources import Background, read_background, split_source, with_warnings
from napari_shzern.cli.tables import SeriesTable, print_measurement
from napari_shzern.files import FrameStack, Record, measurement_record
from napari_shzern.measurement import Centroids, Measurement, Settings, Slopes
from napari_shzern.opencl import backend_for_run, require_device
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.spots import require_threshold
from napari_shzern.zernike import Unit


def measure(
    images: Annotated[
        list[str],
        typer.Argument(
            metavar="IMAGE",
            help="Files, FILE:NAME of one array, folders, centroids as FILE:xy, or .has.",
        ),
    ],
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
    method: options.MethodOption = "B",
    degree: options.DegreeOption = None,
    fit_degree: options.FitDegreeOption = None,
    unit: options.UnitOption = "um",
    backend: options.BackendOption = "auto",
    outputs: Annotated[
        list[Path] | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save coefficients (.csv, .json), the wavefront (.tif) or a report (.html). "
            "May be repeated.",
        ),
    ] = None,
    spot_table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save every lenslet's spot as .csv.")
    ] = None,
    zonal_map: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the wavefront from the slopes alone as .tif."),
    ] = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Measure the wavefront of each frame as Zernike coefficients."""
    reports = [path for path in outputs or [] if path.suffix.lower() in (".html", ".htm")]
    tables = [path for path in outputs or [] if path not in reports]
    kinds = [(path, files.export_kind(path)) for path in tables]
    kinds += [(path, "report") for path in reports]
    others = [(spot_table, "lenslets"), (zonal_map, "zonal map")]
    protect_files([*kinds, *others], [*images, reference, dark, calibration], force=force)
    for path in reports:
        files.require_writable(path)
    saved = None if calibration is None else files.read_calibration(calibration)
    optics = options.given(
        wavelength_nm=wavelength,
        rotation_deg=rotation,
        mirrored=mirrored,
        magnification=magnification,
    )
    sensor = None
    if any(files.content_of(split_source(image)[0]) != "slopes" for image in images):
        sensor = options.build_sensor(
            pixel_size, focal_length, saved.sensor if saved else None, pitch_um=pitch, **optics
        )
        options.require_wavelength(unit, sensor)
    # Whatever is wrong for every frame is said once, before the first.
    Settings(method, degree, fit_degree)
    require_threshold(threshold)
    origin_px = options.parse_origin(origin)
    if backend == "opencl":
        require_device()
    with ExitStack() as open_files:
        # The zonal map comes first, as it may add a warning for the others.
        writers = [(files.open_zonal_maps, zonal_map), (files.open_spot_table, spot_table)]
        writers += [(files.open_export, path) for path in tables]
        exports = [open_files.enter_context(opener(path)) for opener, path in writers if path]
        background = read_background(reference, dark, threshold)
        flat = background.reference
        settings = {
            "reference": flat if isinstance(flat, Centroids) else background.spots,
            "sensor": sensor,
            "calibration": saved,
            "dark": background.dark_frame,
            "threshold": threshold,
            "pupil": pupil,
            "method": method,
            "degree": degree,
            "fit_degree": fit_degree,
            "keep_outliers": keep_outliers,
            "origin_px": origin_px,
        }
        job = Job(settings, optics, flat if isinstance(flat, Slopes) else None)
        named = {"Reference": reference, "Dark": dark, "Calibration": calibration}
        batch = open_files.enter_context(Batch(images, frame))
        for stack, numbers in batch:
            if reports and len(images) * len(numbers) > 1:
                raise InputError("A report is of one frame: give one IMAGE, or add --frame.")
            job = job.on(backend_for_run(backend, max(len(numbers), len(images))))
            if batch.succeeded and not as_json:
                print()
            show = print_json if as_json else _table(stack, numbers)
            shows_strehl = as_json or bool(tables) or len(numbers) == 1
            with closing(job.outcomes(stack, numbers)) as outcomes:
                for number, result in outcomes:
                    if isinstance(result, ShzernError):
                        batch.fail(result, stack, number)
                        continue
                    result = with_warnings(result, [*stack.warnings, *background.warnings])
                    source = str(stack.source(number))
                    record = measurement_record(
                        result, unit=unit, source=source, frame=number, strehl=shows_strehl
                    )
                    for export in exports:
                        export(result, record)
                    for path in reports:
                        _report(path, result, stack, number, background, unit, named)
                    show(record)
                    batch.succeed()


def _report(
    path: Path,
    result: Measurement,
    stack: Input,
    number: int,
    background: Background,
    unit: Unit,
    named: dict[str, str | Path | None],
) -> None:
    files.write_report(
        result,
        path,
        image=stack.frame(number) if isinstance(stack, FrameStack) else None,
        reference=background.reference_frame,
        source=frame_label(stack, number),
        unit=unit,
        details={label: str(name) for label, name in named.items() if name},
    )


def _table(stack: Input, numbers: Sequence[int]) -> Callable[[Record], None]:
    if len(numbers) > 1:
        return SeriesTable(str(stack.path)).add
    return partial(print_measurement, frame_label(stack, numbers[0]))
