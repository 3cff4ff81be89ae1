"""Coefficients from any text that lists them. What the text leaves open is asked, not guessed."""

from collections.abc import Collection

from napari_shzern.files.base.atomic import PathLike
from napari_shzern.files.base.questions import errors_in
from napari_shzern.files.base.spreadsheet import is_too_long, read_rows
from napari_shzern.files.base.workbooks import read_table_text
from napari_shzern.files.coefficients.bare import read_bare_list
from napari_shzern.files.coefficients.columns import find_columns
from napari_shzern.files.coefficients.exported import read_json, rows_of_long_export
from napari_shzern.files.coefficients.listing import INDEX_CONVENTIONS, NORMALISATIONS, Listing
from napari_shzern.files.coefficients.statements import Stated
from napari_shzern.files.coefficients.tables import read_table
from napari_shzern.files.coefficients.thorlabs import zernike_section
from napari_shzern.files.coefficients.typed import is_typed, read_typed
from napari_shzern.problems import InputError, require_positive
from napari_shzern.zernike import Coefficients, Unit, require_unit


def read_coefficients(
    path: PathLike,
    *,
    unit: Unit | None = None,
    convention: str | None = None,
    normalisation: str | None = None,
    wavelength_nm: float | None = None,
    key: str | None = None,
    sheet: str | None = None,
    strict: Collection[str] = (),
) -> Coefficients:
    """Read an export of ours or of Thorlabs' WFS software, a table, a list, or typed terms.

    What the file says always holds. The options only answer what it leaves open, and where one
    is needed, a `QuestionError` names it and its choices.

    Parameters
    ----------
    path
        A text file or an .xlsx workbook.
    wavelength_nm
        For a file that gives none.
    unit
        "um", "nm", "rad" or "waves".
    convention
        For a single index: "ansi" (from 0), "ansi1" (from 1), "noll" or "fringe". "fringe37"
        makes term 37 (12, 0), and "fringe49" makes it (6, 6).
    normalisation
        "rms", "amplitude" or "pv". The default is unit RMS, but Fringe indices have none.
    key
        One of several results, or of several columns of values.
    sheet
        One of several sheets of an .xlsx workbook.
    strict
        Any of "unit", "convention" and "normalisation": options that the file must not contradict.

    Returns
    -------
    Coefficients
        At unit RMS, in the file's unit.
    """
    answers = _answers(unit, convention, normalisation, wavelength_nm)
    return _read(read_table_text(path, sheet), answers, key, path, strict)


def parse_coefficients(
    text: str,
    *,
    unit: Unit | None = None,
    convention: str | None = None,
    normalisation: str | None = None,
    wavelength_nm: float | None = None,
    key: str | None = None,
) -> Coefficients:
    """As `read_coefficients`, for text such as "2,0=1.5 3,-1=0.2 rad" or a pasted table."""
    answers = _answers(unit, convention, normalisation, wavelength_nm)
    if not isinstance(text, str):
        raise InputError(f"Coefficients must be given as text, not {type(text).__name__}.")
    lines = "\n".join(text.replace("\ufeff", "").splitlines())
    return _read(lines, answers, key, "the coefficients")


def _answers(
    unit: Unit | None, convention: str | None, normalisation: str | None, wavelength: float | None
) -> Stated:
    for name, value, allowed in (
        ("index convention", convention, INDEX_CONVENTIONS),
        ("normalisation", normalisation, NORMALISATIONS),
    ):
        if value is not None and value not in allowed:
            raise InputError(f"The {name} must be one of {', '.join(allowed)}, not {value!r}.")
    return Stated(
        frozenset([] if unit is None else [require_unit(unit)]),
        convention,
        normalisation,
        None if wavelength is None else require_positive("wavelength", wavelength),
    )


def _read(
    text: str, answers: Stated, key: str | None, where: object, strict: Collection[str] = ()
) -> Coefficients:
    with errors_in(where):
        listing = _listing(text, key)
        listing.require_agreement(
            Stated(
                answers.units if "unit" in strict else frozenset(),
                answers.convention if "convention" in strict else None,
                answers.normalisation if "normalisation" in strict else None,
            )
        )
        return listing.resolve(answers)


def _listing(text: str, key: str | None) -> Listing:
    if text.lstrip().startswith("{"):
        return read_json(text, key)
    rows = rows_of_long_export(text, key) if is_too_long(text) else None
    rows = rows or zernike_section(read_rows(text))
    headed = find_columns(rows) is not None
    if not headed and is_typed(text):
        return read_typed(text)
    if listing := read_bare_list(text, rows, headed=headed):
        return listing
    return read_table(rows, key, semicolons=";" in text)
