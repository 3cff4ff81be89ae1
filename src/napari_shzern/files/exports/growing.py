"""Files that take results as they come, and are whole after each one.

The first entry replaces any old file atomically. Later ones are appended, and taken back if
they cannot be finished.
"""

import csv
import io
import itertools
import math
import struct
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_shzern.arrays import Floats
from napari_shzern.files.base.atomic import (
    LockedError,
    PathLike,
    require_writable,
    write_atomically,
    writing,
)
from napari_shzern.files.base.plain_data import json_text
from napari_shzern.files.base.spreadsheet import spreadsheet_text
from napari_shzern.problems import FileError

if TYPE_CHECKING:
    from tifffile import TiffWriter

_REPLACE_AGAIN_S = 10.0  # each try at a locked file takes over a second


class _GrowingText:
    """Entries wait in memory while another program, such as Excel, holds the file."""

    def __init__(self, path: PathLike, between: str = "", tail: str = "") -> None:
        require_writable(path)
        self._path = Path(path)
        self._head, self._between, self._tail = "", between, tail.encode()
        self._end = 0  # of the last entry
        self._waiting: list[str] = []
        self._changed = False  # by another program, so that nothing more can be appended
        self._replace_at = -math.inf

    def close(self) -> None:
        """Write what still waits. If the file cannot take it, one beside it does, and we say so."""
        if not self._waiting or self._write_waiting():
            return
        names = (self._path.with_stem(f"{self._path.stem} ({k})") for k in itertools.count(2))
        spare = next(name for name in names if not name.exists())
        earlier = b""
        with suppress(OSError):
            earlier = b"" if self._changed else self._path.read_bytes()[: self._end]
        with write_atomically(spare) as temporary:
            temporary.write_bytes(earlier + self._take_waiting(first=not earlier) + self._tail)
        cause = "was changed by" if self._changed else "is open in"
        which = "all the results" if len(earlier) == self._end else "the later results"
        raise FileError(f"{self._path} {cause} another program, so {which} are in {spare}.")

    def _append(self, entry: str) -> None:
        self._waiting.append(entry)
        if time.monotonic() >= self._replace_at:
            self._write_waiting()

    def _take_waiting(self, *, first: bool) -> bytes:
        text = (self._head if first else self._between) + self._between.join(self._waiting)
        self._waiting = []
        return text.encode(errors="backslashreplace")

    def _write_waiting(self) -> bool:
        """Whether the file could be had."""
        return self._extend() if self._end else self._start()

    def _start(self) -> bool:
        waiting, body = self._waiting, self._take_waiting(first=True)
        try:
            with write_atomically(self._path) as temporary:
                temporary.write_bytes(body + self._tail)
        except LockedError:
            self._waiting, self._replace_at = waiting, time.monotonic() + _REPLACE_AGAIN_S
            return False
        self._end, self._replace_at = len(body), -math.inf
        return True

    def _extend(self) -> bool:
        with writing(self._path):
            try:
                file = self._path.open("rb+", buffering=0)
            except PermissionError:
                return False
            with file:
                self._changed |= file.seek(0, io.SEEK_END) != self._end + len(self._tail)
                if self._changed:
                    return False
                body = self._take_waiting(first=False)
                try:
                    file.seek(self._end)
                    if file.write(body + self._tail) != len(body) + len(self._tail):
                        raise OSError("the disk is full")
                    self._end += len(body)
                except BaseException:
                    file.truncate(self._end)
                    file.seek(self._end)
                    file.write(self._tail)
                    raise
        return True


class GrowingCsv(_GrowingText):
    """A table whose columns are the keys of its rows. None and NaN are left empty."""

    def add(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """Append rows, all or none."""
        rows = list(rows)
        if rows:
            # Without a byte-order mark, Excel would garble ° and names in other scripts.
            self._head = "\ufeff" + _csv_lines([rows[0]])
            self._append(_csv_lines(map(_cell, row.values()) for row in rows))


class GrowingJson(_GrowingText):
    """An object with the members of `header`, and a growing list under `key`."""

    def __init__(self, path: PathLike, header: Mapping[str, Any], key: str) -> None:
        super().__init__(path, between=",\n", tail="\n]}\n")
        self._head = json_text({**header, key: []}).removesuffix("]}") + "\n"

    def add(self, record: Mapping[str, Any]) -> None:
        """Append one item, on a line of its own."""
        self._append(json_text(record))


class GrowingTiff:
    """A stack of float32 pages, each described in JSON."""

    def __init__(self, path: PathLike) -> None:
        require_writable(path)
        self._path = path
        self._writer: TiffWriter | None = None
        self._pages = 0

    def add(self, page: Floats, description: Mapping[str, Any]) -> None:
        """Append one page, whole or not at all."""
        from tifffile import TiffWriter

        def write(writer: TiffWriter) -> None:
            writer.write(page.astype("float32"), description=json_text(description), metadata=None)
            writer.filehandle.flush()

        if not self._pages:
            with write_atomically(self._path) as temporary, TiffWriter(temporary) as writer:
                write(writer)
        else:
            with writing(self._path):
                end = Path(self._path).stat().st_size
                if end + 2 * page.nbytes > 2**32:
                    raise FileError(
                        f"{self._path} has reached TIFF's limit of 4 GB; export CSV instead."
                    )
                self._writer = self._writer or TiffWriter(self._path, append=True)
                try:
                    write(self._writer)
                except BaseException:
                    self._take_back(end)
                    raise
        self._pages += 1

    def close(self) -> None:
        """Let go of the file."""
        writer, self._writer = self._writer, None
        if writer is not None:
            with writing(self._path):
                writer.close()

    def _take_back(self, end: int) -> None:
        """Cut the file at `end`, and make the last whole page the last of the chain."""
        with suppress(FileError):
            self.close()
        with Path(self._path).open("rb+", buffering=0) as file:
            file.truncate(end)
            link = 4
            for _ in range(self._pages):
                file.seek(link)
                (directory,) = struct.unpack("=I", file.read(4))
                file.seek(directory)
                link = directory + 2 + 12 * struct.unpack("=H", file.read(2))[0]
            file.seek(link)
            file.write(bytes(4))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()
