"""What commands print: JSON lines and tables on standard output, errors on standard error."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from napari_shzern import files
from napari_shzern.files import QuestionError
from napari_shzern.problems import SEVERITIES, Caution


def print_json(record: Mapping[str, object]) -> None:
    """Print one object on one line, at once, so that a pipe sees each result as it comes."""
    print(files.json_text(record), flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, align: str) -> None:
    """Print columns of plain text. `align` has "<" or ">" for each column."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, align, widths, strict=True)
        print("  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def print_warnings(warnings: Iterable[Caution]) -> None:
    """Print each warning with its severity and code, the gravest first."""
    for warning in sorted(warnings, key=lambda each: -SEVERITIES.index(each.severity)):
        print(f"{warning.severity.capitalize()} ({warning.code}): {warning.message}")


def report_error(problem: Exception | str) -> None:
    """Print a problem as one line on standard error."""
    sentence = " ".join(str(problem).splitlines())
    sentence = re.sub(r"(?<= )origin_px\b", "--origin ROW,COL", sentence)
    if isinstance(problem, QuestionError):
        sentence = f"{sentence.rstrip('.')}; {_how_to_answer(problem)}."
    with suppress(OSError):
        sys.stdout.flush()
    print(sentence, file=sys.stderr)


def _how_to_answer(question: QuestionError) -> str:
    after_name = f"FILE:{question.choices[0]}"
    if question.field in ("key", "sheet", "columns"):
        return f"name it as in {after_name}"
    if question.field not in ("unit", "convention", "normalisation"):
        return f"add {' or '.join(question.choices)} to the file's name, as in {after_name}"
    flag = "give --unit, or " if question.field == "unit" else ""
    return f"{flag}add that word to typed terms, or to a file's name as in {after_name}"
