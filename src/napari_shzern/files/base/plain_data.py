"""Values as the plain data that JSON holds."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from napari_shzern.problems import Caution

Record = dict[str, Any]

_NUMPY = (np.ndarray, np.generic)


def json_text(record: Mapping[str, object]) -> str:
    """Strict JSON on one line: NaN and infinity become null."""
    return json.dumps(plain(record), allow_nan=False)


def warning_records(warnings: Iterable[Caution]) -> list[Record]:
    """Each warning as {code, message, severity}."""
    return [asdict(warning) for warning in warnings]


def plain(value: Any) -> Any:
    """Arrays and tuples as lists, and NaN and infinity as None, at any depth."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, _NUMPY):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return value
