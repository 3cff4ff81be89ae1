"""Errors, warnings and the limits past which input is refused."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

Severity = Literal["note", "warning", "unreliable"]
SEVERITIES: tuple[Severity, ...] = ("note", "warning", "unreliable")  # mildest first

MAX_PIXELS = 100_000_000
MAX_SPOTS = 40_000
MAX_DEGREE = 30
_REALS = (float, Real)  # the second alone takes long to test


class ShzernError(Exception):
    """Base of every error raised on purpose. Its message is a sentence that names the cause."""


class InputError(ShzernError, ValueError):
    """A value or a frame that cannot be used as given."""


class NoSpotsError(InputError):
    """A frame holds no lattice of spots."""


class FileError(ShzernError):
    """A file that cannot be read or written."""


class DeviceError(ShzernError):
    """An OpenCL device, SLM or camera that is absent or has failed."""


class CancelledError(ShzernError):
    """Long work that the caller stopped."""


@dataclass(frozen=True)
class Caution:
    """One of a result's warnings.

    Attributes
    ----------
    code
        A stable name, for scripts to test.
    message
        A sentence that says what to do.
    severity
        "note" for a fact about the set-up, "warning" where you should look before using the
        numbers, and "unreliable" where you should not use them.
    """

    code: str
    message: str
    severity: Severity = "warning"

    def __post_init__(self) -> None:
        if self.code == "unreliable":
            object.__setattr__(self, "severity", "unreliable")


def require_finite(name: str, value: object) -> float:
    """Return `value` as a float, or raise an error that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, _REALS) or not math.isfinite(value):
        raise InputError(f"The {name} must be a finite number, not {value!r}.")
    return float(value)


def require_positive(name: str, value: object) -> float:
    """Return `value` as a float above zero, or raise an error that calls it `name`."""
    number = require_finite(name, value)
    if number <= 0:
        raise InputError(f"The {name} must be above zero, not {number:g}.")
    return number


def require_whole(name: str, value: object, least: int, limit: float = math.inf) -> int:
    """Return `value` as an int from `least` to `limit`, or raise an error that calls it `name`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"The {name} must be a whole number from {least}, not {value!r}.")
    if int(value) > limit:
        raise InputError(f"The {name} {value} is past the limit of {limit}.")
    return int(value)


def require_frame_size(rows: int, cols: int) -> None:
    """Refuse a frame past the size limit, before any memory is spent on it."""
    if rows * cols > MAX_PIXELS:
        raise InputError(
            f"The frame has {rows} × {cols} pixels, past the limit of "
            f"{MAX_PIXELS // 10**6} megapixels; crop or bin it."
        )


def require_obscuration(obscuration: float) -> float:
    """Return the obscuration as a float, or raise unless it leaves a ring."""
    fraction = require_finite("obscuration", obscuration)
    if not 0 <= fraction < 1:
        raise InputError(
            f"The obscuration is a fraction of the radius, from 0 to below 1, not {fraction:g}."
        )
    return fraction
