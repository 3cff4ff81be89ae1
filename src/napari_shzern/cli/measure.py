"""`shzern measure`: frames to Zernike coefficients."""

from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from napari_shzern import files, measurement
from napari_shzern.cli import options
from napari_shzern.cli.batch import Batch, frame_label, protect_inputs
from napari_shzern.cli.output import print_json
from napari_shzern.cli.tables import SeriesTable, print_measurement
from napari_shzern.files import FrameStack, Record, measurement_record
from napari_shzern.measurement import Measurement
from napari_shzern.opencl import backend_for_run, require_device
from napari_shzern.problems import ShzernError
from napari_shzern.spots import require_threshold


def measure(
    images: Annotated[
        list[str],
        typer.Argument(metavar="IMAGE", help="Files, FILE:NAME of one array, or folders."),
    ],
    reference: options.ReferenceOption = None,
    dark: options.DarkOption = None,
    frame: options.FrameOption = None,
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
            help="Save coefficients (.csv, .json) or the wavefront (.tif). May be repeated.",
        ),
    ] = None,
    spot_table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save every lenslet's spot as .csv.")
    ] = None,
    as_json: options.JsonOption = False,
) -> None:
    """Measure the wavefront of each frame as Zernike coefficients."""
    protect_inputs([*(outputs or []), spot_table], [*images, reference, dark, calibration])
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
        exports = [open_files.enter_context(files.open_export(path)) for path in outputs or []]
        if spot_table is not None:
            exports.append(open_files.enter_context(files.open_spot_table(spot_table)))
        dark_frame = options.read_mean(dark)
        settings: dict[str, Any] = {
            "reference": options.reference_spots(reference, dark_frame, threshold),
            "sensor": sensor,
            "calibration": saved,
            "dark": dark_frame,
            "threshold": threshold,
            "pupil": pupil,
            "method": method,
            "degree": degree,
            "fit_degree": fit_degree,
        }
        batch = open_files.enter_context(Batch(images, frame))
        for stack, numbers in batch:
            settings["backend"] = backend_for_run(backend, max(len(numbers), len(images)))
            if batch.succeeded and not as_json:
                print()
            show = print_json if as_json else _table(stack, numbers)
            with closing(_outcomes(stack, numbers, settings)) as outcomes:
                for number, result in outcomes:
                    if isinstance(result, ShzernError):
                        batch.fail(result, stack, number)
                        continue
                    source = str(stack.source(number))
                    record = measurement_record(result, unit=unit, source=source, frame=number)
                    for export in exports:
                        export(result, record)
                    show(record)
                    batch.succeed()


def _outcomes(
    stack: FrameStack, numbers: Sequence[int], settings: dict[str, Any]
) -> Generator[tuple[int, Measurement | ShzernError], None, None]:
    """Each frame's number with its result, or with the reason why it has none."""
    saved = settings["calibration"]
    reference = settings["reference"] or (saved and saved.reference)
    # A stack of the wrong size is refused by its first frame, not by each of thousands.
    if len(numbers) == 1 or (reference and reference.frame_shape != stack.shape[1:]):
        try:
            yield numbers[0], measurement.measure(stack.frame(numbers[0]), **settings)
        except ShzernError as problem:
            yield numbers[0], problem
        return
    with closing(measurement.measure_series(stack, **settings)) as series:
        for each in series:
            if outcome := each.measurement or each.error:
                yield each.index, outcome


def _table(stack: FrameStack, numbers: Sequence[int]) -> Callable[[Record], None]:
    if len(numbers) > 1:
        return SeriesTable(str(stack.path)).add
    return partial(print_measurement, frame_label(stack, numbers[0]))
