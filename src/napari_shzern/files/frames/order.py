"""The order of a folder's files: by the numbers in their names, with signs and decimals."""

import re
from collections.abc import Iterable

from napari_shzern.files.base.spreadsheet import plain_text

_SUFFIX = re.compile(r"(\.ome|\.fits)?\.\w+$")
# Three or more numbers with points between them are a date, a time or a version.
_DECIMAL = r"(?<!\d[.,])\d+(?:[.,p]\d+(?![.,]?\d))?(?:e[-+]\d+)?|\d+"
_WHOLE = r"\d+"

_Key = list[tuple[str, float]]


def natural_order(names: Iterable[str]) -> list[str]:
    """2 before 10, −10 before −5, and 0.25 before 0.5."""
    stems = {name: _SUFFIX.sub("", plain_text(name).casefold()) for name in names}
    keys = _keys(stems, _DECIMAL)
    # If 1.1 and 1.10 are both there, the point only separates two counters.
    if len({tuple(key) for key in keys.values()}) < len(
        set(map(tuple, _keys(stems, _WHOLE).values()))
    ):
        keys = _keys(stems, _WHOLE)
    return sorted(stems, key=lambda name: (keys[name], name))


def name_pattern(name: str) -> str:
    """What the names of one series share: all but their numbers."""
    return re.sub(r"[-+]*\d+([.,p]\d+)?", "#", plain_text(name).casefold())


def _keys(stems: dict[str, str], number: str) -> dict[str, _Key]:
    parts = {name: re.split(f"({number})", stem) for name, stem in stems.items()}
    unsigned = {
        (place, text.removesuffix("+"))
        for pieces in parts.values()
        for place, text in enumerate(pieces[:-1:2])
    }

    def key(pieces: list[str]) -> _Key:
        found: _Key = []
        for place, (text, digits) in enumerate(zip(pieces[::2], pieces[1::2], strict=False)):
            value = int(digits) if digits.isdigit() else float(re.sub("[,p]", ".", digits))
            # In "frame-2" the hyphen only joins, unless another name has a number in its place.
            before = text[:-1]
            joins = before[-1:].isalnum() or (not before and place > 0)
            if text.endswith("-") and (not joins or (place, before) in unsigned):
                text, value = before, -value
            found.append((text.removesuffix("+"), value))
        return [*found, (pieces[-1], -float("inf"))]

    return {name: key(pieces) for name, pieces in parts.items()}
