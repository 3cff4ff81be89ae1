"""The measurement export of Thorlabs' WFS software."""

import re

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.spreadsheet import cell
from napari_shzern.files.coefficients.columns import Row, whole_number
from napari_shzern.problems import InputError

_SECTION = re.compile(r"\*\*\* (.+) \*\*\*")


def zernike_section(rows: list[Row]) -> list[Row]:
    """A Thorlabs export with all rows blanked but the fit, its unit and the wavelength.

    Any other table comes back as it is. The other sections have units and numbers of their own.
    """
    section, sections, expected = "", set(), None
    kept: list[Row] = []
    for row in rows:
        cells = [text for text in row if text]
        label = folded(" ".join(cells))
        if title := _SECTION.match(label):
            section = title[1]
            sections.add(section)
        in_fit = section == "zernike fit" and not title
        if in_fit and (count := re.match(r"zernike modes (\d{1,9})", label)):
            expected = int(count[1])
        if label.startswith("index order frequency"):  # one cell, as it has no commas
            cells = label.split()
        if label.startswith("wavelength"):
            # Ahead of the table, where it cannot be taken for one of its rows.
            kept[0:1], cells = [cells], []
        wanted = in_fit and not label.startswith(("zernike", "fit error"))
        kept.append(cells if wanted else [])
    if "zernike fit" not in sections:
        if sections & {"camera", "beam", "pupil"}:
            raise InputError("this Thorlabs export has no Zernike fit; save the measurement data")
        return rows
    listed = sum(whole_number(cell(row, 0)) is not None for row in kept)
    if expected is not None and listed != expected:
        raise InputError(
            f"the fit has {expected} modes but {listed} are listed, so it is truncated"
        )
    return kept
