"""Asking the caller about input that is sound but ambiguous."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import TypeVar

from napari_shzern.problems import InputError

_T = TypeVar("_T")
_LISTED = 20


def list_choices(choices: Iterable[str]) -> str:
    """Choices for a message, cut short where there are many."""
    names = list(choices)
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


class QuestionError(InputError):
    """Input that is sound but ambiguous: call again with `field` set to one of `choices`.

    Parameters
    ----------
    message
        The question, as a sentence.
    field
        The name of the keyword that answers it.
    choices
        The possible answers.
    """

    def __init__(self, message: str, field: str, choices: Iterable[str]) -> None:
        super().__init__(message)
        self.field = field
        self.choices = tuple(choices)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (str(self), self.field, self.choices)


def label_results(results: Mapping[tuple[str, ...], _T]) -> dict[str, _T]:
    """Name results by whichever of their source, frame and method tell them apart."""
    telling = [len(set(values)) > 1 for values in zip(*results, strict=True)]
    labels = [
        [part for part, tells in zip(identity, telling, strict=True) if tells]
        for identity in results
    ]
    short = ["/".join(PureWindowsPath(part).name for part in parts) for parts in labels]
    names = short if len(set(short)) == len(short) else ["/".join(parts) for parts in labels]
    return dict(zip(names, results.values(), strict=True))


def choose(options: Mapping[str, _T], key: str | None, what: str) -> _T:
    """The only option, or the one that `key` names."""
    if len(options) == 1:
        return next(iter(options.values()))
    if key is None or key not in options:
        raise QuestionError(
            f"there are {len(options)} {what}, so choose from {list_choices(options)}",
            "key",
            options,
        )
    return options[key]


def as_clause(problem: Exception) -> str:
    """An error's sentence, to go on after other words."""
    return str(problem)[:1].lower() + str(problem)[1:]


@contextmanager
def errors_in(where: object) -> Iterator[None]:
    """Parsers raise clauses; here they become sentences that say in which file."""
    try:
        yield
    except InputError as problem:
        sentence = f"In {where}, {as_clause(problem)}".rstrip(".") + "."
        if isinstance(problem, QuestionError):
            raise QuestionError(sentence, problem.field, problem.choices) from None
        raise InputError(sentence) from None
