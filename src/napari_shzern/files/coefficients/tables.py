"""Coefficients in a table with a row for each mode: ours, Thorlabs' or anyone's."""

import re
from collections import defaultdict

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.numbers import is_comment
from napari_shzern.files.base.questions import choose, label_results
from napari_shzern.files.base.spreadsheet import cell, parse_number
from napari_shzern.files.coefficients.columns import (
    Columns,
    Row,
    find_columns,
    whole_number,
)
from napari_shzern.files.coefficients.exported import require_version
from napari_shzern.files.coefficients.listing import Entry, Listing
from napari_shzern.files.coefficients.statements import (
    UNIT,
    Stated,
    stated_in_label,
    stated_in_notes,
    unit_named,
)
from napari_shzern.problems import InputError
from napari_shzern.zernike import CONVENTIONS, Mode, Unit, index_mode

# Rows with their line numbers.
_Lines = list[tuple[int, Row]]

_SUMMARY = re.compile(
    r"(total|sum|rms|pv|p-v|peak.to.valley|mean|strehl|wavelength|pupil|fit error)\b"
)
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_NO_TABLE = (
    'no coefficients were found; type them as "2,0=1.5 3,-1=0.2", or give a table with the '
    "columns n, m and value"
)


def read_table(rows: list[Row], key: str | None, *, semicolons: bool) -> Listing:
    """The table's entries. `key` picks among several results or several columns of values."""
    columns = find_columns(rows) or _unlabelled_columns(rows)
    lines, notes = _sort_rows(rows, columns)
    # Other columns have other units.
    notes = [row for row in notes if row and columns.labels not in (row, row[1:])]
    lines = _one_result(lines, columns, key)
    candidates = columns.values([row for _, row in lines[:20]])
    if not candidates:
        raise InputError("the table has no column of values")
    value = choose(
        {columns.labels[k] or str(k + 1): k for k in candidates}, key, "columns of values"
    )
    if len({columns.labels[k] for k in candidates}) < len(candidates):
        raise InputError("several columns of values have the same heading")
    require_one_decimal_mark([(k, cell(row, value)) for k, row in lines], semicolons=semicolons)
    heading = stated_in_label(columns.labels[value])
    entries = [_entry(line, row, columns, value) for line, row in lines]
    for entry in entries:
        if heading.unit and entry.unit not in (None, heading.unit):
            raise InputError(
                f"at {entry.place}, the value is in {entry.unit}, but its column is headed "
                f"{columns.labels[value]!r}"
            )
    stated = (
        _stated_in_cells(lines[0][1], columns)
        | heading
        | stated_in_notes([columns.labels[columns.mode[0]]])
        | stated_in_notes([cell(columns.labels, columns.numbered_by("fringe"))])
        | _stated_below_header(rows[columns.line + 1 : lines[0][0] - 1], value)
        | stated_in_notes(" ".join(row) for row in notes)
    )
    return Listing(entries, stated)


def _unlabelled_columns(rows: list[Row]) -> Columns:
    """With no header, three numbers are n, m and the value, and two an index and the value."""
    for line, row in enumerate(rows):
        if _has_other_delimiter(row):
            raise InputError(f"line {line + 1} has another delimiter than the rest of the table")
        if len(row) > 1 and not is_comment(row):
            labels = ["index", "value"] if len(row) == 2 else ["n", "m", "value"]
            columns = Columns(line - 1, labels, tuple(range(len(labels) - 1)))
            if columns.mode_of(row) is None:
                continue
            above = next((above for above in reversed(rows[:line]) if above), [])
            if len(row) > 3 or (len(above) == len(row) > 2 and not is_comment(above)):
                raise InputError("the table's columns are not known; head them n, m and value")
            return columns
    raise InputError(_NO_TABLE)


def _sort_rows(rows: list[Row], columns: Columns) -> tuple[_Lines, list[Row]]:
    """The rows that give a mode, and the notes around them. Anything in between is an error."""
    lines, notes = [], rows[: columns.line + 1]
    for line, row in enumerate(rows[columns.line + 1 :], start=columns.line + 2):
        if not row:
            continue
        label = folded(next(filter(None, row), ""))
        if is_comment(row) or label.rstrip(":") in _TOTALS:
            notes.append(row)
        elif columns.mode_of(row) is not None:
            if len(row) > len(columns.labels) and re.match(r"\d", row[len(columns.labels)]):
                raise InputError(
                    f"line {line} has more cells than the table has columns; if it holds decimal "
                    "commas, save it with semicolons"
                )
            lines.append((line, row))
        elif is_summary(row) or not _has_numbers(row):
            notes.append(row)
        else:
            raise InputError(f"line {line} ({', '.join(row)[:60]}) does not give a mode")
    return lines, notes


def is_summary(row: Row) -> bool:
    """Whether the row gives a total or another figure for the whole wavefront."""
    label = folded(next(filter(None, row), ""))
    return label.rstrip(":") in _TOTALS or bool(_SUMMARY.match(label))


def _has_numbers(row: Row) -> bool:
    return any(split_unit(text)[0] is not None for text in row) or _has_other_delimiter(row)


def _has_other_delimiter(row: Row) -> bool:
    return len(row) == 1 and bool(re.fullmatch(r"\d+([\s,;|]+[-+.\deE]+){2,}", row[0]))


def _one_result(lines: _Lines, columns: Columns, key: str | None) -> _Lines:
    """The lines of one frame and method, where an export holds several."""
    if "shzern" in folded(cell(lines[0][1], columns.named("format"))):
        require_version(cell(lines[0][1], columns.named("version")))
    identity = [columns.named(name) for name in ("source", "frame", "method")]
    results = defaultdict(list)
    for line, row in lines:
        results[tuple(cell(row, k) for k in identity)].append((line, row))
    return choose(label_results(results), key, "results")


def _stated_in_cells(row: Row, columns: Columns) -> Stated:
    convention = cell(row, columns.named("convention"))
    normalisation = cell(row, columns.named("normalisation", "normalization"))
    wavelength = parse_number(cell(row, columns.named("wavelength nm")))
    said = stated_in_notes([convention, f"normalisation: {normalisation}"])
    return Stated(wavelength_nm=wavelength) | said


def _stated_below_header(rows: list[Row], value: int) -> Stated:
    """A second header row often holds the units."""
    cells = (folded(cell(row, value)) for row in rows)
    return stated_in_notes(text for text in cells if re.fullmatch(rf"\W*{UNIT}\W*", text))


def _entry(line: int, row: Row, columns: Columns, value: int) -> Entry:
    mode = columns.mode_of(row)
    assert mode is not None
    try:
        number, unit = value_and_unit(
            cell(row, value), blank_is_unknown=columns.named("format") is not None
        )
        if named := cell(row, columns.named("unit", "units")):
            if unit not in (None, unit_named(named)):
                raise InputError(f"the value is in {unit}, but its unit is given as {named}")
            unit = unit_named(named)
        if isinstance(mode, tuple):
            _require_same_mode(mode, row, columns)
    except InputError as problem:
        raise InputError(f"at line {line}, {problem}") from problem
    return Entry(
        f"line {line}", mode, number, unit, cell(row, columns.named("name", "mode", "aberration"))
    )


def value_and_unit(
    text: str, *, blank_is_unknown: bool = False
) -> tuple[float | None, Unit | None]:
    """A cell's value, which is None where it is unknown, and any unit after it."""
    if folded(text) == "unknown" or (blank_is_unknown and not text):
        return None, None
    number, suffix = split_unit(text)
    if number is None:
        raise InputError(f"the value {text!r} is not a number" if text else "the value is missing")
    return number, unit_named(suffix) if suffix else None


def split_unit(text: str) -> tuple[float | None, str]:
    """The number in a cell, if any, and the unit after it."""
    number, suffix, *_ = *re.split(rf"({UNIT})$", folded(text)), ""
    return parse_number(number), suffix


def _require_same_mode(mode: Mode, row: Row, columns: Columns) -> None:
    """Tables by Noll or Fringe index often list m without its sign, which must not pass."""
    for convention in CONVENTIONS[1:]:
        index = whole_number(cell(row, columns.numbered_by(convention)))
        if index is not None and 0 < index < 1000 and (convention, index) != ("fringe", 37):
            expected = index_mode(index, convention)
            if expected != mode:
                raise InputError(f"{convention} index {index} is {expected}, but n, m say {mode}")


def require_one_decimal_mark(values: list[tuple[int, str]], *, semicolons: bool) -> None:
    """Refuse 1,234 or 1.234 where the other values do not show which mark is decimal."""
    texts = [(line, re.sub(rf"\s*{UNIT}$", "", folded(text))) for line, text in values]
    marks = {
        mark
        for _, text in texts
        if not _THOUSANDS_OR_DECIMAL.fullmatch(text)
        for mark in re.findall(r"[.,]", text)[-1:]
    }
    for line, text in texts:
        found = _THOUSANDS_OR_DECIMAL.fullmatch(text)
        if found and marks != {found[1]} and (marks or (found[1] == "," and not semicolons)):
            raise InputError(
                f"at line {line}, {text} could hold a decimal mark or a thousands separator; "
                "save the table with decimal points and no separators"
            )
