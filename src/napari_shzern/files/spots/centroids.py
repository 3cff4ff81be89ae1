"""Tables of centroids: plain columns, our own spot tables, and Thorlabs' export."""

import math
import re
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Literal

import numpy as np

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.numbers import is_comment, is_mistyped, read_table_rows
from napari_shzern.files.base.paths import PathLike, as_path
from napari_shzern.files.base.questions import QuestionError, choose, errors_in, label_results
from napari_shzern.files.base.reading import read_start
from napari_shzern.files.base.spreadsheet import cell, parse_number, read_rows
from napari_shzern.files.base.workbooks import read_table_text
from napari_shzern.files.coefficients.exported import require_version
from napari_shzern.files.frames.formats.choice import is_text
from napari_shzern.files.frames.formats.stored import MIN_SIDE
from napari_shzern.files.spots import thorlabs
from napari_shzern.files.spots.columns import (
    NUMBERED,
    Columns,
    choose_headed,
    choose_unheaded,
    headed_pairs,
)
from napari_shzern.measurement import Centroids
from napari_shzern.problems import InputError, ShzernError

_Lines = list[tuple[int, list[str]]]

_LOST = ("", "nan", "-nan", "na", "n/a")
_TOTALS = re.compile(r"(grand )?totals?:?|sum|mean|average|sd|min|max")
_SAMPLED_LINES = 200


def content_of(path: PathLike) -> Literal["frames", "centroids", "slopes"]:
    """Whether a file is for `open_frames`, `read_centroids` or `read_slopes`.

    Whatever is not clearly one of the others is left to `open_frames`, and to its errors.
    """
    file = as_path(path)
    with suppress(ShzernError, OSError, ValueError):
        if file.suffix.lower() == ".has" or b"<haso_slopes" in read_start(file, 1024):
            return "slopes"
        if _as_array(file) is not None:
            return "centroids"
        if is_text(file):
            try:
                text = read_table_text(file)
            except QuestionError as several:
                text = read_table_text(file, several.choices[0])
            rows = read_rows("\n".join(text[: 2**18].split("\n")[:_SAMPLED_LINES]))
            counts = [count for row in rows if (count := len(_numeric(row))) > 1]
            narrow = len(counts) > 2 and np.median(counts) < MIN_SIDE
            if narrow or thorlabs.centroid_section(rows) is not None or _find_header(rows):
                return "centroids"
    return "frames"


def read_centroids(
    path: PathLike, columns: str | None = None, *, key: str | None = None, sheet: str | None = None
) -> Centroids:
    """A table of spot positions in pixels, for `measure` to take as its image or its reference.

    What the table leaves open is asked by a `QuestionError`, which names one of these options.

    Parameters
    ----------
    path
        A text file, an .xlsx workbook, or an NPY file of two or three columns.
    columns
        Where no headings name them: "xy" if the first counts pixels to the right and the second
        down, "rowcol" for the other way round, or, say, "x3y4" for other columns. In our table of
        lenslets, "reference" takes the reference spots.
    key
        One of several frames.
    sheet
        One of several sheets of an .xlsx workbook.

    Returns
    -------
    Centroids
        As (row, column) in pixels.
    """
    sets = read_centroid_sets(path, columns, sheet=sheet)
    with errors_in(path):
        return choose(sets, key, "frames")


def read_centroid_sets(
    path: PathLike, columns: str | None = None, *, sheet: str | None = None
) -> dict[str, Centroids]:
    """As `read_centroids`, for every frame of the table, by its key."""
    if not isinstance(columns, str | None):
        raise InputError(f'`columns` is a word such as "xy" or "rowcol", not {columns!r}.')
    rows = _as_array(as_path(path)) or read_table_rows(path, sheet)
    with errors_in(path):
        if (start := thorlabs.centroid_section(rows)) is not None:
            return {"": thorlabs.read_section(rows, start)}
        if "thorlabs shack-hartmann" in folded(" ".join(rows[0])):
            raise InputError("this Thorlabs export has no centroids; save the spots' centroids")
        return _read_table(rows, columns)


def _as_array(path: Path) -> list[list[str]] | None:
    """An NPY file of two or three columns, as the rows of a table."""
    if read_start(path, 6) == b"\x93NUMPY":
        with suppress(Exception):  # a damaged header fails in many ways, which open_frames names
            array = np.load(path, mmap_mode="r", allow_pickle=False)
            if array.ndim == 2 and array.shape[1] in (2, 3) and array.dtype.kind in "uif":
                return [list(map(str, row)) for row in array[:100_000].tolist()]
    return None


def _read_table(rows: list[list[str]], answer: str | None) -> dict[str, Centroids]:
    start, header = _find_header(rows) or (0, [])
    lines = [
        (k, row) for k, row in enumerate(rows[start:], start + 1) if row and not is_comment(row)
    ]
    lines = [(k, row) for k, row in lines if not _TOTALS.fullmatch(folded(row[0]))]
    labels = list(map(folded, header))
    columns = _choose_columns(rows, lines, labels, answer)
    # Titles stand above the first position and notes below the last, but nothing between.
    placed = [k for k, (_, row) in enumerate(lines) if _gives_position(row, columns)]
    if not placed:
        raise InputError("no centroids are listed")
    names = [labels.index(n) for n in ("source", "frame", "slice", "method") if n in labels]
    groups = defaultdict(list)
    for line, row in lines[placed[0] : placed[-1] + 1]:
        groups[tuple(cell(row, k) for k in names)].append(_values(line, row, columns))
    sets = {}
    for key, values in label_results(groups).items():
        table = np.array(values)
        known = np.isfinite(table[np.isfinite(table[:, 0]), 2]).all()
        sets[key] = Centroids(table[:, :2], table[:, 2] if known else None)
    return sets


def _choose_columns(
    rows: list[list[str]], lines: _Lines, labels: list[str], answer: str | None
) -> Columns:
    if numbered := NUMBERED.fullmatch(answer or ""):
        return Columns(int(numbered[2]) - 1, int(numbered[1]) - 1)
    if answer == "reference" and "reference_row" not in labels:
        raise InputError("there are no reference spots: only a measurement's spot table has them")
    if labels:
        first = dict(zip(labels, lines[0][1], strict=False)) if lines else {}
        if "shzern" in folded(first.get("format", "")):
            require_version(first.get("version"))
        pairs = headed_pairs(labels)
        if "reference_col/reference_row" in pairs and "col/row" in pairs:
            if answer == "reference":
                reference = pairs["reference_col/reference_row"]
                return Columns(reference.row, reference.col)
            del pairs["reference_col/reference_row"]
        return choose_headed(pairs, answer)
    counts = Counter(column for _, row in lines for column in _numeric(row))
    numeric = sorted(k for k, count in counts.items() if 2 * count >= max(counts.values()))
    if len(numeric) > 2:
        first_column = [
            n for _, row in lines if (n := parse_number(cell(row, numeric[0]))) is not None
        ]
        # A column that numbers the spots has whole numbers, and none of them twice.
        if len(set(first_column)) == len(first_column) and not np.mod(first_column, 1).any():
            numeric = numeric[1:]
    titles = " ".join(" ".join(row) for row in rows[:_SAMPLED_LINES] if not _numeric(row))
    return choose_unheaded(numeric, answer, titles)


def _find_header(rows: list[list[str]]) -> tuple[int, list[str]] | None:
    """The headings that name positions, and the number of the row after them."""
    for place, row in enumerate(rows[:_SAMPLED_LINES]):
        if not row or _numeric(row):
            continue
        below = next(
            (other for other in rows[place + 1 : place + 9] if len(_numeric(other)) > 1), []
        )
        # NumPy sets a heading off with "# ", and with spaces whatever parts the columns.
        header = row[1:] if row[0] in ("#", "%") and len(row) > len(below) else row
        header = header[0].lstrip("#% ").replace(",", " ").split() if len(header) == 1 else header
        if headed_pairs(header) and (len(header) == len(below) or len(header) > len(below) > 2):
            units = rows[place + 1] if not _numeric(rows[place + 1]) else []
            if len(units) == len(header) and not is_comment(units):
                header = [
                    f"{name} {unit}".strip() for name, unit in zip(header, units, strict=True)
                ]
            if headed_pairs(header):
                return place + 1, header
    return None


def _gives_position(row: list[str], columns: Columns) -> bool:
    """Whether it does, or was meant to."""
    cells = [cell(row, columns.row), cell(row, columns.col)]
    numbers = [parse_number(text) is not None for text in cells]
    return all(numbers) or (any(numbers) and is_mistyped(cells[numbers.index(False)]))


def _values(line: int, row: list[str], columns: Columns) -> list[float]:
    cells = [cell(row, columns.row), cell(row, columns.col)]
    position = [math.nan if text.lower() in _LOST else parse_number(text) for text in cells]
    if position[0] is None or position[1] is None or (not all(cells) and any(cells)):
        raise InputError(f"line {line} ({', '.join(row)[:60]}) does not give a position")
    flux = parse_number(cell(row, columns.flux))
    return [position[0], position[1], math.nan if flux is None else flux]


def _numeric(row: list[str]) -> list[int]:
    return [k for k, text in enumerate(row[:100]) if parse_number(text) is not None]
