"""An SLM's phase, measured against grey level."""

import math
import re

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.base.headings import units_stated, without_asides
from napari_shzern.files.base.numbers import NumberBlock, read_number_block
from napari_shzern.files.base.paths import PathLike
from napari_shzern.files.base.questions import QuestionError, as_clause
from napari_shzern.problems import FileError, InputError
from napari_shzern.slm import Response

_RAD_PER_UNIT = {"rad": 1.0, "deg": math.pi / 180, "waves": math.tau, "pi": math.pi}
_RAD, _PI = r"rad(?:ians?|s)?", r"(?:π|pi)"
PHASE_UNITS = {
    "waves": rf"(?:{_RAD} ?/ ?|[x×*] ?)?2 ?\*? ?{_PI}(?: {_RAD})?|waves?|λ|lambdas?|cycles?",
    "pi": rf"(?:{_RAD} ?/ ?|[x×*] ?)?{_PI}(?:[ *·]{_RAD})?",
    "deg": r"°|deg(?:rees?)?",
    "rad": _RAD,
}
_PHASE_WORDS = re.compile(r"phase|retard|phi|[φϕ]")
_TITLE = re.compile(
    r"(?:^\W*units?\b\W*|phases?(?: units?\W*| (?:is |are )?in | ?(?=[(\[])))([^,;]+)"
)
_LEVEL_WORDS = re.compile(r"gr[ae]y|level|\bgl\b")


def read_phase_table(
    path: PathLike, *, unit: str | None = None, sheet: str | None = None, strict: bool = False
) -> Floats:
    """An SLM's phase, measured against grey level.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook.
    unit
        "rad", "deg", "waves" or "pi". It is needed where the heading states none, or two. A
        heading that states another holds, unless the numbers speak for `unit`: that is an error.
    sheet
        One of several sheets of an .xlsx workbook.
    strict
        Makes any conflict between `unit` and the heading an error.

    Returns
    -------
    array
        Rows of (grey level, phase in radians), for a `Response`'s `phase_table`.
    """
    if unit is not None and unit not in _RAD_PER_UNIT:
        raise InputError(f"The phase's unit must be rad, deg, waves or pi, not {unit!r}.")
    block = read_number_block(path, "phase table", sheet)
    level, phase, heading = _find_columns(path, block)
    levels, phases = block.numbers[:, level], block.numbers[:, phase]
    if len(odd := np.flatnonzero(levels % 1)):
        raise FileError(
            f"Line {block.lines[odd[0]]} of {path} gives {levels[odd[0]]:g} as a grey level, which "
            'is a whole number; put the levels first, or head the columns "grey" and "phase".'
        )
    unit = _settle_unit(path, _units_stated(block, heading), unit, float(np.ptp(phases)), strict)
    rows = np.column_stack([levels, phases * _RAD_PER_UNIT[unit]])
    try:
        Response(phase_table=rows)
    except InputError as error:
        raise FileError(f"Cannot use {path}: {as_clause(error)}") from error
    return rows


def _units_stated(block: NumberBlock, heading: str) -> list[str]:
    """By the phase's heading, and by titles such as "Unit: rad" and "Phase in degrees"."""
    titles = (" ".join(row) for row in block.headings if not _LEVEL_WORDS.search(" ".join(row)))
    statements = [heading, *(found[1] for title in titles if (found := _TITLE.search(title)))]
    # "λ/2" and "10^-3 rad" are not the units that they name.
    if any(re.search(r"[/×*] ?\d+(?![ *]*(π|pi))|10 ?\^", without_asides(s)) for s in statements):
        return []
    return sorted({unit for said in statements for unit in units_stated(said, PHASE_UNITS)})


def _settle_unit(
    path: PathLike, stated: list[str], answer: str | None, span: float, strict: bool
) -> str:
    if len(stated) != 1:
        if answer is not None:
            return answer
        cause = f"gives both {' and '.join(stated)} as" if stated else "does not give"
        raise QuestionError(f"{path} {cause} the unit of its phase.", "unit", _RAD_PER_UNIT)

    def distance_from_one_wave(unit: str) -> float:
        return abs(math.log((span or 1) * _RAD_PER_UNIT[unit] / math.tau))

    [unit] = stated
    if answer is None or answer == unit:
        return unit
    if strict or distance_from_one_wave(answer) < distance_from_one_wave(unit):
        raise QuestionError(
            f"The heading of {path} gives the unit as {unit}, which conflicts with the {answer} "
            "that was given; correct the heading if it is wrong.",
            "unit",
            stated,
        )
    return unit


def _find_columns(path: PathLike, block: NumberBlock) -> tuple[int, int, str]:
    """Which of the numbers' columns are level and phase, and what is written above the phase."""
    count, above = len(block.columns), block.labels
    for start in reversed(range(len(above))):
        names = above[start]
        phase = [k for k, name in enumerate(names) if _PHASE_WORDS.search(name)]
        level = [k for k, name in enumerate(names) if _LEVEL_WORDS.search(name) and k not in phase]
        if len(phase) == len(level) == 1:
            cells = [row[phase[0]] for row in above[start:]]
            if block.columns[phase[0]] == block.columns[-1]:
                # The delimiter may have cut up the last heading, as in "phase (rad, 0-2π)".
                cells[0] = " ".join(block.headings[start][block.columns[-1] :])
            return level[0], phase[0], ", ".join(cells)
    if count != 2:
        raise FileError(
            f'A phase table has two columns of numbers, or one headed "grey" and one headed '
            f'"phase", but {path} has {count}.'
        )
    # Spaces split a heading such as "grey level" too, so it may have more cells than columns.
    words = block.headings[-1][block.columns[0] :] if block.headings else []
    heading = " ".join(words)
    level_at, phase_at = _LEVEL_WORDS.search(heading), _PHASE_WORDS.search(heading)
    if level_at and phase_at and phase_at.start() < level_at.start():
        return 1, 0, heading[: level_at.start()]
    return 0, 1, " ".join(words[1:])
