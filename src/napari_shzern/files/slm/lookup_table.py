"""A maker's lookup table: the level to send for each level that is wanted."""

import re

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.files.base.headings import units_stated
from napari_shzern.files.base.numbers import NumberBlock, read_number_block
from napari_shzern.files.base.paths import PathLike
from napari_shzern.files.base.questions import QuestionError
from napari_shzern.files.slm.phase_table import PHASE_UNITS
from napari_shzern.problems import FileError, InputError
from napari_shzern.slm import LEVELS, GreyLevels

_DEPTHS = (8, 10, 11, 12, 14, 16)
_INPUT = r"(?<![a-z])(?:in(?! [a-z]{2})|inputs?|index|address|desired|wanted|requested)(?![a-z])"
_OUTPUT = r"(?<![a-z])(?:out|outputs?|drive|dac|sent|corrected|mapped)(?![a-z])"
_BITS = r"(\d{1,2})[ _-]?bits?"
_NO_LEVELS = PHASE_UNITS | {"volts": r"m?v|(?:milli)?volts?"}


def read_lookup_table(
    path: PathLike, *, output_bits: int | str | None = None, sheet: str | None = None
) -> GreyLevels:
    """The 8-bit level to send for each of 256, from rows of (input, output) or of outputs alone.

    A table of more bits is sampled and scaled to eight. Headings say which column is which.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook.
    output_bits
        The depth of the outputs, for a table that leaves it open; a `QuestionError` asks for it.
    sheet
        One of several sheets of an .xlsx workbook.

    Returns
    -------
    array
        256 grey levels, for a `Response`'s `lookup`.
    """
    if output_bits is not None and str(output_bits) not in map(str, range(8, 17)):
        raise InputError(f"A lookup table's outputs have 8 to 16 bits, not {output_bits!r}.")
    block = read_number_block(path, "lookup table", sheet)
    source, target, heading = _find_columns(path, block)
    outputs = block.numbers[:, target]
    if len(odd := np.flatnonzero((outputs % 1 != 0) | (outputs < 0))):
        raise FileError(
            f"Line {block.lines[odd[0]]} of {path} gives {outputs[odd[0]]:g} as a level, which is "
            "a whole number from 0, with no mark between the thousands."
        )
    order = np.arange(len(outputs)) if source is None else _input_order(path, block, source)
    count = len(order)
    if count < LEVELS or count & (count - 1):
        raise _wrong_shape(path, block)
    if source is None and np.all(np.diff(outputs) == 1):
        raise FileError(f"{path} only counts the input levels; its column of outputs is missing.")
    stated = _stated_bits(block, heading)
    top = 2 ** (stated or _output_bits(path, outputs, output_bits)) - 1
    if count == LEVELS and top >= LEVELS:
        raise FileError(
            f"{path} gives drive levels of {stated or output_bits} bits, which an 8-bit pattern "
            "cannot carry; load it in the maker's driver instead."
        )
    if len(high := np.flatnonzero(outputs > top)):
        raise FileError(
            f"{path} gives drive levels up to {outputs.max():.0f}, first past {top} at line "
            f"{block.lines[high[0]]}, which an 8-bit pattern cannot carry; correct that line, or "
            "load the table in the maker's driver instead."
        )
    return np.asarray(np.rint(outputs[order][:: count // LEVELS] * (LEVELS - 1) / top), np.uint8)


def _find_columns(path: PathLike, block: NumberBlock) -> tuple[int | None, int, str]:
    """The columns of the inputs, if any, and of the outputs, and the latter's heading."""
    count = len(block.columns)
    rows = [labels for row in block.headings if any(labels := _labels(row, block.columns))]
    heading = rows[-1][-1] if rows else ""
    for labels in reversed(rows):
        outs = [k for k, label in enumerate(labels) if re.search(_OUTPUT, label)]
        ins = [k for k, label in enumerate(labels) if re.search(_INPUT, label) and k not in outs]
        if count == 2 and len(outs) < 2 and len(ins) < 2 and (outs or ins) and all(labels):
            ins, outs = ins or [1 - outs[0]], outs or [1 - ins[0]]
        if count > 1 and len(outs) == 1 and ins:
            named = [k for k in ins if "index" not in labels[k]] or ins
            _require_levels(path, labels[outs[0]])
            return named[0], outs[0], labels[outs[0]]
    if count > 2:
        raise _wrong_shape(path, block)
    if rows and all(rows[-1]):
        _require_levels(path, heading)
    return (0 if count == 2 else None), count - 1, heading


def _labels(row: list[str], columns: list[int]) -> list[str]:
    """The cells of a row of headings that stand above the numbers; none if it is a title."""
    row = row[1:] if row[0] in ("#", "%", "//") else row
    if len(columns) == 2 and len(row) > columns[-1] + 1 and not any(" " in cell for cell in row):
        # Spaces part the columns, and so also the words of a heading.
        words = [cell for cell in row if re.search(f"{_INPUT}|{_OUTPUT}", cell)]
        return words if len(words) == 2 and not re.search(_BITS, " ".join(row)) else []
    return [row[k] if k < len(row) else "" for k in columns]


def _require_levels(path: PathLike, heading: str) -> None:
    if units_stated(heading, _NO_LEVELS) or re.fullmatch(r"phase|retard\w*", heading):
        raise FileError(
            f"The column {heading!r} of {path} holds no grey levels, so this is no lookup table; "
            "phase against grey level is read as a phase table."
        )


def _input_order(path: PathLike, block: NumberBlock, column: int) -> Ints:
    """The rows in the order of their inputs, which must count on from 0 or 1."""
    inputs = block.numbers[:, column]
    order = np.argsort(inputs, kind="stable")
    first = 1 if inputs.min() == 1 and inputs.max() >= len(inputs) else 0
    wrong = np.flatnonzero(inputs[order] != first + np.arange(len(order)))
    if not len(wrong):
        return order
    # In a table that is in order, a slip shows at its own line.
    slips = np.flatnonzero(inputs != first + np.arange(len(order)))
    row, due = (slips[0], slips[0]) if inputs[0] <= inputs[-1] else (order[wrong[0]], wrong[0])
    raise FileError(
        f"The input levels in {path} do not run from 0 in steps of 1: line {block.lines[row]} has "
        f"{inputs[row]:g} where {first + due} is due."
    )


def _stated_bits(block: NumberBlock, heading: str) -> int | None:
    titles = " ".join(" ".join(row) for row in block.headings)
    in_heading = re.findall(_BITS, heading) if not re.search(_INPUT, heading) else []
    statements = (
        rf"{_INPUT}\W+{_BITS}\W+{_OUTPUT}\W+{_BITS}",
        rf"{_BITS}\W+{_OUTPUT}",
        rf"{_OUTPUT}(?: levels?| depth| values?)?\W+{_BITS}",
        rf"{_OUTPUT}[ _](?:bits|bit depth|depth)\W+(\d{{1,2}})\b",
        rf"\d[ -]?(?:bits?)? ?(?:to|->|→) ?{_BITS}",
    )
    found = next(filter(None, (re.search(said, titles) for said in statements)), None)
    bits = int(in_heading[-1] if in_heading else found.groups()[-1] if found else 0)
    return bits if 8 <= bits <= 16 else None


def _output_bits(path: PathLike, outputs: Floats, answer: int | str | None) -> int:
    """As deep as the inputs, unless the outputs would fit into fewer bits or need more."""
    input_bits, highest = len(outputs).bit_length() - 1, int(outputs.max())
    needed = max(highest.bit_length(), 8)
    if answer is not None:
        return int(answer)
    if input_bits in (8, needed):
        return input_bits
    if highest == 2**needed - 1 and needed in _DEPTHS:
        return needed
    choices = sorted({bits for bits in (*_DEPTHS, input_bits) if bits >= needed})
    if len(choices) < 2:
        return 16
    raise QuestionError(
        f"{path} has {input_bits}-bit inputs but outputs up to {highest}, so choose how many bits "
        "the outputs have.",
        "output_bits",
        map(str, choices),
    )


def _wrong_shape(path: PathLike, block: NumberBlock) -> FileError:
    count, columns = block.numbers.shape
    return FileError(
        f"{path} has {count} rows of {columns} numbers, from line {block.lines[0]} to line "
        f"{block.lines[-1]}, but a lookup table for an 8-bit panel has 256 rows, or a higher power "
        'of two, with an "input" and an "output" level.'
    )
