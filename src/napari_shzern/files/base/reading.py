"""What every reader starts with: a file that is there, and its text in any usual encoding."""

import codecs
import importlib
import re
from types import ModuleType

from napari_shzern.files.base.paths import PathLike, as_path
from napari_shzern.problems import FileError, InputError

MAX_TEXT_BYTES = 256 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_start(path: PathLike, count: int) -> bytes:
    """The first `count` bytes of a file, which must exist and hold something."""
    location = as_path(path)
    try:
        if location.is_dir():
            raise FileError(f"{path} is a folder, not a file.")
        with location.open("rb") as file:
            start = file.read(count)
    except FileNotFoundError as error:
        raise FileError(f"{path} does not exist.") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise FileError(f"Cannot read {path}: {cause.lower()}.") from error
    if not start:
        raise FileError(f"{path} is empty.")
    return start


def read_text(path: PathLike) -> str:
    """A text file in UTF-8, -16 or -32, Windows-1252 or Latin-1, with "\\n" ending each line."""
    data = read_start(path, MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise FileError(f"{path} is past the limit of {MAX_TEXT_BYTES >> 20} MB for a text file.")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        # DOS programs end a file with Ctrl-Z, and joined files carry several byte-order marks.
        text = text.rstrip("\x00\x1a").replace("\ufeff", "")
        if not _CONTROL_CHARACTER.search(text):
            return re.sub(r"\r*\n|\r", "\n", text)
    raise FileError(f"{path} is not a text file, or is damaged.")


def import_extra(module: str, path: PathLike) -> ModuleType:
    """Import a module of the `formats` extra, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"Reading {path} needs {module.partition('.')[0]}, from the formats extra: "
            'run pip install "napari-shzern[formats]".'
        ) from error


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    # Unmarked UTF-16 shows as a zero in every other byte of mostly Latin text.
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[first::2].count(0) > len(data) / 4:
            return (encoding,)
    return ("utf-8", "cp1252", "latin-1")
