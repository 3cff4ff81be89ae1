"""Coefficients as people type them: "2,0=1.5 3,-1=0.2 rad", or "noll 4=1.5 11=0.2 um"."""

import re
from dataclasses import replace

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.numbers import COMMENT_MARK
from napari_shzern.files.coefficients.listing import (
    INDEX_CONVENTIONS,
    NORMALISATIONS,
    Entry,
    Listing,
)
from napari_shzern.files.coefficients.statements import (
    UNIT,
    Stated,
    stated_in_notes,
    unit_named,
)
from napari_shzern.problems import InputError

_PAIR = r"z?[(\[]?\s*(?P<n>\d{1,9})\s*[,; ]\s*(?P<m>[-+]?\d{1,9})\s*[)\]]?"
_INDEX = r"[zj]?(?P<index>\d{1,9})"
# A comma is decimal unless the digits after it begin the next term.
_FRACTION = r"\.\d*|,\d+(?!\d|\s*=|\s*,[-+]?\d)"
_VALUE = rf"(?P<value>[-+]?(?:\d+(?:{_FRACTION})?|\.\d+)(?:e[-+]?\d+)?)"
_END = r"(?=[\s;,]|$)[\s;,]*"
_TERM = re.compile(rf"(?:{_PAIR}|{_INDEX})\s*=\s*{_VALUE}(?:\s*(?P<unit>{UNIT}))?{_END}")
_WORDS = "|".join([*INDEX_CONVENTIONS, "osa", *NORMALISATIONS, UNIT])
_WORD = re.compile(
    rf"(?:(?:units?|convention|normali[sz]ation)\s*[=:]\s*|in )?[(\[]?({_WORDS})[)\]:]?{_END}"
)
_COMMENT = rf"{COMMENT_MARK}.*"


def is_typed(text: str) -> bool:
    """Whether the text has a term such as 2,0=1.5."""
    return bool(re.search(r"\d\s*[)\]]?\s*=", re.sub(_COMMENT, "", text)))


def read_typed(text: str) -> Listing:
    """The terms, with any words that name their unit, convention and normalisation."""
    rest = folded(re.sub(rf"{_COMMENT}|[\"']", "", text))
    entries, words, place = [], [], 0
    while place < len(rest):
        found = _TERM.match(rest, place) or _WORD.match(rest, place)
        if found is None:
            raise InputError(
                f"{rest[place:][:24]!r} is not understood; write terms as n,m=value, "
                'such as "2,0=1.5 3,-1=0.2"'
            )
        if found.re is _TERM:
            entries.append(_entry(found))
        else:
            words.append(found[1])
        place = found.end()
    if entries and entries[-1].unit and not any(entry.unit for entry in entries[:-1]):
        words.append(entries[-1].unit)  # one unit at the end is for all
        entries[-1] = replace(entries[-1], unit=None)
    said = _stated_in_words(words)
    # Saying "pv" among the terms is the answer that a title would only raise.
    stated = said | stated_in_notes(re.findall(_COMMENT, text))
    return Listing(entries, stated, pv_is_literal=said.normalisation == "pv")


def _stated_in_words(words: list[str]) -> Stated:
    """What single words such as "noll", "rad" and "rms" say."""
    words = ["ansi" if word == "osa" else word for word in words]
    conventions = {word for word in words if word in INDEX_CONVENTIONS}
    normalisations = {word for word in words if word in NORMALISATIONS}
    units = {unit_named(word) for word in set(words) - conventions - normalisations}
    for said in (units, conventions, normalisations):
        if len(said) > 1:
            raise InputError(f"{' and '.join(sorted(said))} contradict each other")
    return Stated(
        frozenset(units), min(conventions, default=None), min(normalisations, default=None)
    )


def _entry(term: re.Match[str]) -> Entry:
    return Entry(
        repr(term[0].rstrip(" ;,")),
        int(term["index"]) if term["index"] else (int(term["n"]), int(term["m"])),
        float(term["value"].replace(",", ".")),
        unit_named(term["unit"]) if term["unit"] else None,
    )
