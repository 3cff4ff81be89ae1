"""Reading back our own exports: JSON, and the table of a long series."""

import csv
import io
import json
from collections import defaultdict
from typing import Any

from napari_shzern.files.base.questions import choose, label_results
from napari_shzern.files.base.spreadsheet import delimiter_of
from napari_shzern.files.coefficients.columns import Row, whole_number
from napari_shzern.files.coefficients.listing import Entry, Listing
from napari_shzern.files.coefficients.statements import Stated, stated_in_notes, unit_named
from napari_shzern.files.exports.records import EXPORT_VERSION
from napari_shzern.problems import InputError, require_finite, require_positive


def read_json(text: str, key: str | None) -> Listing:
    """One result of a .json export, or of the lines that `--json` prints."""
    try:
        records = _records(text)
        names = ("source", "frame", "method")
        results = {tuple(str(each.get(name, "")) for name in names): each for each in records}
        if len(results) < len(records):
            results = {(str(place),): each for place, each in enumerate(records)}
        return _listing(choose(label_results(results), key, "results"))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"the JSON is damaged or truncated ({error})") from error
    except InputError:
        raise
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError("the JSON is not a list of coefficients as shzern exports it") from error


def rows_of_long_export(text: str, key: str | None) -> list[Row] | None:
    """Our own table of a long series, with all rows blanked but one result's; else None."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter_of(text)[0])
    header = next(reader)
    if header[:5] != ["format", "version", "source", "frame", "method"]:
        return None
    lines = text.split("\n")
    places = defaultdict(list)
    start = reader.line_num
    try:
        for row in reader:
            if len(row) >= len(header):
                places[tuple(row[2:5])].append((start, reader.line_num))
            elif any(row):
                raise InputError(f"line {reader.line_num} breaks off")
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is damaged") from error
    chosen = choose(label_results(places), key, "results")
    rows: list[Row] = [header, *([[]] * (chosen[-1][1] - 1))]
    for start, stop in chosen:
        rows[stop - 1] = next(csv.reader(["\n".join(lines[start:stop])], reader.dialect))
    return rows


def require_version(version: object) -> None:
    """Refuse an export from a later release, whose numbers might mean something else."""
    if whole_number(str(version)) not in range(1, EXPORT_VERSION + 1):
        raise InputError(
            f"the export has format version {version}, but this release reads up to version "
            f"{EXPORT_VERSION}; update napari-shzern"
        )


def _records(text: str) -> list[Any]:
    decoder, rest = json.JSONDecoder(), text.strip()
    records: list[Any] = []
    place = 0
    while place < len(rest):
        document, place = decoder.raw_decode(rest, place)
        while rest[place : place + 1].isspace():
            place += 1
        if "measurements" in document:
            require_version(document.get("version"))
        shared = {name: value for name, value in document.items() if name.startswith("normali")}
        records.extend(shared | each for each in document.get("measurements", [document]))
    if not records:
        raise InputError("the export holds no measurement")
    return records


def _listing(record: Any) -> Listing:
    entries = []
    for number, mode in enumerate(record["coefficients"], start=1):
        n, m = (whole_number(str(mode[name])) for name in "nm")
        if n is None or m is None:
            raise InputError(f"at coefficient {number}, n and m must be whole numbers")
        value = None if mode["value"] is None else require_finite("value", mode["value"])
        entries.append(Entry(f"coefficient {number}", (n, m), value))
    wavelength = record.get("sensor", {}).get("wavelength_nm")
    stated = Stated(
        frozenset([unit_named(record["unit"])] if "unit" in record else []),
        wavelength_nm=None if wavelength is None else require_positive("wavelength", wavelength),
    )
    normalisation = record.get("normalisation", record.get("normalization", ""))
    return Listing(entries, stated | stated_in_notes([f"normalisation: {normalisation}"]))
