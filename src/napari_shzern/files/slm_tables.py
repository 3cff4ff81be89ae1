"""An SLM's response as text: makers' lookup tables, and phase measured against grey level."""

import math
import re

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.atomic import PathLike
from napari_shzern.files.questions import QuestionError
from napari_shzern.files.reading import read_text
from napari_shzern.files.spreadsheet import parse_number, plain_text, read_rows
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
    _, table = _read_numbers(path, "lookup table")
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
    headings, table = _read_numbers(path, "phase table")
    level, phase, heading = _find_columns(path, headings, table.shape[1])
    named = (name for name, words in _UNIT_WORDS.items() if _holds_word(words, heading))
    unit = next(named, unit)
    if unit is None:
        raise QuestionError(f"{path} does not give the unit of its phase.", "unit", _RAD_PER_UNIT)
    if unit not in _RAD_PER_UNIT:
        raise InputError(f"The phase's unit must be rad, deg, waves or pi, not {unit!r}.")
    rows = np.column_stack([table[:, level], table[:, phase] * _RAD_PER_UNIT[unit]])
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


def _find_columns(path: PathLike, headings: list[list[str]], count: int) -> tuple[int, int, str]:
    """The columns of level and phase, and all that is written above the phase."""
    for start in reversed(range(len(headings))):
        names, below = headings[start], headings[start + 1 :]
        phase = [k for k, name in enumerate(names) if _PHASE_WORDS.search(name)]
        level = [k for k, name in enumerate(names) if _LEVEL_WORDS.search(name) and k not in phase]
        if len(names) == count and len(phase) == 1 and (len(level) == 1 or count == 2):
            units = [row[phase[0]] for row in below if len(row) > phase[0]]
            return (*level, 1 - phase[0])[0], phase[0], " ".join([names[phase[0]], *units])
    if count != 2:
        raise FileError(
            f"{path} has {count} columns of numbers, but a phase table has two, or "
            'one headed "grey" and one headed "phase".'
        )
    # Spaces split a heading such as "grey level" too, so it may have more cells than columns.
    last = headings[-1] if headings else []
    return 0, 1, " ".join(last[1:])


def _read_numbers(path: PathLike, what: str) -> tuple[list[list[str]], Floats]:
    """The rows of words at the top, in lower case, and the block of numbers below them."""
    rows = read_rows(read_text(path))
    parsed = [[parse_number(cell) for cell in row if cell] for row in rows]
    filled = [k for k, numbers in enumerate(parsed) if numbers and None not in numbers]
    if not filled:
        raise FileError(f"{path} holds no rows of numbers, so it is no {what}.")
    # A table may stand to the right of empty columns.
    margin = min(next(k for k, cell in enumerate(rows[line]) if cell) for line in filled)
    block = []
    for line, (row, numbers) in enumerate(zip(rows, parsed, strict=True)):
        outside = not filled[0] <= line <= filled[-1]
        if not row or row[0].startswith(_COMMENT_MARKS) or (outside and None in numbers[:1]):
            continue
        if None in numbers or len(numbers) != len(parsed[filled[0]]):
            raise FileError(
                f"Line {line + 1} of {path} is not a row of {len(parsed[filled[0]])} numbers: "
                f"{' '.join(row)[:40]!r}."
            )
        block.append(numbers)
    table = np.array(block, dtype=float)
    if not np.isfinite(table).all():
        raise FileError(f"{path} holds a number that is too large.")
    above = (row[margin:] for row in rows[: filled[0]] if row[margin:])
    return [[plain_text(cell).lower() for cell in row] for row in above], table
