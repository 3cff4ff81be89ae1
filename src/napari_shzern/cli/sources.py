"""Files as the command line names them: FILE, and after a colon the answers to its questions."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from napari_shzern import files
from napari_shzern.arrays import Frame
from napari_shzern.cli.output import report_error
from napari_shzern.files import QuestionError
from napari_shzern.measurement import Centroids, Slopes
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import Spots, detect
from napari_shzern.zernike import UNITS, Coefficients, Unit

_T = TypeVar("_T")

# Unlike Path.exists, this answers False for a name that is too long or malformed.
_exists = os.path.exists


def split_source(argument: str) -> tuple[Path, str | None]:
    """FILE or FILE:WORDS as the path and the words."""
    if not _exists(argument):
        for place, character in enumerate(argument):
            if character == ":" and place > 1 and _exists(argument[:place]):  # past C:
                return Path(argument[:place]), argument[place + 1 :]
    return Path(argument), None


@dataclass(frozen=True, eq=False)
class Averaged:
    """A file's one frame, or the mean of several, with the warnings from reading it."""

    frame: Frame
    warnings: tuple[Caution, ...]


def _frame_of(read: object) -> Frame | None:
    return read.frame if isinstance(read, Averaged) else None


def read_averaged(argument: str, role: str, dark: Averaged | None = None) -> Averaged:
    """FILE[:NAME][,frame=K] as the "dark frame", the "reference" or an "image"."""
    path, key = split_source(argument)
    chosen = re.fullmatch(r"(?:(.+),)?frame=(\d{1,9})", key or "")
    with files.open_frames(path, key=chosen[1] if chosen else key) as stack:
        if chosen:
            return Averaged(stack.frame(int(chosen[2])), stack.warnings)
        mean, name = files.mean_of(stack), f"the {role} {argument}"
        if role == "dark frame":
            doubts = files.dark_disagreement(stack, name) if len(stack) > 1 else ()
        else:
            own = dark if dark and dark.frame.shape == mean.shape else None
            doubts = files.spot_disagreement(stack, mean, name, dark=_frame_of(own))
    how = f"choose one frame, as in {argument}{',' if key else ':'}frame=0"
    doubts = tuple(replace(w, message=w.message.replace("choose one frame", how)) for w in doubts)
    return Averaged(mean, (*stack.warnings, *doubts))


def read_tables(argument: str) -> list[Centroids]:
    """The centroids of each frame in FILE[:xy|rowcol], or of the one that frame=K names."""
    path, text = split_source(argument)
    words = split_words(text)
    named = (w.lower() for w in words if re.fullmatch(r"xy|rowcol|reference|x\d+y\d+", w.lower()))
    frames = [word for word in words if re.fullmatch(r"frame=.*|\d+(/[AB])?|[AB]", word)]
    columns, others = next(named, None), [word for word in words if word not in frames]
    read = partial(files.read_centroid_sets, path)
    sets = answering(read, path, others, columns, columns=columns)
    keys = [word.removeprefix("frame=") for word in frames]
    if len(sets) == 1:
        if set(keys) - {"0"}:
            raise InputError(f"{path} lists one frame only, so leave out {frames[0]}.")
        keys = []
    if missing := [key for key in keys if key not in sets]:
        raise InputError(
            f"{path} has no frame {missing[0]}: choose from {files.list_choices(sets)}."
        )
    return [sets[key] for key in keys] or list(sets.values())


def read_single(argument: str, role: str, dark: Averaged | None) -> Averaged | Centroids | Slopes:
    """The one frame, table of centroids or set of slopes that stands for a wavefront."""
    path, text = split_source(argument)
    content = files.content_of(path)
    if content == "frames":
        return read_averaged(argument, role, dark)
    if content == "slopes":
        return files.read_slopes(path)
    table, *others = read_tables(argument)
    if any(not np.array_equal(table.points_px, other.points_px) for other in others):
        example = f"{argument}{',' if text else ':'}frame=0"
        raise InputError(f"The {role} {path} lists several frames; choose one, as in {example}.")
    return table


@dataclass(frozen=True, eq=False)
class Background:
    """What --dark and --reference give: a frame with its `spots`, centroids, or slopes."""

    dark: Averaged | None
    reference: Averaged | Centroids | Slopes | None
    spots: Spots | None

    @property
    def dark_frame(self) -> Frame | None:
        """The frame to subtract."""
        return _frame_of(self.dark)

    @property
    def reference_frame(self) -> Frame | None:
        """The reference, if it is a picture."""
        return _frame_of(self.reference)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """Those of reading the frames."""
        read = (each for each in (self.reference, self.dark) if isinstance(each, Averaged))
        return tuple(warning for each in read for warning in each.warnings)


def read_background(reference: str | None, dark: str | None, threshold: float | None) -> Background:
    """Read both, and find the reference's spots once for all frames."""
    darkness = None if dark is None else read_averaged(dark, "dark frame")
    flat = None if reference is None else read_single(reference, "reference", darkness)
    if not isinstance(flat, Averaged):
        return Background(darkness, flat, None)
    # A dark frame of a camera's region cannot serve a reference of the whole chip.
    own = darkness if darkness and darkness.frame.shape == flat.frame.shape else None
    try:
        spots = detect(flat.frame, dark=_frame_of(own), threshold=threshold, name="reference").spots
    except InputError as problem:
        named = str(problem).replace("he reference", f"he reference {reference}", 1)
        raise InputError(named if str(reference) in named else f"{reference}: {named}") from problem
    return Background(darkness, flat, spots)


def with_warnings(result: _T, warnings: Iterable[Caution]) -> _T:
    """A measurement or spots, with the warnings from reading its files as well."""
    own: Any = result
    added = [warning for warning in dict.fromkeys(warnings) if warning not in own.warnings]
    return replace(own, warnings=(*own.warnings, *added)) if added else result


def answering(
    read: Callable[..., _T], path: Path, words: list[str], *taken: str | None, **answers: Any
) -> _T:
    """Call `read`, and answer each of its questions with the word that is among the choices.

    A word that answers none, and is not among those `taken` beforehand, may be misspelt, so it is
    named on standard error.
    """
    unused = [word for word in words if word.lower() not in taken]
    # A column's heading may have a comma in it.
    offered = [*words, ",".join(words)]
    while True:
        try:
            result = read(**answers)
        except QuestionError as question:
            answer = next((word for word in offered if word in question.choices), None)
            if answer is None:
                raise
            offered.remove(answer)
            unused = [word for word in unused if word not in split_words(answer)]
            answers[question.field] = answer
        else:
            if unused:
                ignored = ",".join(unused)
                report_error(f"The word {ignored!r} after {path} was ignored: it answers nothing.")
            return result


def read_zernikes(
    argument: str, *, unit: Unit | None = None, wavelength_nm: float | None = None
) -> Coefficients:
    """Typed terms or a file. Words after FILE: answer its questions, as in table.csv:noll,rad.

    The file must not contradict those words, whereas `unit` only stands in where it gives none.
    """
    path, text = split_source(argument)
    if not argument or ("=" in argument and not _exists(path)):
        return files.parse_coefficients(argument, unit=unit, wavelength_nm=wavelength_nm)
    fields = {
        "unit": UNITS,
        "convention": files.INDEX_CONVENTIONS,
        "normalisation": files.NORMALISATIONS,
    }
    words = split_words(text)
    said = {name: w.lower() for w in words for name, known in fields.items() if w.lower() in known}
    read = partial(files.read_coefficients, path, wavelength_nm=wavelength_nm, strict=set(said))
    return answering(read, path, words, *said.values(), **{"unit": unit} | said)


def split_words(text: str | None) -> list[str]:
    """The answers after FILE:."""
    return text.split(",") if text else []
