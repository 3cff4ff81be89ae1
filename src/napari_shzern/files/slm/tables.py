"""An SLM's response as text: makers' lookup tables, and phase measured against grey level."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.base.atomic import PathLike
from napari_shzern.files.base.questions import QuestionError
from napari_shzern.files.base.reading import read_text
from napari_shzern.files.base.spreadsheet import parse_number, plain_text, read_rows
from napari_shzern.problems import FileError, InputError
from napari_shzern.slm import LEVELS, GreyLevels, Response

_RAD_PER_UNIT = {"rad": 1.0, "deg": math.pi / 180, "waves": math.tau, "pi": math.pi}

# In the order they are tried: "2π" is waves, and "π rad" is no radian.
_UNIT_WORDS = {
    "waves": r"2 ?\*? ?(π|pi)|waves?|λ(?! ?=)|lambda(?! ?=)|cycles?",
    "pi": r"π|pi",
    "deg": r"°|deg(rees?)?",
    "rad": r"rad(ians?)?",
}
_PHASE_WORDS = re.compile(r"phase|retard|phi|[φϕ]")
_LEVEL_WORDS = re.compile(r"gr[ae]y|level|\bgl\b")
_COMMENT_MARKS = ("#", "%", "//")


def read_lookup_table(path: PathLike) -> GreyLevels:
    """The 8-bit level to send for each of 256, from rows of (input, output) or of outputs alone.

    A table of more bits, in and out, is sampled and scaled to eight.
    """
    table = _read_sheet(path, "lookup table").numbers
    count, columns = table.shape
    if columns > 2 or count < LEVELS or count & (count - 1):
        raise FileError(
            f"{path} has {count} rows of {columns} numbers, but a lookup table for an 8-bit panel "
            "has 256 rows, or a higher power of two, of input and output level."
        )
    if columns == 2:
        table = table[np.argsort(table[:, 0])]
        if table[0, 0] not in (0, 1) or np.any(np.diff(table[:, 0]) != 1):
            raise FileError(f"The input levels in {path} do not run from 0 to {count - 1}.")
    outputs = table[:, -1]
    if columns == 1 and np.all(np.diff(outputs) == 1):
        raise FileError(f"{path} only counts the input levels; its column of outputs is missing.")
    if np.any(odd := (outputs % 1 != 0) | (outputs < 0)):
        raise FileError(f"{path} gives {outputs[odd][0]:g} as a level, which is a whole number.")
    if outputs.max() >= count:
        raise FileError(
            f"{path} gives drive levels up to {outputs.max():.0f}, which an 8-bit pattern cannot "
            "carry; load it in the maker's driver instead."
        )
    sampled = outputs[:: count // LEVELS] * (LEVELS - 1) / (count - 1)
    return np.asarray(np.rint(sampled), dtype=np.uint8)


def read_phase_table(path: PathLike, *, unit: str | None = None) -> Floats:
    """Rows of (grey level, phase in radians).

    `unit` is "rad", "deg", "waves" or "pi", and is needed where the heading names none.
    """
    sheet = _read_sheet(path, "phase table")
    level, phase, heading = _find_columns(path, sheet)
    named = (name for name, words in _UNIT_WORDS.items() if _holds_word(words, heading))
    unit = next(named, unit)
    if unit is None:
        raise QuestionError(f"{path} does not give the unit of its phase.", "unit", _RAD_PER_UNIT)
    if unit not in _RAD_PER_UNIT:
        raise InputError(f"The phase's unit must be rad, deg, waves or pi, not {unit!r}.")
    rows = np.column_stack([sheet.numbers[:, level], sheet.numbers[:, phase] * _RAD_PER_UNIT[unit]])
    if np.any(odd := rows[:, 0] % 1 != 0):
        raise FileError(
            f"{path} gives {rows[odd][0, 0]:g} as a grey level, which is a whole number; "
            'put the levels first, or head the columns "grey" and "phase".'
        )
    try:
        Response(phase_table=rows)
    except InputError as error:
        raise FileError(f"Cannot use {path}: {str(error)[0].lower()}{str(error)[1:]}") from error
    return rows


def _holds_word(words: str, text: str) -> bool:
    return re.search(rf"(?<![a-z])({words})(?![a-z])", text) is not None


@dataclass(frozen=True)
class _Sheet:
    """A block of numbers, the columns of the file that it fills, and the rows above it."""

    numbers: Floats
    columns: list[int]
    headings: list[list[str]]  # in lower case


def _find_columns(path: PathLike, sheet: _Sheet) -> tuple[int, int, str]:
    """Which of the numbers' columns are level and phase, and what is written above the phase."""
    count = len(sheet.columns)
    above = [[_cell(row, column) for column in sheet.columns] for row in sheet.headings]
    for start in reversed(range(len(above))):
        names = above[start]
        phase = [k for k, name in enumerate(names) if _PHASE_WORDS.search(name)]
        level = [k for k, name in enumerate(names) if _LEVEL_WORDS.search(name) and k not in phase]
        if len(phase) == len(level) == 1:
            return level[0], phase[0], " ".join(row[phase[0]] for row in above[start:])
    if count != 2:
        raise FileError(
            f'A phase table has two columns of numbers, or one headed "grey" and one headed '
            f'"phase", but {path} has {count}.'
        )
    # Spaces split a heading such as "grey level" too, so it may have more cells than columns.
    words = sheet.headings[-1][sheet.columns[0] :] if sheet.headings else []
    heading = " ".join(words)
    level_at, phase_at = _LEVEL_WORDS.search(heading), _PHASE_WORDS.search(heading)
    if level_at and phase_at and phase_at.start() < level_at.start():
        return 1, 0, heading[: level_at.start()]
    return 0, 1, " ".join(words[1:])


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _read_sheet(path: PathLike, what: str) -> _Sheet:
    """The columns that are mostly numbers. Titles, comments, notes and a footer are passed over."""
    rows = {line: row for line, row in enumerate(read_rows(read_text(path)), start=1) if row}
    found = {
        line: {
            k: number for k, cell in enumerate(row) if (number := parse_number(cell)) is not None
        }
        for line, row in rows.items()
        if not row[0].startswith(_COMMENT_MARKS)
    }
    counts = Counter(column for numbers in found.values() for column in numbers)
    columns = sorted(column for column in counts if 2 * counts[column] >= max(counts.values()))
    full = [line for line, numbers in found.items() if columns and numbers.keys() >= set(columns)]
    if not full:
        raise FileError(f"{path} holds no rows of numbers, so it is no {what}.")
    worded = [line for line, numbers in found.items() if columns[0] not in numbers]
    before = max((line for line in worded if line < full[0]), default=0)
    after = min((line for line in worded if line > full[-1]), default=math.inf)
    block = [line for line in found if before < line < after]
    if lacking := set(block).difference(full):
        text = " ".join(rows[min(lacking)])[:40]
        raise FileError(f"Line {min(lacking)} of {path} lacks a number: {text!r}.")
    numbers = np.array([[found[line][column] for column in columns] for line in block])
    if not np.isfinite(numbers).all():
        raise FileError(f"{path} holds a number that is too large.")
    headings = [
        [plain_text(c).lower() for c in row] for line, row in rows.items() if line < block[0]
    ]
    return _Sheet(numbers, columns, headings)
