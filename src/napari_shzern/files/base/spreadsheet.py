"""Tables of text as spreadsheets and people write them, in any locale."""

import csv
import io
import re
import unicodedata
from itertools import islice

from napari_shzern.problems import InputError

MAX_ROWS = 100_000

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
# Thousands are certain only beside a decimal mark of the other kind, or set off by spaces.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(([.,])\d{3}(\2\d{3})*(?!\2)[.,]\d+|([ ']\d{3})+([.,]\d+)?)"
)
_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-") | {"’": "'"})
# In order of preference: a file with semicolons or tabs may well hold decimal commas too.
_DELIMITERS = ("\t", ";", "|", ",", "  ", " ")
_SAMPLED_LINES = 500


def read_rows(text: str) -> list[list[str]]:
    """The trimmed cells of each line, less empty ones at its end. A blank line gives no cells.

    The delimiter is the one that makes most rows of numbers, so title rows cannot mislead it.
    """
    if is_too_long(text):
        raise InputError(too_many_rows())
    return _split(text, delimiter_of(text))


def cell(row: list[str], column: int | None) -> str:
    """A row's cell; empty where the row or the table has no such column."""
    return row[column] if column is not None and column < len(row) else ""


def is_too_long(text: str) -> bool:
    """Whether the text has more rows than a table may, empty ones aside."""
    return any(islice(re.finditer(r"\w.*", text), MAX_ROWS, None))


def too_many_rows() -> str:
    """The clause that refuses such a table."""
    return f"the table is past the limit of {MAX_ROWS:,} rows"


def delimiter_of(text: str) -> str:
    """The delimiter that `read_rows` takes."""
    sample = "\n".join(text[: 2**20].split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES])

    def numbers_apart(delimiter: str) -> int:
        rows = (row for row in _split(sample, delimiter) if len(row) > 1)
        # Two numbers make a row of a table; counting more would reward cutting up its text.
        return sum(min(sum(parse_number(cell) is not None for cell in row[:40]), 2) for row in rows)

    return max(_DELIMITERS, key=numbers_apart)


def parse_number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or comma; None if it holds none."""
    cell = plain_text(cell).strip().removeprefix("'")
    if _GROUPED.fullmatch(cell):
        cell = re.sub(r"[ ']|[.,](?=.*[.,])", "", cell)
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def plain_text(text: str) -> str:
    """Text with typographic minus signs, spaces and digits replaced by the plain ones."""
    if text.isascii():
        return text
    # Kept from the normalisation below, which would turn 10³ into 103.
    guarded = re.sub(r"(?<=\d)(?=[⁰¹²³⁴-⁹⁻])", "^", text)
    return unicodedata.normalize("NFKC", guarded).translate(_DASHES).replace("\u200b", "")


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will show, and not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _split(text: str, delimiter: str) -> list[list[str]]:
    lines = text.split("\n")
    if delimiter.isspace() and delimiter != "\t":
        # A bracket stays with the word before it, as in "value (µm)".
        gap = r"\s{2,}|\t" if delimiter == "  " else r"\s+(?![\s(\[])"
        rows = [[cell.strip('"') for cell in re.split(gap, line.strip())] for line in lines]
    else:
        try:
            whole = io.StringIO(text)
            rows = list(csv.reader(whole, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:  # a stray quote, which must not swallow the lines after it
            rows = [[cell.strip().strip('"') for cell in line.split(delimiter)] for line in lines]
    return [_trimmed(row) for row in rows]


def _trimmed(row: list[str]) -> list[str]:
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
