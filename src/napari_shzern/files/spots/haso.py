"""The slopes file, .has, of Imagine Optic's HASO sensors."""

import re
from xml.etree import ElementTree

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.base.paths import PathLike
from napari_shzern.files.base.reading import read_text
from napari_shzern.files.base.spreadsheet import parse_number
from napari_shzern.measurement import Slopes
from napari_shzern.problems import MAX_SPOTS, Caution, FileError

_AXES = (
    "A HASO file does not say which way its axes run in the laboratory, nor the wavefront's sign; "
    "its first row was put at the top, and its slopes taken as mrad. Check both on a known "
    "wavefront."
)
_HISTORY = (
    "The HASO software has processed these slopes, as by a reference or a filter, but the file's "
    "raw slopes were measured; the two results may differ."
)


def read_slopes(path: PathLike) -> Slopes:
    """The raw slopes of a HASO sensor, for `measure_slopes`.

    Parameters
    ----------
    path
        A .has file.

    Returns
    -------
    Slopes
        `slopes_mrad` at `positions_mm` from the middle of the lenslet array, with x right and y up,
        and the file's first row at the top.
    """
    # The file has several root elements, which XML does not allow.
    text = re.sub(r"<\?xml.*?\?>", "", read_text(path))
    if "slopes" not in text:
        raise FileError(f"{path} is no slopes file of a HASO sensor.")
    try:
        root = ElementTree.fromstring(f"<file>{text}</file>")
    except ElementTree.ParseError as error:
        raise FileError(f"{path} is damaged or truncated at line {error.position[0]}.") from error

    def number(name: str) -> float:
        value = parse_number(root.findtext(f".//slopes/{name}") or "")
        if value is None or not 0 < value < 1e6:
            raise FileError(f"{path} is damaged: it gives no usable {name} of its lenslets.")
        return value

    shape = int(number("size/y")), int(number("size/x"))
    if shape[0] * shape[1] > 2 * MAX_SPOTS:
        raise FileError(f"{path} is past the limit of {MAX_SPOTS:,} lit lenslets.")
    along, down, flux, mask = (
        _grid(root, name, shape, path) for name in ("x_slopes", "y_slopes", "intensity", "pupil")
    )
    if along is None or down is None:
        raise FileError(f"{path} is damaged: it lacks its x or y slopes.")
    slopes = np.column_stack([along, -down])
    if mask is not None:
        slopes[mask == 0] = np.nan
    rows, cols = np.indices(shape).reshape(2, -1) - (np.array(shape)[:, None] - 1) / 2
    positions = np.column_stack([cols * number("step/x"), -rows * number("step/y")]) / 1000
    warnings = [Caution("vendor_axes", _AXES, "note")]
    if root.find(".//process_history/*") is not None:
        warnings.append(Caution("raw_slopes", _HISTORY))
    wavelength = parse_number(root.findtext(".//src_wavelength_nm") or "")
    lit = flux if flux is not None and (flux > 0).any() else None
    return Slopes(positions, slopes, lit, wavelength or None, tuple(warnings))


def _grid(
    root: ElementTree.Element, name: str, shape: tuple[int, int], path: PathLike
) -> Floats | None:
    words = (root.findtext(f".//slopes/{name}/buffer") or "").split()
    if not words:
        return None
    # Microsoft's C library writes NaN as 1.#QNAN or -nan(ind).
    values = [np.nan if re.search("nan|#ind", w, re.I) else parse_number(w) for w in words]
    if None in values:
        raise FileError(f"{path} has {words[values.index(None)][:20]!r} among its {name}.")
    if len(values) != shape[0] * shape[1]:
        raise FileError(
            f"{path} is damaged: its {name} has {len(values)} values for {shape[1]} × {shape[0]} "
            "lenslets."
        )
    return np.array(values, dtype=float)
