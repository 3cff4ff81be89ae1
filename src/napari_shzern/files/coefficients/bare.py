"""Coefficients with no indices: one a line, or all on one line, from piston onwards."""

import re

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.numbers import is_comment
from napari_shzern.files.base.spreadsheet import parse_number
from napari_shzern.files.coefficients.columns import Row
from napari_shzern.files.coefficients.listing import Entry, Listing
from napari_shzern.files.coefficients.statements import UNIT, stated_in_label, stated_in_notes
from napari_shzern.files.coefficients.tables import (
    is_summary,
    require_one_decimal_mark,
    split_unit,
    value_and_unit,
)
from napari_shzern.problems import InputError

# Up to three numbers on a line are a mode and its value, and a decimal comma makes that four.
_FEWEST_ON_ONE_LINE = 5
_BRACKETS = "[] "
_BROKEN_VALUE = re.compile(r"[-+]?(nan|inf\w*|n/a|null|none|#\S+|[-+.(\d]\S*\d\S*|\w[.,]\d+)")
_WORD_AND_VALUE = re.compile(r"[^\W\d]+\.? ?[-+]?(0|\d*[.,]\d+)")
_LATER_START = re.compile(
    r"(without|no|excl\w*|omit\w*|less|minus) piston|piston.*(omit|exclu|left out|remov|not )"
    r"|(from|start\w*|begin\w*|first \w+ is)( at| with)? "
    r"(tip|tilt|defocus|astig|((z|j ?=?|noll|index|mode|term) ?)?[2-9]\b)"
    r"|\b(z|modes |terms |noll |j ?= ?)[2-9] ?(-|to|\.\.+) ?z?\d"
)


def read_bare_list(text: str, rows: list[Row], *, headed: bool) -> Listing | None:
    """The values by their place in the list; None if the text is no such list.

    `headed` says that a title, such as "Noll, µm", could also head a column of indices.
    """
    values = _down_one_column(text, rows) or ([] if headed else _along_one_row(rows))
    if not values or (headed and all(re.fullmatch(r"\d+(,.*|\.0)?", cell) for _, cell in values)):
        return None
    first, last = values[0][0], values[-1][0]
    taken = {line for line, _ in values}
    notes = {k: " ".join(row) for k, row in enumerate(rows, start=1) if row and k not in taken}
    headings = [note for line, note in notes.items() if line < first]
    # A spreadsheet writes an empty cell of a lone column as "".
    below = max((line for line in notes if line < first), default=0)
    cells = enumerate(text.split("\n")[below:last], start=below + 1)
    notes |= {line: "" for line, cell in cells if cell == '""'}
    for line, note in notes.items():
        # Passing over a line would give each later value to the wrong mode.
        among = first < line < last and not is_comment(rows[line - 1])
        worded = line == first - 1 and _WORD_AND_VALUE.fullmatch(note)
        if among or worded or _BROKEN_VALUE.fullmatch(folded(note)) or not note:
            raise InputError(f"at line {line}, the value {note[:40]!r} is not a number")
    if any(_LATER_START.search(folded(note)) for note in notes.values()):
        raise InputError("the list may not begin with piston, so add a column of indices")
    require_one_decimal_mark(values, semicolons=";" in text)
    stated = stated_in_notes(notes.values())
    if headings and not stated.units and len(headings[-1].split()) <= 3:
        stated |= stated_in_label(headings[-1])
    entries = []
    for place, (line, cell) in enumerate(values):
        try:
            number, unit = value_and_unit(cell)
        except InputError as problem:
            raise InputError(f"at line {line}, {problem}") from problem
        entries.append(Entry(f"line {line}", place, number, unit))
    return Listing(entries, stated, by_place=True)


def _down_one_column(text: str, rows: list[Row]) -> list[tuple[int, str]]:
    lines = {k: line.strip('\t ,;"') for k, line in enumerate(text.split("\n"), start=1)}
    if len(lines) - len(rows) not in (0, 1):  # a quoted cell spans lines
        return []
    # Whole numbers with words beside them may be indices whose values are missing.
    annotated = any(re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*", row[0]) for row in rows if row)
    values = []
    for line, row in enumerate(rows, start=1):
        whole = lines[line].strip(_BRACKETS)
        if annotated and len(row) > 1 and _is_remark(row[1:]):
            whole = row[0]
        # "4 120" is an index and its value, and not one number with its thousands set off.
        if split_unit(whole)[0] is not None and not re.search(r"\d\s+\d", whole):
            values.append((line, whole))
        elif _has_number(row) and not is_comment(row) and not is_summary(row):
            is_title = not values and split_unit(next(filter(None, row)))[0] is None
            if not is_title:
                return []
    # "4,120" is more likely an index and its value too, unless 4 could be no index.
    indices = [re.fullmatch(r"(\d+),\d.*", value) for _, value in values]
    paired = len({found[1] for found in indices if found}) == len(values)
    return [] if paired or len(values) < 2 else values


def _along_one_row(rows: list[Row]) -> list[tuple[int, str]]:
    numeric = [
        (k, row) for k, row in enumerate(rows, 1) if _has_number(row) and not is_comment(row)
    ]
    if len(numeric) != 1:
        return []
    [(line, row)] = numeric
    cells = [cell.strip(_BRACKETS) for cell in row if cell not in ("[", "]")]
    headed = any(len(other) == len(row) and not is_comment(other) for other in rows[: line - 1])
    if headed or len(cells) < _FEWEST_ON_ONE_LINE or parse_number(cells[0]) is None:
        return []
    return [(line, cell) for cell in cells]


def _is_remark(cells: Row) -> bool:
    """Words that say nothing of a value's unit or mode."""
    telling = rf"\d|^{UNIT}$|piston|tip|tilt|focus|astig|coma|foil|spher"
    return not any(re.search(telling, folded(cell)) for cell in cells)


def _has_number(row: Row) -> bool:
    return any(parse_number(cell) is not None for cell in row)
