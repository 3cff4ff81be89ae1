"""Which columns of a table hold the centroids."""

import re
from dataclasses import dataclass

from napari_shzern.files.base.headings import folded
from napari_shzern.files.base.questions import QuestionError, list_choices
from napari_shzern.problems import InputError

ORDERS = ("xy", "rowcol")
NUMBERED = re.compile(r"x([1-9]\d?)y([1-9]\d?)")

# What marks the rows' coordinate, and what stands in its place for the columns'.
_PAIRS = (
    (r"(?<![a-z])row(?![a-z])", ("col", "column")),
    (r"(?<![a-z])y(?=[mc]?(?![a-z])|pos|cen|pix)|(?<=\bc)y\b|(?<=centroid)y|(?<=pos)y", ("x",)),
    (r"(?<=centroid[-_ ])0|(?<=weighted[-_ ])0|(?<=axis-)0", ("1",)),
)
_NO_POSITION = re.compile(
    r"shift|resid|slope|displ|delta|dev|err|sigma|width|fwhm|index|pupil|lenslet|(?<![a-z])d(?![a-z])"
)
_NO_PIXELS = re.compile(r"(?<![a-z])([mμunc]m|microns?|m?rad)(?![a-z])")
_FLUX = re.compile(r"(flux|power|intensity|(raw)?intden|mass|counts|sum)\b")


@dataclass(frozen=True)
class Columns:
    """Places in a row of the table."""

    row: int
    col: int
    flux: int | None = None


def headed_pairs(header: list[str]) -> dict[str, Columns]:
    """The pairs of columns that these headings name as positions, each as "x/y"."""
    labels = [folded(cell).lstrip("#% ") for cell in header]
    flux = next((k for k, label in enumerate(labels) if _FLUX.match(label)), None)
    found = {}
    for place, label in enumerate(labels):
        for mark, others in () if _NO_POSITION.search(label) else _PAIRS:
            twins = {re.sub(mark, other, label, count=1) for other in others} - {label}
            for twin in twins.intersection(labels):
                found[f"{twin}/{label}"] = Columns(place, labels.index(twin), flux)
    # A table of stacked frames from napari has a third axis, and its first two are no position.
    return {} if "axis-2" in labels else found


def choose_headed(pairs: dict[str, Columns], answer: str | None) -> Columns:
    """The only pair, or the one that `answer` names. An order must agree with the headings."""
    if answer is not None and answer.lower() in pairs:
        name = answer.lower()
    elif len(pairs) == 1:
        [name] = pairs
    else:
        message = f"several pairs of columns hold positions, so choose from {list_choices(pairs)}"
        raise QuestionError(message, "columns", pairs)
    chosen = pairs[name]
    if _NO_PIXELS.search(name):
        raise InputError(f"the columns {name} are not in pixels; divide them by the pixel size")
    if answer in ORDERS and (answer == "xy") != (chosen.col < chosen.row):
        raise InputError(
            f"the headings give the columns' order, which conflicts with the {answer} that was "
            f"given; leave out {answer} if they are right, or else correct them"
        )
    return chosen


def choose_unheaded(numeric: list[int], answer: str | None, heading: str) -> Columns:
    """The first two of the `numeric` columns, in the order that `answer` gives."""
    if len(numeric) < 2:
        raise InputError("there are no two columns of numbers, so this is no table of centroids")
    if answer not in ORDERS:
        others = "; x3y4 takes the third and fourth columns" if len(numeric) > 2 else ""
        raise QuestionError(
            "the centroids' columns are not named, so choose xy (the first counts pixels to the "
            f"right, the second down) or rowcol (the other way round){others}",
            "columns",
            ORDERS,
        )
    if unit := re.search(rf"(?:[(\[]|\bin |units?\W+){_NO_PIXELS.pattern}", folded(heading)):
        raise InputError(f"the centroids are in {unit[1]}; divide them by the pixel size")
    first, second = numeric[:2]
    return Columns(second, first) if answer == "xy" else Columns(first, second)
