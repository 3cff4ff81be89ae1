"""A table from a text file or an Excel workbook, as text either way."""

import csv
import io
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from napari_shzern.files.base.paths import PathLike
from napari_shzern.files.base.questions import QuestionError, list_choices
from napari_shzern.files.base.reading import MAX_TEXT_BYTES, import_extra, read_start, read_text
from napari_shzern.files.base.spreadsheet import MAX_ROWS, parse_number, too_many_rows
from napari_shzern.problems import FileError, ShzernError

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")


def read_table_text(path: PathLike, sheet: str | None = None) -> str:
    """A text file as it is, or one sheet of a workbook with tabs between its cells.

    `sheet` is needed where several hold numbers.
    """
    start = read_start(path, 64)
    if start.startswith(b"\xd0\xcf\x11\xe0") or b"mimetypeapplication/vnd.oasis" in start:
        raise FileError(f"{path} is an .xls, .ods or encrypted workbook; save it as .xlsx or .csv.")
    if not start.startswith(b"PK\x03\x04"):
        return read_text(path)
    sheets = read_sheets(path)
    if sheet is None and len(sheets) == 1:
        return next(iter(sheets.values()))
    if sheet not in sheets:
        cause = "has numbers on several sheets" if sheet is None else f"has none on {sheet!r}"
        message = f"{path} {cause}, so choose from {list_choices(sheets)}."
        raise QuestionError(message, "sheet", sheets)
    return sheets[sheet]


def read_sheets(path: PathLike) -> dict[str, str]:
    """The text of each sheet that holds numbers, by its name."""
    openpyxl = import_extra("openpyxl", path)

    def cells(*, data_only: bool) -> dict[str, list[tuple[Any, ...]]]:
        # Given a name, openpyxl would judge the file by its suffix.
        with Path(path).open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
            with closing(book):
                return {sheet.title: _rows(sheet, path) for sheet in book.worksheets}

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise FileError(f"{path} unpacks to over the limit of {MAX_TEXT_BYTES >> 20} MB.")
        typed = cells(data_only=False)
        formulas = any(_is_formula(c) for rows in typed.values() for row in rows for c in row)
        shown = cells(data_only=True) if formulas else typed
    except ShzernError:
        raise
    except Exception as error:
        raise FileError(f"{path} is damaged or truncated, or is no .xlsx workbook.") from error
    sheets = {
        name: _text(typed[name], rows)
        for name, rows in shown.items()
        if any(parse_number(str(cell)) is not None for row in rows for cell in row)
    }
    if not sheets:
        raise FileError(f"{path} has no sheet that holds numbers.")
    return sheets


def _rows(sheet: Any, path: PathLike) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    rows, filled = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(row)
        filled += any(cell is not None for cell in row)
        if filled > MAX_ROWS:
            raise FileError(f"In {path}, {too_many_rows()}.")
    return rows


def _is_formula(cell: object) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _text(typed: list[tuple[Any, ...]], shown: list[tuple[Any, ...]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for sources, values in zip(typed, shown, strict=True):
        # A formula that was never calculated must not pass for an empty cell.
        writer.writerow(
            "#N/A" if value is None and _is_formula(source) else value
            for source, value in zip(sources, values, strict=True)
        )
    return text.getvalue()
