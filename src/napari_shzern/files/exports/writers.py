"""Measurements as CSV, JSON and TIFF files that say what their numbers mean."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

import numpy as np

from napari_shzern.files.base.atomic import PathLike, write_atomically
from napari_shzern.files.base.paths import as_path
from napari_shzern.files.base.plain_data import Record, warning_records
from napari_shzern.files.exports.growing import GrowingCsv, GrowingJson, GrowingTiff
from napari_shzern.files.exports.records import EXPORT_VERSION, measurement_record
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement, zonal_map
from napari_shzern.problems import InputError
from napari_shzern.spots import flag_names
from napari_shzern.wavefront import wavefront_map
from napari_shzern.zernike import Unit, unit_factor

_AXES = "x right and y up with row 0 at the top"
_CONVENTIONS = {
    "normalisation": "unit RMS",
    "convention": "ANSI",
    "axes": f"{_AXES} and then turned by the sensor's rotation_deg and mirrored",
}
# The columns of version 1 keep their places.
_LENSES = ("pixel_size_um", "focal_length_mm", "wavelength_nm", "pitch_um")
# Every map spans its own pupil with this many samples, so that a series is one stack.
_MAP_SIZE = 256

# Takes a measurement, and its record from `measurement_record`, which sets the unit.
Export = Callable[[Measurement, Record], None]


def export_measurement(
    results: Measurement | Iterable[Measurement],
    path: PathLike,
    *,
    unit: Unit = "um",
    source: str = "",
    frames: Iterable[int] | None = None,
) -> None:
    """Save coefficients as .csv or .json, or the wavefront as .tif, by the suffix of `path`.

    `source` names the image, and `frames` gives each result's frame number. By default each
    method's results count from 0.
    """
    _require_suffix(path, "a measurement", ".csv", ".json", ".tif", ".tiff")
    _export_whole(open_export, results, path, unit, source, frames)


def export_spots(
    results: Measurement | Iterable[Measurement],
    path: PathLike,
    *,
    source: str = "",
    frames: Iterable[int] | None = None,
) -> None:
    """Save a .csv table with a row for each lenslet. The options are `export_measurement`'s."""
    _require_suffix(path, "a spot table", ".csv")
    _export_whole(open_spot_table, results, path, "um", source, frames)


def export_zonal_map(
    results: Measurement | Iterable[Measurement],
    path: PathLike,
    *,
    unit: Unit = "um",
    source: str = "",
    frames: Iterable[int] | None = None,
) -> None:
    """Save each result's `zonal_map` as a page of a .tif, with `export_measurement`'s options."""
    _require_suffix(path, "a zonal map", ".tif", ".tiff")
    _export_whole(open_zonal_maps, results, path, unit, source, frames)


@contextmanager
def open_zonal_maps(path: PathLike) -> Iterator[Export]:
    """As `export_zonal_map`, for results as they come. A map's warnings join its record's."""
    _require_suffix(path, "a zonal map", ".tif", ".tiff")
    with closing(GrowingTiff(path)) as stack:
        yield lambda result, record: _add_zonal_map(stack, result, record)


@contextmanager
def open_export(path: PathLike) -> Iterator[Export]:
    """As `export_measurement`, for results as they come: the file is whole after each."""
    suffix = _require_suffix(path, "a measurement", ".csv", ".json", ".tif", ".tiff")
    if suffix == ".csv":
        with closing(GrowingCsv(path)) as table:
            yield lambda _, record: table.add(_coefficient_rows(record))
    elif suffix == ".json":
        header = _header("coefficients") | _CONVENTIONS
        with closing(GrowingJson(path, header, "measurements")) as document:
            yield lambda _, record: document.add(record)
    else:
        with closing(GrowingTiff(path)) as stack:
            yield lambda result, record: _add_map(stack, result, record)


@contextmanager
def open_spot_table(path: PathLike) -> Iterator[Export]:
    """As `export_spots`, for results as they come."""
    _require_suffix(path, "a spot table", ".csv")
    with closing(GrowingCsv(path)) as table:
        yield lambda result, record: table.add(_lenslet_rows(result, record))


@contextmanager
def open_detection_table(path: PathLike) -> Iterator[Callable[[Record], None]]:
    """A .csv table of the spots of unpaired frames, which takes each `spots_record`."""
    _require_suffix(path, "a spot table", ".csv")
    table = GrowingCsv(path)

    def add(record: Record) -> None:
        start = _header("spots") | _pick(record, "source", "frame")
        table.add(start | spot | {"flags": " ".join(spot["flags"])} for spot in record["spots"])

    with closing(table):
        yield add


def _export_whole(
    opener: Callable[[PathLike], AbstractContextManager[Export]],
    results: Measurement | Iterable[Measurement],
    path: PathLike,
    unit: Unit,
    source: str,
    frames: Iterable[int] | None,
) -> None:
    each = results if isinstance(results, Iterable) else [results]
    if not isinstance(frames, Iterable | None):
        raise InputError(f"`frames` must list a number for each result, such as [{frames!r}].")
    numbers = None if frames is None else iter(frames)
    counts: Counter[str] = Counter()
    with write_atomically(path) as temporary:
        with opener(temporary) as add:
            for result in each:
                if not isinstance(result, Measurement):
                    raise InputError(
                        "An export takes results of `measure`, or a FrameResult's `measurement`, "
                        f"not {type(result).__name__}."
                    )
                frame = counts[result.method] if numbers is None else next(numbers, None)
                if frame is None:
                    raise InputError("An export takes measurements, with a frame number for each.")
                counts[result.method] += 1
                add(result, measurement_record(result, unit=unit, source=source, frame=frame))
        if not temporary.stat().st_size:
            raise InputError("There is no measurement to export.")


def export_kind(path: PathLike) -> str:
    """The kind of file that `open_export` would write, as `require_replaceable` takes it."""
    suffix = _require_suffix(path, "a measurement", ".csv", ".json", ".tif", ".tiff")
    return "coefficients" if suffix in (".csv", ".json") else "wavefront"


def _require_suffix(path: PathLike, content: str, *allowed: str) -> str:
    suffix = as_path(path).suffix.lower()
    if suffix not in allowed:
        raise InputError(
            f"Cannot save {content} as {path}: end its name in {' or '.join(allowed)}."
        )
    return suffix


def _header(name: str) -> Record:
    version = EXPORT_VERSION if name in ("coefficients", "wavefront") else 1
    return {"format": f"napari-shzern {name}", "version": version}


def _pick(record: Record, *keys: str) -> Record:
    return {key: record[key] for key in keys}


def _coefficient_rows(record: Record) -> Iterator[Record]:
    """Each row says everything, so that the table survives sorting and filtering."""
    before = _header("coefficients") | _pick(record, "source", "frame", "method")
    after = (
        _pick(record, "unit", "rms", "pv", "spots_used", "residual_px", "degree", "fit_degree")
        | {"warnings": " ".join(warning["code"] for warning in record["warnings"])}
        | _CONVENTIONS
        | _pick(record["sensor"], *_LENSES)
        | {f"pupil_{name}": value for name, value in record["pupil"].items()}
        | _pick(record, "pupil_diameter_mm", "curvature_m", "is_flat", "strehl", "outliers_dropped")
        | {f"tilt_{axis}_mrad": value for axis, value in record["tilt_mrad"].items()}
        | record["refraction"]
        | record["sensor"]
    )
    return (before | coefficient | after for coefficient in record["coefficients"])


def _lenslet_rows(result: Measurement, record: Record) -> Iterator[Record]:
    lenslets = result.lenslets
    start = _header("lenslets") | _pick(record, "source", "frame", "method")
    pairs = {
        "": lenslets.spots_px,
        "reference_": lenslets.centres_px,
        "shift_": lenslets.displacements_px,
        "residual_": result.residuals_px,
    }
    columns = {
        f"{prefix}{axis}": values[:, place].tolist()
        for prefix, values in pairs.items()
        for place, axis in enumerate(("row", "col"))
    } | {
        "flux": lenslets.flux.tolist(),
        "lit_fraction": result.lit_fraction.tolist(),
        "used": np.asarray(result.used, dtype=int).tolist(),
        "flags": [" ".join(flag_names(flags)) for flags in lenslets.flags],
    }
    for cells in zip(*columns.values(), strict=True):
        yield start | dict(zip(columns, cells, strict=True))


def _add_map(stack: GrowingTiff, result: Measurement, record: Record) -> None:
    pupil, middle = result.pupil, (_MAP_SIZE - 1) / 2
    page = Pupil(middle, middle, _MAP_SIZE / 2, pupil.obscuration)
    step = pupil.radius / page.radius
    place = {"origin_px": [pupil.row - middle * step, pupil.col - middle * step], "step_px": step}
    stack.add(
        wavefront_map(result.frame_coefficients.to(record["unit"]), page).values,
        _header("wavefront") | _CONVENTIONS | place | record,
    )


def _add_zonal_map(stack: GrowingTiff, result: Measurement, record: Record) -> None:
    zonal = zonal_map(result)
    factor = unit_factor("um", record["unit"], result.sensor.wavelength_nm)
    place = {"axes": _AXES, "origin_px": zonal.origin_px, "step_px": zonal.step_px}
    record["warnings"] = [*record["warnings"], *warning_records(zonal.warnings)]
    about = _pick(record, "source", "frame", "unit", "pupil", "lattice", "sensor", "warnings")
    stack.add(zonal.values * factor, _header("zonal map") | place | about)
