"""Finding a coefficient table's header, and telling what its columns hold."""

import re
from dataclasses import dataclass
from functools import lru_cache

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.numbers import is_comment
from napari_shzern.files.base.spreadsheet import cell, parse_number
from napari_shzern.zernike import Mode

Row = list[str]

_N_WORDS = {"n", "radial", "order", "degree"}
_M_WORDS = {"m", "l", "azimuthal", "angular", "meridional", "frequency", "freq"}
_CONVENTION_WORDS = {"noll", "ansi", "osa", "ansi1", "fringe", "fringe37", "fringe49"}
_INDEX_WORDS = _CONVENTION_WORDS | {
    *("j", "i", "k", "n", "index", "idx", "mode", "term", "z", "zernike"),
    *("number", "no", "nr", "single", "from", "based", "0", "1"),
}
_VALUE_WORDS = {"value", "values", "coefficient", "coefficients", "coeff", "coef", "amplitude"}
_ERROR_WORDS = {"error", "err", "std", "sd", "stdev", "sigma", "σ", "uncertainty", "±"}
_PAIR = re.compile(r"z?\s*([(\[])?\s*(\d{1,9})\s*[,;]\s*([-+]?\d{1,9})\s*[)\]]?")


@dataclass(frozen=True)
class Columns:
    """A header at row `line`. `mode` holds the columns of n and m, or the one of an index."""

    line: int
    labels: Row
    mode: tuple[int, ...]

    def named(self, *names: str) -> int | None:
        """The first column with one of these headings."""
        return next((k for k, label in enumerate(self.labels) if _key(label) in names), None)

    def numbered_by(self, convention: str) -> int | None:
        """The column of this convention's indices."""
        indices = _index_columns(self.labels)
        return next((k for k in indices if convention in _words(self.labels[k])), None)

    def values(self, first_rows: list[Row]) -> list[int]:
        """The columns that may hold the coefficients."""
        taken = {*self.mode, *_index_columns(self.labels), self.named("frame", "wavelength nm")}
        free = [
            k
            for k, label in enumerate(self.labels)
            if k not in taken and not _words(label) & _ERROR_WORDS
        ]
        if by_name := [k for k in free if _words(self.labels[k]) & _VALUE_WORDS]:
            return by_name
        return [
            k
            for k in free
            if self.labels[k] and any(re.match(r"\W?\.?\d", cell(row, k)) for row in first_rows)
        ]

    def mode_of(self, row: Row) -> Mode | int | None:
        """The row's (n, m) or index; None if it has none."""
        if len(self.mode) == 2:
            n, m = (whole_number(cell(row, k)) for k in self.mode)
            return None if n is None or m is None else (n, m)
        text, words = folded(cell(row, self.mode[0])), _words(self.labels[self.mode[0]])
        pair = _PAIR.fullmatch(text)
        # A bare 4,0 may also be the index 4 with a decimal comma.
        if pair and (pair[1] or int(pair[3]) or "m" in words or not words & _CONVENTION_WORDS):
            return int(pair[2]), int(pair[3])
        return whole_number(re.sub(r"^[zj][ _]?", "", text))


def whole_number(text: str) -> int | None:
    """The whole number in a cell, also if it is written 2.0."""
    number = parse_number(text)
    return int(number) if number is not None and number.is_integer() else None


def find_columns(rows: list[Row]) -> Columns | None:
    """The first row that names the modes' columns, and has modes below it."""
    latest: list[Columns] = []
    for line, row in enumerate(rows):
        if not row:
            continue
        fitting = [columns for columns in latest if _heads(columns, row)]
        if fitting and not is_comment(row):
            # A leading # heads a column of its own only if the rows are wide enough for it.
            return min(fitting, key=lambda columns: abs(len(columns.labels) - len(row)))
        if not any(parse_number(text) is not None for text in row):
            latest = _readings(line, row) or latest
    return None


def _heads(columns: Columns, row: Row) -> bool:
    # "# two words" above n, m and a value is a comment, not a column of indices and two others.
    comment = columns.labels[columns.mode[0]] == "#" and len(row) > 2
    return columns.mode_of(row) is not None and not (comment and whole_number(row[1]) is not None)


def _readings(line: int, row: Row) -> list[Columns]:
    """Each way in which the row could be a header, best first."""
    first = re.sub(r"^(#+|%+|//)\s*(?=\S)", "", row[0])
    # A header is often set out with spaces above rows that have commas.
    spaced = re.split(r"\s{2,}" if "  " in first else r"\s+(?![(\[])", first)
    labels = [first, *row[1:]] if len(row) > 1 else spaced
    variants = [labels[1:], labels] if labels[0] == "#" and len(labels) > 2 else [labels]
    return [
        Columns(line, variant, mode)
        for variant in variants
        for mode in _mode_columns(variant)
        if len(variant) > 1
    ]


def _mode_columns(labels: Row) -> list[tuple[int, ...]]:
    words = [_words(label) for label in labels]
    ms = [k for k, w in enumerate(words) if w & _M_WORDS and w <= _M_WORDS | {"order", "index"}]
    ns = [k for k, w in enumerate(words) if w & _N_WORDS and w <= _N_WORDS | {"index"}]
    if ns and ms:
        return [(min(ns, key=lambda k: "n" not in words[k]), ms[0])]
    pairs = [k for k, label in enumerate(labels) if re.fullmatch(r"(\w+ )?n m", _key(label))]
    return [(k,) for k in (*pairs, *_index_columns(labels))]


def _index_columns(labels: Row) -> list[int]:
    """Those that name their convention come first, and of them Noll's, which raises no question."""
    words = [_words(label) for label in labels]
    found = [k for k, w in enumerate(words) if (w and w <= _INDEX_WORDS) or labels[k] == "#"]
    return sorted(found, key=lambda k: ("noll" not in words[k], not words[k] & _CONVENTION_WORDS))


@lru_cache(maxsize=1024)
def _key(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|±", folded(label)))


def _words(label: str) -> set[str]:
    return set(_key(label).split())
