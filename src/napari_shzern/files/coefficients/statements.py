"""What a table's words say of its numbers: unit, index convention, normalisation, wavelength."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TypeVar

from napari_shzern.files.base.spreadsheet import parse_number, plain_text
from napari_shzern.problems import InputError
from napari_shzern.zernike import Unit

_T = TypeVar("_T")

_UNITS: dict[Unit, str] = {
    "um": r"â?μm|um|microns?|micromet(?:er|re)s?",
    "nm": r"nm|nanomet(?:er|re)s?",
    "rad": r"rads?|radians?",
    "waves": r"waves?|wavelengths|wv|λ|lambdas?",
}
_FOREIGN_UNITS = r"[cmp]?m|(?:milli|centi)?met(?:er|re)s?|[mμu]rad|deg(?:rees)?|mλ|mwaves|å|dpt|%"
UNIT = rf"(?<![^\W\d_])(?:{'|'.join(_UNITS.values())}|{_FOREIGN_UNITS})(?![^\W_])"
# A spreadsheet's errors, such as #DIV/0! and #N/A, are not comments.
COMMENT_MARK = r"#(?![A-Z/0]+[!?]|N/?[AV]\b)"
_NUMBER = r"\d+(?:[.,]\d+)?"
_AT_WAVELENGTH = rf"(?:\bat|@)\s*({_NUMBER})\s*({UNIT})"
_SUBJECT = r"(?:coeff\w*|values?|zernikes?|aberrations?|amplitudes?|modes|terms)"
# "633 nm" in a title is not the table's unit, so a title must say that it is one.
_UNIT_STATEMENTS = (
    rf"\bunits?\b(?: of| is| are| in)?[\s:=,;(\[]*({UNIT})",
    rf"{_SUBJECT}[\s,]*(?:[(\[]|(?:are )?(?:given )?in )\s*({UNIT})",
    rf"^[\W_]*(?:in )?({UNIT})[\W_]*$",
)
_WAVELENGTH_STATEMENTS = (
    rf"(?:wavelength|lambda|λ)[\s:=,;]*({_NUMBER})[\s,;]*({UNIT})",
    rf"(?:wavelength|lambda|λ)[\s_(\[]*(?P<unit>{UNIT})[\s)\]:=,;]*(?P<number>{_NUMBER})",
    rf"(?:{_UNITS['waves']}|{_UNITS['rad']}),? ?{_AT_WAVELENGTH}",
)
_CONVENTIONS = {"ansi": "ansi|osa", "noll": "noll", "fringe": "fringe"}
_NORMALISATIONS = {
    "rms": r"unit[ _-](?:rms|variance)|orthonormal|rms[ _-]normali|normali[sz]ation\W+rms",
    "amplitude": r"unit[ _-]amplitude|(?:un|non-?|not )normali[sz]ed|(?:zero|0)[ -]to[ -]peak"
    r"|normali[sz]ation\W+(?:amplitude|peak|none)",
}


@dataclass(frozen=True)
class Stated:
    """What is said of a list of coefficients; None where nothing is."""

    unit: Unit | None = None
    convention: str | None = None
    normalisation: str | None = None
    wavelength_nm: float | None = None

    def __or__(self, weaker: "Stated") -> "Stated":
        pairs = ((getattr(self, each.name), getattr(weaker, each.name)) for each in fields(self))
        return Stated(*(other if own is None else own for own, other in pairs))


def folded(text: str) -> str:
    """Text in the one spelling that the patterns here expect."""
    return " ".join(plain_text(text).casefold().split())


def unit_named(word: str) -> Unit:
    """The unit that a word names."""
    for unit, pattern in _UNITS.items():
        if re.fullmatch(pattern, folded(word).strip("()[] ")):
            return unit
    raise InputError(f"the unit {word!r} is not one of µm, nm, rad and waves")


def stated_in_label(label: str) -> Stated:
    """What a column's heading says, such as "Noll j" or "value (waves at 633 nm)"."""
    text = folded(label)
    if re.search(r"(?<![a-z])(p[-_ ]?v|ptv|peak.to.(valley|peak))(?![a-z])", text):
        raise InputError(f"the column {label!r} is peak-to-valley; give unit-RMS coefficients")
    if re.search(r"10\s*\^|\de-?\d|[x×*/]\s*10|λ\s*/\s*\d|[2π]\s*(pi|π|rad)", text):
        raise InputError(f"the column {label!r} is scaled; give plain µm, nm, rad or waves")
    units = re.findall(UNIT, re.sub(_AT_WAVELENGTH, "", text))
    kinds = {"rms": "rms", "amplitude": "peak"}
    normalisation = _only(kind for kind, word in kinds.items() if _has_word(word, text))
    return Stated(_only(map(unit_named, units)), None, normalisation) | stated_in_notes([label])


def stated_in_notes(notes: Iterable[str]) -> Stated:
    """What titles and comments say. Where they contradict each other, they say nothing."""
    lines = [folded(note) for note in notes]
    text = "\n".join(lines)
    units = [
        found for line in lines for said in _UNIT_STATEMENTS for found in re.findall(said, line)
    ]
    convention = _only(name for name, words in _CONVENTIONS.items() if _has_word(words, text))
    if convention == "ansi" and re.search(r"ansi1|(from|at) (1|one)\b|\b(1|one)[ -]based", text):
        convention = "ansi1"
    elif convention == "fringe":
        convention = next((name for name in ("fringe37", "fringe49") if name in text), convention)
    return Stated(
        _only(map(unit_named, units)),
        convention,
        _only(kind for kind, words in _NORMALISATIONS.items() if re.search(words, text)),
        _only(wavelength for line in lines for wavelength in _wavelengths(line)),
    )


def _wavelengths(line: str) -> Iterable[float]:
    for statement in _WAVELENGTH_STATEMENTS:
        for found in re.finditer(statement, line):
            number, unit = found.group("number", "unit") if found.groupdict() else found.groups()
            for pattern, in_nm in ((_UNITS["nm"], 1), (_UNITS["um"], 1000)):
                if re.fullmatch(pattern, unit) and (length := parse_number(number)):
                    yield length * in_nm


def _has_word(words: str, text: str) -> bool:
    return bool(re.search(rf"(?<![a-z])(?:{words})(?![a-z])", text))


def _only(values: Iterable[_T]) -> _T | None:
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None
