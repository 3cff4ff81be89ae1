"""The unit that a column's heading states, as against words that only look like one."""

import re
from collections.abc import Mapping
from typing import TypeVar

from napari_shzern.files.base.spreadsheet import plain_text

_T = TypeVar("_T")

_NUMBER = r"\d+(?:[.,]\d+)?"
_AMOUNT = rf"(?:(?:{_NUMBER} ?\*? ?)?(?:π|pi)|{_NUMBER})"
_LAMBDA = r"(?<![a-z])(?:λ|lambda|wavelength)"
_ASIDES = re.compile(
    "|".join(
        [
            # The wavelength: "at λ", "λ = 633 nm"
            rf"(?:(?<![a-z])at |@ ?){_LAMBDA}(?: ?[=:]? ?{_NUMBER} ?(?:[nμu]m)?)?",
            rf"{_LAMBDA}0?(?: ?[=:] ?| ){_NUMBER} ?(?:[nμu]m)?",
            # The range: "mod 2π", "0-2π", "[−π, π)", "±π"
            rf"(?:mod(?:ulo)?|wrapped(?: at| to| into)?|up to|max\.?|±) ?\(?{_AMOUNT}",
            rf"(?:(?<![\w.,])0|-{_AMOUNT}) ?(?:-|\.{{2,}}|to|~) ?\+?{_AMOUNT}",
            rf"[(\[] ?(?:0|-{_AMOUNT}) ?[,; ] ?{_AMOUNT} ?[)\]]",
        ]
    )
)
# These mean other things too, as in "wave aberration", so they count only where they stand alone.
_VAGUE = re.compile(r"wave|cycle|degree|λ|lambda|m|%|(2 ?\*? ?)?(π|pi)")
_OPENS_A_STATEMENT = r"([(\[{,;:]|(?<![a-z])(?:in|units?(?: of)?)(?![a-z]))|[)\]}]"


def folded(text: str) -> str:
    """Text in the one spelling that patterns for headings expect."""
    return " ".join(plain_text(text).casefold().split())


def without_asides(text: str) -> str:
    """Folded text, less what it says of the wavelength and of the values' range."""
    return " ".join(_ASIDES.sub(" ", folded(text)).split())


def units_stated(heading: str, units: Mapping[_T, str]) -> set[_T]:
    """The units, each given by a pattern, that a heading states. More than one is a conflict.

    A unit that is set off, as in "(rad)", "in rad" or "/ rad", outranks one among other words.
    """
    # A name from a program ends in its unit, as in "phase_pi".
    text = without_asides(re.sub(r"_(?=[^\W\d_]+$)", ",", heading.strip()).replace("_", " "))
    # A slash sets a unit off, unless it is part of one, as in "rad/π".
    whole = re.compile("|".join(f"(?:{pattern})" for pattern in units.values()))
    set_off: set[_T] = set()
    among_words: set[_T] = set()
    parts = re.split(_OPENS_A_STATEMENT, text)
    for opener, phrase in zip([None, *parts[1::2]], parts[::2], strict=True):
        phrase = re.sub(rf"(?:\bat |@ ?){_NUMBER}.*|\b(?:rms|of phase)\b", "", phrase).strip()
        pieces = [phrase] if whole.fullmatch(phrase) else re.split(r"[/×*]| x ", phrase)
        for place, piece in enumerate(map(str.strip, pieces)):
            alone = {unit for unit, pattern in units.items() if re.fullmatch(pattern, piece)}
            found = alone or _among_words(piece, units)
            (set_off if opener or place or alone else among_words).update(found)
    return set_off or among_words


def _among_words(phrase: str, units: Mapping[_T, str]) -> set[_T]:
    """After a number, as in "633 nm", a unit belongs to that number."""
    words = re.findall(rf"(?<![\w.]){_NUMBER} ?[^\W\d]*°?|([^\W\d]+|°(?![cf]))", phrase)
    return {
        unit
        for word in words
        for unit, pattern in units.items()
        if word and not _VAGUE.fullmatch(word) and re.fullmatch(pattern, word)
    }
