"""What a table's words say of its numbers: unit, index convention, normalisation, wavelength."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from napari_shzern.files.base.headings import folded, units_stated, without_asides
from napari_shzern.files.base.spreadsheet import parse_number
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
_NUMBER = r"\d+(?:[.,]\d+)?"
_AT_WAVELENGTH = rf"(?:\bat|@)\s*({_NUMBER})\s*({UNIT})"
_SUBJECT = r"(?:coeff\w*|values?|zernikes?|aberrations?|amplitudes?|modes|terms)"
# "633 nm" in a title is not the table's unit, so a title must say that it is one.
_STATED = rf"({UNIT})(?! ?[/*×x^=] ?\d| [a-z]*(?:front|aberration|optics|length))"
_UNIT_STATEMENTS = (
    rf"\bunits?\b(?: of| is| are| in)?[\s:=,;(\[]*{_STATED}",
    rf"{_SUBJECT}[\s,]*(?:[(\[]|(?:are )?(?:given )?in )\s*{_STATED}",
    rf"^[\W_]*(?:in )?({UNIT})[\W_]*$",
)
_UNIT_OF_SOMETHING_ELSE = (
    r"\b(?:wavelength|pupil|radius|diameter|pixel|pitch|length|position|angle|lens)s?[ _]"
    rf"(?:units?|values?)\b[a-z ]{{0,4}}\W*{UNIT}"
)
_PEAK_TO_VALLEY = r"(?<![a-z])(?:p[-_ /]?v|ptv|p-p|pk-pk|peak.(?:to.)?(?:valley|peak))(?![a-z])"
# As in "PV (µm): 0.8": a figure for the whole wavefront.
_LABEL = rf"{_PEAK_TO_VALLEY}(?: [a-z]+)?(?: ?[(\[].*?[)\]])?"
_FIGURE = rf"{_LABEL}(?: ?[:=] ?[-+.]?\d|[ ,;]*[-+]?\d*[.,]\d)"
_WAVELENGTH_STATEMENTS = (
    rf"(?:wavelength|lambda|λ)[\s:=,;]*({_NUMBER})[\s,;]*({UNIT})",
    rf"(?:wavelength|lambda|λ)[\s_(\[]*(?P<unit>{UNIT})[\s)\]:=,;]*(?P<number>{_NUMBER})",
    rf"(?:{_UNITS['waves']}|{_UNITS['rad']}),? ?{_AT_WAVELENGTH}",
)
_CONVENTIONS = {"ansi": "ansi|osa", "noll": "noll", "fringe": "fringe"}
_NORMALISATIONS = {
    "rms": r"unit[ _-](?:rms|variance)|orthonormal|rms[ _-]normali|normali[sz]ation\W+rms",
    "amplitude": r"unit[ _-]amplitude|(?:un|non-?|not )normali[sz]ed|(?:zero|0)[ -]to[ -]peak"
    r"|normali[sz]ation\W+(?:amplitude|peak(?!.(?:to.)?(?:valley|peak))|none)",
}


@dataclass(frozen=True)
class Stated:
    """What is said of a list of coefficients; None where nothing is. Two `units` conflict."""

    units: frozenset[Unit] = frozenset()
    convention: str | None = None
    normalisation: str | None = None
    wavelength_nm: float | None = None

    @property
    def unit(self) -> Unit | None:
        """The unit, if only one is given."""
        return _only(self.units)

    def __or__(self, weaker: "Stated") -> "Stated":
        return Stated(
            self.units | weaker.units,
            self.convention or weaker.convention,
            self.normalisation or weaker.normalisation,
            self.wavelength_nm or weaker.wavelength_nm,
        )


def unit_named(word: str) -> Unit:
    """The unit that a word names."""
    for unit, pattern in _UNITS.items():
        if re.fullmatch(pattern, folded(word).strip("()[] ")):
            return unit
    raise InputError(f"the unit {word!r} is not one of µm, nm, rad and waves")


def stated_in_label(label: str) -> Stated:
    """What a column's heading says, such as "Noll j" or "value (waves at 633 nm)"."""
    text = without_asides(label)
    if re.search(r"10\s*\^|\de-?\d|[x×*/]\s*\d|(?<![a-z])(pi|π)(?![a-z])|2\s*rad", text):
        raise InputError(f"the column {label!r} is scaled; give plain µm, nm, rad or waves")
    words = {word: re.escape(word) for word in re.findall(UNIT, text)}
    kinds = {"rms": "rms", "amplitude": "peak"}
    normalisation = _only(kind for kind, word in kinds.items() if _has_word(word, text))
    if re.search(_PEAK_TO_VALLEY, text):
        normalisation = "pv"
    units = frozenset(map(unit_named, units_stated(label, words))) if words else frozenset()
    return Stated(units, None, normalisation) | replace(stated_in_notes([label]), units=units)


def stated_in_notes(notes: Iterable[str]) -> Stated:
    """What titles and comments say."""
    lines = [folded(note) for note in notes]
    text = "\n".join(lines)
    statements = [re.sub(_UNIT_OF_SOMETHING_ELSE, " ", without_asides(line)) for line in lines]
    units = [
        found
        for line in statements
        for said in _UNIT_STATEMENTS
        for found in re.findall(said, line)
    ]
    convention = _only(name for name, words in _CONVENTIONS.items() if _has_word(words, text))
    if convention == "ansi" and re.search(r"ansi1|(from|at) (1|one)\b|\b(1|one)[ -]based", text):
        convention = "ansi1"
    elif convention == "fringe":
        convention = next((name for name in ("fringe37", "fringe49") if name in text), convention)
    normalisation = _only(kind for kind, words in _NORMALISATIONS.items() if re.search(words, text))
    return Stated(
        frozenset(map(unit_named, units)),
        convention,
        "pv" if any(map(_says_peak_to_valley, lines)) else normalisation,
        _only(wavelength for line in lines for wavelength in _wavelengths(line)),
    )


def _says_peak_to_valley(line: str) -> bool:
    line = re.sub(rf"\bnot (?:{_PEAK_TO_VALLEY}|rms\b)", "", line)
    line = re.sub(_FIGURE, "", line)
    # With no word of the coefficients, "RMS, PV" heads two figures, and "PV 530" is one.
    summary = not re.search(rf"{_SUBJECT}|normali", line) and re.search(
        rf"{_LABEL}[ ,;-]*\d|\brms\b", line
    )
    return bool(re.search(_PEAK_TO_VALLEY, line)) and not summary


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
