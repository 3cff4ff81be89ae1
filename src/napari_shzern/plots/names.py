"""The words, colours and digits in which results are shown, on screen and on paper."""

from collections.abc import Iterable

from napari_shzern.measurement import Measurement
from napari_shzern.problems import Severity
from napari_shzern.wavefront import Method
from napari_shzern.zernike import TILT, Convention, Mode, Unit, mode_name

CONVENTION_NAMES: dict[Convention, str] = {"ansi": "ANSI", "noll": "Noll", "fringe": "Fringe"}
METHOD_NAMES: dict[Method, str] = {"A": "least squares", "B": "Janssen"}
SEVERITY_NAMES: dict[Severity, str] = {
    "unreliable": "Do not use",
    "warning": "Warning",
    "note": "Note",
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


def digits(value: float) -> str:
    """Three figures, in no more than four decimals."""
    if abs(value) < 0.01:
        return f"{value:z.4f}"
    return f"{value:.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
