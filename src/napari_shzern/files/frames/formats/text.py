"""A frame as a matrix of numbers: ImageJ's text images, CSV files and sheets of a workbook."""

import csv
import re
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from napari_shzern.arrays import Floats, Frame
from napari_shzern.files.base.numbers import is_comment
from napari_shzern.files.base.reading import read_start, read_text
from napari_shzern.files.base.spreadsheet import parse_number
from napari_shzern.files.base.workbooks import read_sheets
from napari_shzern.files.frames.formats.stored import MIN_SIDE, Stored
from napari_shzern.problems import FileError

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_CELLS = 2 * MIN_SIDE
_TRIED_LINES = 1000
_NO_VALUE = ("nan", "+nan", "-nan")
_THOUSANDS_OR_DECIMAL = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")

_Line = tuple[int, str]


def open_text(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The matrix in a text file, or in each sheet of a workbook."""
    texts = read_sheets(path) if read_start(path, 2) == b"PK" else {"image": read_text(path)}
    frames = {name: _matrix(text, path) for name, text in texts.items()}
    found = {name: _stored(frame) for name, frame in frames.items() if frame is not None}
    if not found:
        raise FileError(
            f"{path} is in no format that holds frames: a text image has at least {MIN_SIDE} rows "
            f"of {MIN_SIDE} numbers."
        )
    return found


def _stored(frame: Frame) -> Stored:
    return Stored((1, frame.shape[0], frame.shape[1]), lambda _: frame.copy())


def _matrix(text: str, path: Path) -> Frame | None:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip('\t ,;|"') and not is_comment([line.lstrip()])
    ]
    # The lines of a matrix are long, and titles and footers are few.
    tried = [line for _, line in lines[:_TRIED_LINES] if len(line) >= 2 * MIN_SIDE - 1]
    if len(tried) < MIN_SIDE:
        return None
    votes = {each: sum(_is_row(line, each) for line in tried[-MIN_SIDE:]) for each in _DELIMITERS}
    if not any(votes.values()):
        votes = {each: int(_is_row(tried[len(tried) // 2], each)) for each in _DELIMITERS}
    delimiter = max(votes, key=votes.__getitem__)
    if not votes[delimiter]:
        return None
    first = next(k for k, (_, line) in enumerate(lines) if _is_row(line, delimiter))
    last = next(k for k in reversed(range(len(lines))) if _ends_matrix(lines[k][1], delimiter))
    values = _without_labels(_numbers(lines[first : last + 1], delimiter, path))
    if min(values.shape) < MIN_SIDE:
        return None
    _require_plain_marks(lines[first : last + 1], delimiter, values, path)
    whole = np.isfinite(values).all() and not np.modf(values)[0].any()
    if whole and values.min() >= 0 and values.max() < 2**16:
        return values.astype(np.uint8 if values.max() < 2**8 else np.uint16)
    return values


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.replace('"', "").split()
    line = line.rstrip(f" {delimiter}")
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _number(cell: str) -> float | None:
    return np.nan if cell.strip().lower() in _NO_VALUE else parse_number(cell)


def _is_row(line: str, delimiter: str) -> bool:
    """Whether nearly all of its first cells are numbers."""
    cells = _cells(line[: 40 * _SAMPLED_CELLS], delimiter)[:_SAMPLED_CELLS]
    return sum(_number(cell) is not None for cell in cells) >= max(MIN_SIDE, len(cells) - 2)


def _ends_matrix(line: str, delimiter: str) -> bool:
    """A last row may be cut short, which must not pass for a footer; a row of totals is one."""
    cells = [cell for cell in _cells(line, delimiter)[:_SAMPLED_CELLS] if cell.strip()]
    if re.fullmatch(r"(grand )?totals?:?|sum|mean|average", cells[0].strip().lower()):
        return False
    return _is_row(line, delimiter) or all(_number(cell) is not None for cell in cells)


def _numbers(lines: list[_Line], delimiter: str, path: Path) -> Floats:
    """Every cell's number. A first or last column with none, of labels or notes, is left out."""
    rows = [_cells(line, delimiter) for _, line in lines]
    upwards = range(len(rows) // 2, -1, -1)
    middle = next(rows[k] for k in upwards if _is_row(lines[k][1], delimiter))
    numeric = [k for k, cell in enumerate(middle) if _number(cell) is not None]
    start, stop = numeric[0], numeric[-1] + 1
    values = np.empty((len(rows), stop - start))
    for place, ((number, _), row) in enumerate(zip(lines, rows, strict=True)):
        cells = row[start:stop]
        if place == 0 and not cells[0].strip():  # the corner between two sets of labels
            cells[0] = "nan"
        if len(cells) != stop - start or any(
            _number(c) is not None for c in row[:start] + row[stop:]
        ):
            count = sum(_number(cell) is not None for cell in row)
            raise FileError(
                f"Line {number} of {path} has {count} numbers where others have {stop - start}, so "
                "the image is truncated or damaged."
            )
        with suppress(ValueError):
            values[place] = cells
            continue
        parsed = list(map(_number, cells))
        if None in parsed:
            cell = cells[parsed.index(None)]
            raise FileError(f"Line {number} of {path} has {cell[:20]!r} where a number is due.")
        values[place] = parsed
    return values


def _without_labels(values: Floats) -> Floats:
    """Less a first row and a first column that only count the pixels, or give their positions."""

    def counts(line: Floats) -> bool:
        steps = np.diff(np.nan_to_num(line[1:], posinf=0, neginf=0))
        return len(steps) > 1 and bool(steps[0]) and np.allclose(steps, steps[0], rtol=0.01, atol=0)

    top = counts(values[0]) and not counts(values[1 % len(values)])
    left = counts(values[:, 0]) and not counts(values[:, 1])
    return values[int(top) :, int(left) :]


def _require_plain_marks(lines: list[_Line], delimiter: str, values: Floats, path: Path) -> None:
    """Refuse 1,234 among whole numbers below 1000, where it is more likely a thousand and more."""
    fractions = np.nan_to_num(np.modf(values)[0])
    if not fractions.any() or np.nanmax(values) >= 1000:
        return
    first = None
    for number, line in lines:
        cells = " ".join(_cells(line, delimiter))
        if re.search(r"[.,]", _THOUSANDS_OR_DECIMAL.sub("", cells)):
            return
        first = first or ((found := _THOUSANDS_OR_DECIMAL.search(cells)) and (number, found[0]))
    if first and np.mean(fractions == 0) > 0.1:
        raise FileError(
            f"At line {first[0]} of {path}, {first[1]} could hold a decimal mark or a thousands "
            "separator; save the image with no separators."
        )
