"""`shzern measure`: frames to Zernike coefficients."""

from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from napari_shzern import files, measurement
from napari_shzern.cli import options
from napari_shzern.cli.batch import Batch, frame_label
from napari_shzern.cli.output import print_json
from napari_shzern.cli.protection import protect_files
from napari_shzern.cli.sources import Background, read_background, with_warnings
from napari_shzern.cli.tables import SeriesTable, print_measurement
from napari_shzern.files import FrameStack, Record, measurement_record
from napari_shzern.measurement import Measurement
from napari_shzern.opencl import backend_for_run, require_device
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.spots import require_threshold
from napari_shzern.zernike import Unit


def measure(
    images: Annotated[
        list[str],
        typer.Argument(metavar="IMAGE", help="Files, FILE:NAME of one array, or folders."),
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
    pupil: options.PupilOption = None,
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
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Measure the wavefront of each frame as Zernike coefficients."""
    reports = [path for path in outputs or [] if path.suffix.lower() in (".html", ".htm")]
    tables = [path for path in outputs or [] if path not in reports]
    kinds = [(path, files.export_kind(path)) for path in tables]
    protect_files(
        [*kinds, *((path, "report") for path in reports), (spot_table, "lenslets")],
        [*images, reference, dark, calibration],
        force=force,
    )
    for path in reports:
        files.require_writable(path)
    saved = None if calibration is None else files.read_calibration(calibration)
    sensor = options.build_sensor(
        pixel_size, focal_length, wavelength, pitch, saved.sensor if saved else None
    )
    options.require_wavelength(unit, sensor)
    # Whatever is wrong for every frame is said once, before the first.
    measurement.Settings(method, degree, fit_degree)
    require_threshold(threshold)
    if backend == "opencl":
        require_device()
    with ExitStack() as open_files:
        exports = [open_files.enter_context(files.open_export(path)) for path in tables]
        if spot_table is not None:
            exports.append(open_files.enter_context(files.open_spot_table(spot_table)))
        background = read_background(reference, dark, threshold)
        settings: dict[str, Any] = {
            "reference": background.spots,
            "sensor": sensor,
            "calibration": saved,
            "dark": background.dark_frame,
            "threshold": threshold,
            "pupil": pupil,
            "method": method,
            "degree": degree,
            "fit_degree": fit_degree,
            **options.region(origin),
        }
        batch = open_files.enter_context(Batch(images, frame))
        for stack, numbers in batch:
            if reports and len(images) * len(numbers) > 1:
                raise InputError(
                    "A report is of one frame: give one IMAGE, or choose with --frame."
                )
            settings["backend"] = backend_for_run(backend, max(len(numbers), len(images)))
            if batch.succeeded and not as_json:
                print()
            show = print_json if as_json else _table(stack, numbers)
            with closing(_outcomes(stack, numbers, settings)) as outcomes:
                for number, result in outcomes:
                    if isinstance(result, ShzernError):
                        batch.fail(result, stack, number)
                        continue
                    result = with_warnings(result, [*stack.warnings, *background.warnings])
                    source = str(stack.source(number))
                    record = measurement_record(result, unit=unit, source=source, frame=number)
                    for export in exports:
                        export(result, record)
                    for path in reports:
                        named = {"Reference": reference, "Dark": dark, "Calibration": calibration}
                        _report(path, result, stack, number, background, unit, named)
                    show(record)
                    batch.succeed()


def _outcomes(
    stack: FrameStack, numbers: Sequence[int], settings: dict[str, Any]
) -> Generator[tuple[int, Measurement | ShzernError], None, None]:
    """Each frame's number with its result, or with the reason why it has none."""
    saved = settings["calibration"]
    reference = settings["reference"] or (saved and saved.reference)
    # A stack of the wrong size is refused by its first frame, not by each of thousands.
    other_size = reference and reference.frame_shape != stack.shape[1:]
    if len(numbers) == 1 or (other_size and "origin_px" not in settings):
        try:
            yield numbers[0], measurement.measure(stack.frame(numbers[0]), **settings)
        except ShzernError as problem:
            yield numbers[0], problem
        return
    with closing(measurement.measure_series(stack, **settings)) as series:
        for each in series:
            if outcome := each.measurement or each.error:
                yield each.index, outcome


def _report(
    path: Path,
    result: Measurement,
    stack: FrameStack,
    number: int,
    background: Background,
    unit: Unit,
    named: dict[str, str | Path | None],
) -> None:
    files.write_report(
        result,
        path,
        image=stack.frame(number),
        reference=background.reference_frame,
        source=frame_label(stack, number),
        unit=unit,
        details={label: str(name) for label, name in named.items() if name},
    )


def _table(stack: FrameStack, numbers: Sequence[int]) -> Callable[[Record], None]:
    if len(numbers) > 1:
        return SeriesTable(str(stack.path)).add
    return partial(print_measurement, frame_label(stack, numbers[0]))
