"""Measurements as CSV, JSON and TIFF files that say what their numbers mean."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from napari_shzern.files.base.atomic import PathLike, write_atomically
from napari_shzern.files.base.paths import as_path
from napari_shzern.files.base.plain_data import Record
from napari_shzern.files.exports import layouts
from napari_shzern.files.exports.growing import GrowingCsv, GrowingJson, GrowingTiff
from napari_shzern.files.exports.records import measurement_record
from napari_shzern.measurement import Measurement
from napari_shzern.problems import InputError
from napari_shzern.zernike import Unit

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
    """Save coefficients or the wavefront. If saving fails, a file already there stays whole.

    Parameters
    ----------
    results
        One measurement, or several.
    path
        A .csv or .json for the coefficients, or a .tif for the wavefront.
    unit
        "um", "nm", "rad" or "waves".
    source
        The image's name.
    frames
        Each result's frame number. By default each method's results count from 0.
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
    """Save a table with a row for each lenslet, in pixels.

    Parameters
    ----------
    results
        One measurement, or several.
    path
        A .csv.
    source, frames
        As for `export_measurement`.
    """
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
    """Save each result's `zonal_map` as a page of a TIFF.

    Parameters
    ----------
    results
        One measurement, or several.
    path
        A .tif.
    unit
        "um", "nm", "rad" or "waves".
    source, frames
        As for `export_measurement`.
    """
    _require_suffix(path, "a zonal map", ".tif", ".tiff")
    _export_whole(open_zonal_maps, results, path, unit, source, frames)


@contextmanager
def open_zonal_maps(path: PathLike) -> Iterator[Export]:
    """As `export_zonal_map`, for results as they come. A map's warnings join its record's."""
    _require_suffix(path, "a zonal map", ".tif", ".tiff")
    with closing(GrowingTiff(path)) as stack:
        yield lambda result, record: stack.add(*layouts.zonal_page(result, record))


@contextmanager
def open_export(path: PathLike) -> Iterator[Export]:
    """As `export_measurement`, for results as they come: the file is whole after each."""
    suffix = _require_suffix(path, "a measurement", ".csv", ".json", ".tif", ".tiff")
    if suffix == ".csv":
        with closing(GrowingCsv(path)) as table:
            yield lambda _, record: table.add(layouts.coefficient_rows(record))
    elif suffix == ".json":
        header = layouts.header("coefficients") | layouts.CONVENTIONS
        with closing(GrowingJson(path, header, "measurements")) as document:
            yield lambda _, record: document.add(record)
    else:
        with closing(GrowingTiff(path)) as stack:
            yield lambda result, record: stack.add(*layouts.wavefront_page(result, record))


@contextmanager
def open_spot_table(path: PathLike) -> Iterator[Export]:
    """As `export_spots`, for results as they come."""
    _require_suffix(path, "a spot table", ".csv")
    with closing(GrowingCsv(path)) as table:
        yield lambda result, record: table.add(layouts.lenslet_rows(result, record))


@contextmanager
def open_detection_table(path: PathLike) -> Iterator[Callable[[Record], None]]:
    """A .csv table of the spots of unpaired frames, which takes each `spots_record`."""
    _require_suffix(path, "a spot table", ".csv")
    with closing(GrowingCsv(path)) as table:
        yield lambda record: table.add(layouts.detection_rows(record))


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
