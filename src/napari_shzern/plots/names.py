"""The words, colours and digits in which results are shown, on screen and on paper."""

import math
from collections.abc import Iterable
from typing import Literal

from napari_shzern.measurement import Measurement
from napari_shzern.problems import Severity
from napari_shzern.wavefront import Method
from napari_shzern.zernike import TILT, Coefficients, Convention, Mode, Unit, mode_name

MessageKind = Severity | Literal["error", "good"]
Message = tuple[MessageKind, str]

CONVENTION_NAMES: dict[Convention, str] = {"ansi": "ANSI", "noll": "Noll", "fringe": "Fringe"}
METHOD_NAMES: dict[Method, str] = {"A": "least squares", "B": "Janssen"}
# The name and the tint of each, gravest first. Dark and light text both read well on the tints.
MESSAGE_KINDS: dict[MessageKind, tuple[str, str]] = {
    "error": ("Failed", "#e5484d"),
    "unreliable": ("Do not use", "#e5484d"),
    "warning": ("Warning", "#e3a217"),
    "note": ("Note", "#569ce6"),
    "good": ("Good", "#2fb457"),
}
# Told apart with any colour vision, on dark and on light.
METHOD_COLOURS: dict[Method, str] = {"A": "#e8890c", "B": "#3d9be9"}
DECIMALS: dict[Unit, int] = {"um": 4, "nm": 1, "rad": 3, "waves": 4}


def ambiguous_modes(result: Measurement) -> frozenset[Mode]:
    """Tilt, where it is known only up to whole pitches and would swamp every picture."""
    ambiguous = any(caution.code == "tilt_ambiguous" for caution in result.warnings)
    return frozenset(TILT if ambiguous else ())


def modes_in_words(modes: Iterable[Mode]) -> str:
    """Such as "tilt, defocus"."""
    chosen = set(modes)
    if chosen >= set(TILT):
        return ", ".join(["tilt", *(mode_name(*mode) for mode in sorted(chosen - set(TILT)))])
    return ", ".join(mode_name(*mode) for mode in sorted(chosen))


def value_and_error(coefficients: Coefficients, mode: Mode) -> tuple[float, float]:
    """Both are NaN for a mode above the degree, which the other method's fit may hold."""
    if mode[0] > coefficients.degree:
        return math.nan, math.nan
    return coefficients[mode], coefficients.error(*mode)


def counts_text(counts: float) -> str:
    """Whole counts, or three figures of a small or a huge number."""
    return f"{counts:.0f}" if 100 <= abs(counts) < 1e6 else f"{counts:z.3g}"


def digits(value: float) -> str:
    """Three figures, in no more than four decimals."""
    if abs(value) < 0.01:
        return f"{value:z.4f}"
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
