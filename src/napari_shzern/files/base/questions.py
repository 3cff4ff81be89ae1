"""The error for input that is sound but ambiguous."""

from collections.abc import Iterable

from napari_shzern.problems import InputError

_LISTED = 20


def list_choices(choices: Iterable[str]) -> str:
    """Choices for a message, cut short where there are many."""
    names = list(choices)
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more


class QuestionError(InputError):
    """The caller must choose: call again with the keyword `field` set to one of `choices`."""

    def __init__(self, message: str, field: str, choices: Iterable[str]) -> None:
        super().__init__(message)
        self.field = field
        self.choices = tuple(choices)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (str(self), self.field, self.choices)
