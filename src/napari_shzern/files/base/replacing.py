"""Which files an output may replace: earlier ones of its own kind, told by what they hold."""

import re
from pathlib import Path

from napari_shzern.files.base.paths import PathLike, as_path
from napari_shzern.problems import FileError

_START_BYTES = 2**16
# Where each of our formats names itself: in JSON, also within a TIFF; in the first row of a
# table; in the head of a web page.
_OWN_NAME = re.compile(
    r'\A(?:\s*\{|II\*|MM\*).*?"format":\s*"napari-shzern ([\w ]+)"'
    r'|\A"?format"?[,;\t][^\n]*\n"?napari-shzern ([\w ]+)'
    r'|\A\s*<!.*?<meta name="generator" content="napari-shzern ([a-z]+)',
    re.DOTALL,
)
_DESCRIPTIONS = {
    "calibration": "a calibration",
    "analysis": "a saved analysis",
    "SLM setup": "an SLM setup",
    "coefficients": "an export of coefficients",
    "wavefront": "an exported wavefront",
    "zonal map": "an exported zonal map",
    "lenslets": "a table of lenslets",
    "spots": "a table of spots",
    "figure": "a figure",
    "report": "a report",
}


class OccupiedError(FileError):
    """An output's path holds a file of another kind."""


def pattern_kind(width: int, height: int) -> str:
    """The kind of a pattern for a panel of this size."""
    return f"an 8-bit grey picture of {width} × {height} pixels"


def require_replaceable(path: PathLike, kind: str) -> None:
    """Raise `OccupiedError` unless `path` is free, empty, or an earlier file of this kind.

    `kind` is the name of one of our formats, such as "calibration", or "figure", or a
    `pattern_kind`.
    """
    file = as_path(path)
    try:
        if not file.is_file() or not file.stat().st_size:
            return
    except (OSError, ValueError):  # no usable name, which writing will report
        return
    found = _kind_of(file)
    if found != kind:
        wanted = _DESCRIPTIONS.get(kind, kind)
        what = f"{_DESCRIPTIONS.get(found, found)}, not" if found else "not"
        raise OccupiedError(f"{path} exists and is {what} {wanted}, so it was left as it is.")


def _kind_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
        if start.startswith((b"\x89PNG", b"BM")):
            return _picture_kind(path)
    except Exception:  # what cannot be read is not known to be ours
        return None
    if named := _OWN_NAME.match(start.replace(b"\0", b"").decode("utf-8-sig", "ignore")):
        return named[named.lastindex or 0]
    if start.startswith(b"%PDF"):
        return "figure" if b"/Creator (Matplotlib" in _end_of(path) else None
    return "figure" if b"<svg" in start and b"<dc:title>Matplotlib" in start else None


def _end_of(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _START_BYTES, 0))
        return file.read()


def _picture_kind(path: Path) -> str | None:
    from PIL import Image

    with Image.open(path) as picture:
        if picture.mode == "L" and getattr(picture, "n_frames", 1) == 1:
            return pattern_kind(*picture.size)
        # Matplotlib also saves bare frames, but those have no white margin.
        drawn = str(picture.info.get("Software")).startswith("Matplotlib")
        margin = drawn and picture.convert("L").crop((0, 0, picture.width, 1)).getextrema()
        return "figure" if margin == (255, 255) else None
