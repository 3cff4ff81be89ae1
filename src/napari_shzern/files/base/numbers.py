"""A block of numbers in a table, with its headings, amid titles, notes and a footer."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.paths import PathLike
from napari_shzern.files.base.spreadsheet import parse_number, read_rows
from napari_shzern.files.base.workbooks import read_table_text
from napari_shzern.problems import FileError, InputError

# A spreadsheet's errors, such as #DIV/0! and #N/A, are not comments.
COMMENT_MARK = r"#(?![A-Z/0]+[!?]|N/?[AV]\b)"
_COMMENT = re.compile(f"{COMMENT_MARK}|%|//")
_MISTYPED = re.compile(
    r"|#\S+|n/?a|[-+]?(nan|inf)|[\d.,]*\d[^\d\s][\d.,]*|[^\d\s][\d.,]+|[OIl]"
    r"|[^\W\d]+\.? ?[-+]?(0|\d*[.,]\d+)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class NumberBlock:
    """`numbers` fill these `lines` and `columns` of the file; `headings` are the rows above."""

    numbers: Floats
    lines: list[int]
    columns: list[int]
    headings: list[list[str]]  # folded

    @property
    def labels(self) -> list[list[str]]:
        """Each row of headings, as the cells that stand above the numbers."""
        return [[row[k] if k < len(row) else "" for k in self.columns] for row in self.headings]


def read_number_block(path: PathLike, what: str, sheet: str | None = None) -> NumberBlock:
    """The columns that are mostly numbers. A row among them that lacks one is an error."""
    return number_block(read_table_rows(path, sheet), path, what)


def is_comment(row: list[str]) -> bool:
    """Whether the row is marked as one. A spreadsheet's errors, such as #N/A, are not."""
    return bool(row and _COMMENT.match(row[0]))


def is_mistyped(cell: str) -> bool:
    """Whether a cell with no number was meant to hold one, unlike a title or a total."""
    return bool(_MISTYPED.fullmatch(cell))


def read_table_rows(path: PathLike, sheet: str | None = None) -> list[list[str]]:
    """The cells of each line of a text file or a workbook."""
    text = read_table_text(path, sheet)
    try:
        return read_rows(text)
    except InputError as problem:
        raise FileError(f"In {path}, {problem}.") from None


def number_block(table: list[list[str]], path: PathLike, what: str) -> NumberBlock:
    """As `read_number_block`, for the rows of the file at `path`."""
    rows = {line: row for line, row in enumerate(table, start=1) if row}
    found = {
        line: {
            k: number for k, cell in enumerate(row) if (number := parse_number(cell)) is not None
        }
        for line, row in rows.items()
        if not is_comment(row)
    }
    counts = Counter(column for numbers in found.values() for column in numbers)
    columns = sorted(column for column in counts if 2 * counts[column] >= max(counts.values()))
    full = [line for line, numbers in found.items() if columns and numbers.keys() >= set(columns)]
    if not full:
        raise FileError(f"{path} holds no rows of numbers, so it is no {what}.")

    def is_worded(line: int) -> bool:
        first, *others = columns
        if first in found[line]:
            return False
        rest_fits = bool(others) and found[line].keys() >= set(others)
        return not (rest_fits and is_mistyped(rows[line][first]))

    worded = list(filter(is_worded, found))
    before = max((line for line in worded if line < full[0]), default=0)
    after = min((line for line in worded if line > full[-1]), default=math.inf)
    block = [line for line in found if before < line < after]
    if lacking := set(block).difference(full):
        text = " ".join(rows[min(lacking)])[:40]
        raise FileError(f"Line {min(lacking)} of {path} lacks a number: {text!r}.")
    numbers = np.array([[found[line][column] for column in columns] for line in block])
    if len(huge := np.flatnonzero(np.isinf(numbers).any(axis=1))):
        raise FileError(f"Line {block[huge[0]]} of {path} holds a number that is too large.")
    headings = [list(map(folded, row)) for line, row in rows.items() if line < block[0]]
    return NumberBlock(numbers, block, columns, headings)
