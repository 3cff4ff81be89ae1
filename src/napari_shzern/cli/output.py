"""What commands print: JSON lines and tables on standard output, errors on standard error."""

import sys
from collections.abc import Iterable, Mapping, Sequence

from napari_shzern.files import QuestionError, json_text
from napari_shzern.problems import Caution

# How each question that a file can raise is answered on the command line.
_ANSWERS = {
    "key": "write it as FILE:NAME",
    "unit": "add it to the coefficients, as in unit=rad",
    "convention": "add it to the coefficients, as in convention=noll",
    "normalisation": "add it to the coefficients, as in normalisation=rms",
}


def print_json(record: Mapping[str, object]) -> None:
    """Print one object on one line, at once, so that a pipe sees each result as it comes."""
    print(json_text(record), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, align: str) -> None:
    """Print columns of plain text. `align` has "<" or ">" for each column."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, align, widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def print_warnings(warnings: Iterable[Caution]) -> None:
    """Print each warning with its code, below the table that it belongs to."""
    for warning in warnings:
        print(f"Warning ({warning.code}): {warning.message}")


def report_error(problem: Exception | str) -> None:
    """Print a problem as one line on standard error."""
    sentence = " ".join(str(problem).splitlines())
    if isinstance(problem, QuestionError) and problem.field in _ANSWERS:
        sentence = f"{sentence.rstrip('.')}; {_ANSWERS[problem.field]}."
    sys.stdout.flush()
    print(sentence, file=sys.stderr)
