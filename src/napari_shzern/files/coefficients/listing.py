"""Coefficients as a text lists them, and the questions that must be settled to use them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.questions import QuestionError, as_clause
from napari_shzern.files.coefficients.statements import Stated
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
NORMALISATIONS = ("rms", "amplitude", "pv")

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
    """One wavefront's entries, and what the text around them says.

    With `by_place`, the entries' modes are only their places in a list, counted from 0.
    """

    entries: Sequence[Entry]
    stated: Stated
    by_place: bool = False
    pv_is_literal: bool = False

    def require_agreement(self, answers: Stated) -> None:
        """Refuse answers that the text contradicts."""
        units = {entry.unit for entry in self.entries if entry.unit} or self.stated.units
        convention, normalisation = self.stated.convention, self.stated.normalisation
        for said, answer, agrees in (
            (" and ".join(sorted(units)), answers.unit, answers.unit in units),
            (
                convention,
                answers.convention,
                (answers.convention or "").startswith(convention or ""),
            ),
            (normalisation, answers.normalisation, normalisation in (answers.normalisation, "pv")),
        ):
            if said and answer and not agrees:
                raise InputError(
                    f"the text says {said}, which conflicts with the {answer} that was given; "
                    f"leave out {answer} if the text is right, or else correct the text"
                )

    def resolve(self, answers: Stated) -> Coefficients:
        """The coefficients, with `answers` for whatever the text leaves open."""
        if not self.entries:
            raise InputError("no coefficients are listed")
        if self.by_place:
            return self._numbered(answers.convention).resolve(answers)
        known = replace(self.stated | answers, units=self._general_unit(answers))
        convention = self._convention(answers.convention)
        unit = self._unit(known.unit)
        normalisation = self._normalisation(convention, answers.normalisation)
        values: dict[Mode, float] = {}
        unknown = set()
        for entry in self.entries:
            try:
                mode = _mode(entry, convention)
                if mode in values:
                    raise InputError(f"the mode {mode} is listed twice")
                factor = unit_factor(entry.unit or known.unit or unit, unit, known.wavelength_nm)
                values[mode] = (entry.value or 0.0) * factor / _size(mode, normalisation)
                if not math.isfinite(values[mode]):
                    raise InputError("the value is too large")
            except InputError as problem:
                raise InputError(f"at {entry.place}, {as_clause(problem)}") from problem
            if entry.value is None:
                unknown.add(mode)
        coefficients = Coefficients.from_modes(values, unit, known.wavelength_nm)
        return replace(coefficients, unknown=frozenset(unknown))

    def _numbered(self, answer: str | None) -> "Listing":
        """With indices in place of places."""
        stated, count = self.stated.convention, len(self.entries)
        # Such a list would end with a whole degree if it began after piston, or after tilt.
        whole = {mode_count(degree) for degree in range(MAX_DEGREE + 1)}
        doubtful = count not in whole and bool({count + 1, count + 3} & whole)
        if answer is None and (stated is None or (doubtful and self.entries[0].value)):
            raise QuestionError(
                "the values have no indices; add them, or, if the first value is piston, choose "
                "their order from ansi, noll and fringe",
                "convention",
                ("ansi", "noll", "fringe"),
            )
        convention = answer if answer and answer.startswith(stated or "") else stated
        first = 0 if convention == "ansi" else 1
        entries = [replace(entry, mode=k) for k, entry in enumerate(self.entries, start=first)]
        return Listing(entries, replace(self.stated, convention=convention))

    def _general_unit(self, answers: Stated) -> frozenset[Unit]:
        return self.stated.units if self.stated.unit else answers.units

    def _normalisation(self, convention: str | None, answer: str | None) -> str:
        stated = self.stated.normalisation
        if stated == "pv" and not self.pv_is_literal:
            if answer in ("pv", "amplitude"):
                return answer
            raise QuestionError(
                "the values are said to be peak-to-valley, which programs use for two things, so "
                "choose pv (each mode's full height) or amplitude (its height at the rim)",
                "normalisation",
                ("pv", "amplitude"),
            )
        if not (stated or answer) and (convention or self.stated.convention or "")[:6] == "fringe":
            raise QuestionError(
                "Fringe modes mostly have unit amplitude but sometimes unit RMS, so choose "
                "amplitude or rms",
                "normalisation",
                ("amplitude", "rms"),
            )
        return stated or answer or "rms"

    def _unit(self, general: Unit | None) -> Unit:
        units = [entry.unit or general for entry in self.entries if entry.value is not None]
        if units and units[0] and None not in units:
            return units[0]
        if general is None and self.stated.units:
            rivals = sorted(self.stated.units)
            message = f"the unit is given both as {' and as '.join(rivals)}, so choose one"
            raise QuestionError(message, "unit", UNITS)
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


def _size(mode: Mode, normalisation: str) -> float:
    """The size of a unit-RMS mode in this normalisation."""
    n, m = mode
    if normalisation == "rms" or n == 0:
        return 1.0
    if normalisation == "amplitude":
        return rms_scale(n, m)
    # Only the round modes of degree 4, 8, … fail to reach −1. They are Legendre polynomials.
    if m or n % 4:
        return 2 * rms_scale(n, m)
    radial = np.polynomial.Legendre.basis(n // 2)
    return rms_scale(n, m) * (1 - float(radial(radial.deriv().roots().real).min()))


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
