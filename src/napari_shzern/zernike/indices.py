"""Modes as (n, m), their single indices and their names."""

import math
from collections.abc import Iterable
from functools import cache
from numbers import Integral
from typing import Literal

from napari_shzern.problems import InputError

Mode = tuple[int, int]
Convention = Literal["ansi", "noll", "fringe"]
CONVENTIONS: tuple[Convention, ...] = ("ansi", "noll", "fringe")

TILT: tuple[Mode, ...] = ((1, -1), (1, 1))
DEFOCUS: tuple[Mode, ...] = ((2, 0),)

_WHOLE = (int, Integral)  # the first spares the slow test of the second
_NAMES = {(0, 0): "piston", (1, -1): "tilt y", (1, 1): "tilt x", (2, 0): "defocus"}
_FAMILIES = (
    "spherical", "coma", "astigmatism", "trefoil", "quadrafoil",
    "pentafoil", "hexafoil", "heptafoil", "octafoil",
)  # fmt: skip
_RANKS = ("", "secondary ", "tertiary ", "quaternary ")


def require_mode(n: int, m: int) -> None:
    """Raise unless (n, m) names a Zernike mode."""
    if not (isinstance(n, _WHOLE) and isinstance(m, _WHOLE)) or abs(m) > n or (n - m) % 2:
        raise InputError(
            f"({n}, {m}) is not a Zernike mode: n and m are whole numbers, "
            "|m| is at most n, and n − m is even."
        )


def require_modes(listed: Iterable[Mode]) -> tuple[Mode, ...]:
    """Return these modes as a tuple, or raise unless each is an (n, m)."""
    try:
        pairs = tuple((n, m) for n, m in listed)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Modes are listed as (n, m), such as [(2, 0)], not as {listed!r}."
        ) from error
    for mode in pairs:
        require_mode(*mode)
    return pairs


def mode_count(degree: int) -> int:
    """The number of modes up to and including `degree`, piston among them."""
    return (degree + 1) * (degree + 2) // 2


@cache
def modes(degree: int) -> tuple[Mode, ...]:
    """Every mode up to `degree`, in ANSI order from piston."""
    return tuple((n, m) for n in range(degree + 1) for m in range(-n, n + 1, 2))


def mode_index(n: int, m: int, convention: Convention = "ansi") -> int:
    """The single index of a mode.

    Fringe indices follow the series' own rule without end, so 37 is (6, 6); the classic 37-term set
    puts (12, 0) there instead.

    Parameters
    ----------
    n, m
        The radial degree, and the azimuthal order, which is negative for a sine.
    convention
        "ansi", which counts from 0, or "noll" or "fringe", which count from 1.
    """
    require_mode(n, m)
    if convention == "ansi":
        return (n * (n + 2) + m) // 2
    if convention == "noll":
        first = n * (n + 1) // 2 + abs(m)
        # Of the two places a pair takes, the cosine has the even one.
        return first + 1 if m == 0 or (first % 2 == 0) != (m > 0) else first
    if convention == "fringe":
        return (1 + (n + abs(m)) // 2) ** 2 - 2 * abs(m) + (m < 0)
    raise _unknown_convention(convention)


def index_mode(index: int, convention: Convention = "ansi") -> Mode:
    """The mode (n, m) that has a single index.

    Parameters
    ----------
    index
        A whole number.
    convention
        "ansi", which counts from 0, or "noll" or "fringe", which count from 1.
    """
    if convention not in CONVENTIONS:
        raise _unknown_convention(convention)
    first = 0 if convention == "ansi" else 1
    if not isinstance(index, Integral) or index < first:
        raise InputError(f"{convention} indices are whole numbers from {first}, not {index}.")
    if convention == "fringe":
        group = math.isqrt(index - 1)
        order, sine = divmod((group + 1) ** 2 - index + 1, 2)
        return 2 * group - order, order if sine else -order
    n = (math.isqrt(8 * (index - first) + 1) - 1) // 2
    return next((n, m) for m in range(-n, n + 1, 2) if mode_index(n, m, convention) == index)


def mode_name(n: int, m: int) -> str:
    """The common name of a mode, or "Z(n, m)" where it has none.

    Parameters
    ----------
    n, m
        The radial degree, and the azimuthal order, which is negative for a sine.
    """
    require_mode(n, m)
    if (n, m) in _NAMES:
        return _NAMES[n, m]
    order = abs(m)
    rank = (n - {0: 4, 1: 3}.get(order, order)) // 2
    if order >= len(_FAMILIES) or rank >= len(_RANKS):
        return f"Z({n}, {m})"
    if order == 0:
        direction = ""
    elif order == 1:
        direction = " x" if m > 0 else " y"
    else:
        direction = " 0°" if m > 0 else f" {90 / order:.4g}°"
    return f"{_RANKS[rank]}{_FAMILIES[order]}{direction}"


def _unknown_convention(convention: object) -> InputError:
    return InputError(f"The index convention must be ansi, noll or fringe, not {convention!r}.")
