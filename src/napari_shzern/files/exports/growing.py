"""Files that take results as they come, and are whole after each one.

The first entry replaces any old file atomically. Later ones are appended, and taken back if
they cannot be finished.
"""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_shzern.arrays import Floats
from napari_shzern.files.base.atomic import PathLike, require_writable, write_atomically, writing
from napari_shzern.files.base.plain_data import json_text
from napari_shzern.files.base.spreadsheet import spreadsheet_text
from napari_shzern.problems import FileError

if TYPE_CHECKING:
    from tifffile import TiffWriter


class _GrowingText:
    def __init__(self, path: PathLike) -> None:
        require_writable(path)
        self._path = path
        self._end = 0  # of the last entry

    def _append(self, entry: str, *, head: str, between: str = "", tail: str = "") -> None:
        body = ((between if self._end else head) + entry).encode(errors="backslashreplace")
        if not self._end:
            with write_atomically(self._path) as temporary:
                temporary.write_bytes(body + tail.encode())
            self._end = len(body)
            return
        with writing(self._path), Path(self._path).open("rb+", buffering=0) as file:
            try:
                file.seek(self._end)
                if file.write(body + tail.encode()) != len(body) + len(tail):
                    raise OSError("the disk is full")
                self._end += len(body)
            except BaseException:
                file.truncate(self._end)
                file.seek(self._end)
                file.write(tail.encode())
                raise


class GrowingCsv(_GrowingText):
    """A table whose columns are the keys of its rows. None and NaN are left empty."""

    def add(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Append rows, all or none."""
        rows = list(rows)
        if rows:
            # Without a byte-order mark, Excel would garble ° and names in other scripts.
            head = "\ufeff" + _csv_lines([rows[0]])
            self._append(_csv_lines(map(_cell, row.values()) for row in rows), head=head)


class GrowingJson(_GrowingText):
    """An object with the members of `header`, and a growing list under `key`."""

    def __init__(self, path: PathLike, header: Mapping[str, Any], key: str) -> None:
        super().__init__(path)
        self._head = json_text({**header, key: []}).removesuffix("]}") + "\n"

    def add(self, record: Mapping[str, Any]) -> None:
        """Append one item, on a line of its own."""
        self._append(json_text(record), head=self._head, between=",\n", tail="\n]}\n")


class GrowingTiff:
    """A stack of float32 pages, each described in JSON."""

    def __init__(self, path: PathLike) -> None:
        require_writable(path)
        self._path = path
        self._writer: TiffWriter | None = None

    def add(self, page: Floats, description: Mapping[str, Any]) -> None:
        """Append one page."""
        from tifffile import TiffWriter

        def write(writer: TiffWriter) -> None:
            writer.write(page.astype("float32"), description=json_text(description), metadata=None)
            writer.filehandle.flush()

        if self._writer is None:
            with write_atomically(self._path) as temporary, TiffWriter(temporary) as writer:
                write(writer)
            with writing(self._path):
                self._writer = TiffWriter(self._path, append=True)
            return
        if self._writer.filehandle.tell() + 2 * page.nbytes > 2**32:
            raise FileError(f"{self._path} has reached TIFF's limit of 4 GB; export CSV instead.")
        with writing(self._path):
            write(self._writer)

    def close(self) -> None:
        """Let go of the file."""
        if self._writer is not None:
            with writing(self._path):
                self._writer.close()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
