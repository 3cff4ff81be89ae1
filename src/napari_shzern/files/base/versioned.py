"""What every saved JSON file shares: a named format, a version, validation and plain messages."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from napari_shzern.files.base.atomic import PathLike, write_atomically
from napari_shzern.files.base.plain_data import json_text
from napari_shzern.files.base.reading import read_text
from napari_shzern.problems import FileError, InputError, Severity

Positive = Annotated[float, Field(gt=0)]
Fraction = Annotated[float, Field(ge=0, lt=1)]


class StrictRecord(BaseModel):
    """A part of a file. It refuses unknown keys, as a misspelt one would drop its value."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class PupilRecord(StrictRecord):
    row: float
    col: float
    radius: Positive
    obscuration: Fraction


class WarningRecord(StrictRecord):
    code: str
    message: str
    severity: Severity = "warning"  # version 1 of the formats has none


Whole = TypeVar("Whole", bound=StrictRecord)


@dataclass(frozen=True)
class VersionedFormat(Generic[Whole]):
    """Files whose "format" is "napari-shzern `kind`". `remedy` is what to do with a damaged one."""

    kind: str
    version: int
    schema: type[Whole]
    remedy: str

    def write(self, content: Mapping[str, object], path: PathLike) -> None:
        """Save every number exactly. If saving fails, a file already at `path` stays whole."""
        record = {"format": self._name, "version": self.version, **content}
        text = _lay_out(json.loads(json_text(record)))
        try:
            self.schema.model_validate_json(text)
        except ValidationError as error:
            raise InputError(
                f"This {self.kind} could not be read back: {_cause(error)}."
            ) from error
        with write_atomically(path) as temporary:
            temporary.write_text(text + "\n", encoding="utf-8")

    def read(self, path: PathLike) -> Whole:
        """The validated content."""
        text = read_text(path)
        foreign = FileError(f"{path} is no {self.kind} file of napari-shzern.")
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            if self._name not in text:
                raise foreign from error
            where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise self.damaged(path, f"its JSON breaks off or is invalid{where}") from error
        if not isinstance(content, dict) or content.get("format") != self._name:
            raise foreign
        version = content.get("version")
        if isinstance(version, int) and version > self.version:
            raise FileError(
                f"{path} is a version {version} {self.kind}, but this napari-shzern reads up to "
                f"version {self.version}; update napari-shzern."
            )
        try:
            return self.schema.model_validate_json(text)
        except ValidationError as error:
            raise self.damaged(path, _cause(error)) from error

    def damaged(self, path: PathLike, cause: str) -> FileError:
        """The error for a file of this format that cannot be used."""
        return FileError(f"The {self.kind} {path} is damaged ({cause}); {self.remedy}.")

    @property
    def _name(self) -> str:
        return f"napari-shzern {self.kind}"


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    return f"{'.'.join(map(str, first['loc']))}: {message[0].lower()}{message[1:]}"


def _lay_out(value: object, indent: str = "") -> str:
    """JSON that a person can read and compare: one setting, or one row, to a line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(key)}: {_lay_out(item, inner)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        lines, brackets = [json.dumps(item) for item in value], "[]"
    else:
        return json.dumps(value)
    body = ",\n".join(inner + line for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}"
