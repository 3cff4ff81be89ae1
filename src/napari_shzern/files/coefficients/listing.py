"""Coefficients as a text lists them, and the questions that must be settled to use them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from napari_shzern.files.base.questions import QuestionError
from napari_shzern.files.coefficients.statements import Stated, folded
from napari_shzern.problems import MAX_DEGREE, InputError
from napari_shzern.zernike import (
    UNITS,
    Coefficients,
    Convention,
    Mode,
    Unit,
    index_mode,
    mode_count,
    mode_index,
    rms_scale,
    unit_factor,
)

# Each name's family, and what its indices exceed the family's own by.
INDEX_CONVENTIONS: dict[str, tuple[Convention, int]] = {
    "ansi": ("ansi", 0),
    "ansi1": ("ansi", 1),
    "noll": ("noll", 0),
    "fringe": ("fringe", 0),
    "fringe37": ("fringe", 0),
    "fringe49": ("fringe", 0),
}
NORMALISATIONS = ("rms", "amplitude")

_LARGEST_INDEX = (MAX_DEGREE + 1) ** 2
_TELLING_NAMES = {(0, 0): "piston", (2, 0): "defocus|focus|power"}


@dataclass(frozen=True)
class Entry:
    """One coefficient. `place` says where it stands, and a `value` of None that it is unknown."""

    place: str
    mode: Mode | int
    value: float | None
    unit: Unit | None = None
    name: str = ""


@dataclass(frozen=True)
class Listing:
    """One wavefront's entries, and what the text around them says."""

    entries: Sequence[Entry]
    stated: Stated

    def resolve(self, answers: Stated) -> Coefficients:
        """The coefficients, with `answers` for whatever the text leaves open."""
        if not self.entries:
            raise InputError("no coefficients are listed")
        known = self.stated | answers
        convention = self._convention(answers.convention)
        unit = self._unit(known.unit)
        amplitudes = _are_amplitudes(convention or self.stated.convention, known.normalisation)
        values: dict[Mode, float] = {}
        unknown = set()
        for entry in self.entries:
            try:
                mode = _mode(entry, convention)
                if mode in values:
                    raise InputError(f"the mode {mode} is listed twice")
                factor = unit_factor(entry.unit or known.unit or unit, unit, known.wavelength_nm)
                values[mode] = (
                    (entry.value or 0.0) * factor / (rms_scale(*mode) if amplitudes else 1)
                )
                if not math.isfinite(values[mode]):
                    raise InputError("the value is too large")
            except InputError as problem:
                raise InputError(f"at {entry.place}, {_uncapitalised(problem)}") from problem
            if entry.value is None:
                unknown.add(mode)
        coefficients = Coefficients.from_modes(values, unit, known.wavelength_nm)
        return replace(coefficients, unknown=frozenset(unknown))

    def _unit(self, general: Unit | None) -> Unit:
        units = [entry.unit or general for entry in self.entries if entry.value is not None]
        if units and units[0] and None not in units:
            return units[0]
        if general is None:
            raise QuestionError("no unit is given, so choose um, nm, rad or waves", "unit", UNITS)
        return general

    def _convention(self, answer: str | None) -> str | None:
        indices = [entry.mode for entry in self.entries if isinstance(entry.mode, int)]
        if not indices:
            return None
        if len(indices) < len(self.entries):
            raise InputError("modes are given both as n,m and by a single index")
        stated = self.stated.convention
        # An answer may narrow down the family that the text names, but not overrule it.
        answered = answer is not None and answer.startswith(stated or "")
        convention = answer if answered else stated
        if convention is None:
            raise QuestionError(
                "the modes have a bare index, so choose ansi (from 0), ansi1 (from 1), noll or "
                "fringe",
                "convention",
                ("ansi", "ansi1", "noll", "fringe"),
            )
        if convention == "ansi" and not answered and _may_count_from_one(indices):
            raise QuestionError(
                f"the ANSI indices run from 1 to {max(indices)}, so choose ansi (piston is 0) or "
                "ansi1 (piston is 1)",
                "convention",
                ("ansi", "ansi1"),
            )
        uses_37 = any(entry.mode == 37 and entry.value for entry in self.entries)
        if convention == "fringe" and max(indices) == 37 and uses_37:
            raise QuestionError(
                "Fringe term 37 is (12, 0) in the set of 37 terms but (6, 6) in that of 49, so "
                "choose fringe37 or fringe49",
                "convention",
                ("fringe37", "fringe49"),
            )
        return convention


def _may_count_from_one(indices: list[int]) -> bool:
    """A full list from 1 counts from 0 for sure only if it then ends with a whole degree."""
    full = len(indices) > 2 and sorted(indices) == list(range(1, len(indices) + 1))
    return full and len(indices) + 1 not in map(mode_count, range(MAX_DEGREE + 1))


def _are_amplitudes(convention: str | None, normalisation: str | None) -> bool:
    if normalisation is None and convention is not None and convention.startswith("fringe"):
        raise QuestionError(
            "Fringe modes mostly have unit amplitude but sometimes unit RMS, so choose amplitude "
            "or rms",
            "normalisation",
            ("amplitude", "rms"),
        )
    return normalisation == "amplitude"


def _mode(entry: Entry, convention: str | None) -> Mode:
    if not isinstance(entry.mode, int):
        mode = entry.mode
    elif entry.mode > _LARGEST_INDEX:
        raise InputError(f"the index {entry.mode} is past the limit of degree {MAX_DEGREE}")
    elif convention == "fringe37" and entry.mode >= 37:
        if entry.mode > 37:
            raise InputError(f"the Fringe set of 37 terms has no term {entry.mode}")
        mode = (12, 0)
    else:
        family, excess = INDEX_CONVENTIONS[convention or ""]
        if entry.mode < excess:
            raise InputError(f"{convention} indices are whole numbers from 1, not {entry.mode}")
        mode = index_mode(entry.mode - excess, family)
    mode_index(*mode)
    if mode[0] > MAX_DEGREE:
        raise InputError(f"degree {mode[0]} is past the limit of {MAX_DEGREE}")
    for expected, names in _TELLING_NAMES.items():
        if re.fullmatch(names, folded(entry.name)) and mode != expected:
            raise InputError(
                f"the mode named {entry.name} comes out as {mode}, so the numbering is not as said"
            )
    return mode


def _uncapitalised(problem: Exception) -> str:
    return str(problem)[:1].lower() + str(problem)[1:]
