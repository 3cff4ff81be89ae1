"""The centroid export of Thorlabs' WFS software."""

import numpy as np

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.spreadsheet import parse_number
from napari_shzern.measurement import Centroids
from napari_shzern.problems import Caution, InputError

_AXES = (
    "A Thorlabs export does not say which way its y runs; it was taken to run down the frame. If "
    "it runs up, modes with m < 0 have the wrong sign, so check one on a known wavefront."
)


def centroid_section(rows: list[list[str]]) -> int | None:
    """The row that opens the centroids, if this is such an export."""
    titles = (folded(" ".join(row[:4])) if "***" in "".join(row[:1]) else "" for row in rows)
    return next((k for k, title in enumerate(titles) if title.startswith("*** centroids")), None)


def read_section(rows: list[list[str]], start: int) -> Centroids:
    """Two counts, and then a line of x, y pairs for each row of lenslets."""
    if "pixel" not in folded(" ".join(rows[start])):
        raise InputError("the centroids are not in pixels")
    lines = [(line, row) for line, row in enumerate(rows[start + 1 :], start + 2) if row]
    counts = [next(filter(None, map(parse_number, row)), 0) for _, row in lines[:2]]
    if len(counts) < 2 or min(counts) < 1 or max(counts) > 10_000:
        raise InputError("the counts of spots do not follow the title of the centroids")
    across, down = map(int, counts)
    if len(lines) < 2 + down:
        raise InputError(f"{len(lines) - 2} of {down} rows of spots are there, so it is truncated")
    values: list[float] = []
    for line, row in lines[2 : 2 + down]:
        numbers = [np.nan if "nan" in cell.lower() else parse_number(cell) for cell in row]
        found = [number for number in numbers if number is not None]
        if len(found) != 2 * across or None in numbers[: 2 * across]:
            raise InputError(f"line {line} does not hold {across} pairs of x and y")
        values += found
    points = np.reshape(values, (-1, 2))[:, ::-1]
    return Centroids(points, warnings=(Caution("vendor_axes", _AXES, "note"),))
