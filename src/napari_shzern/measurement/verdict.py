"""A result's warnings as the user reads them: the worst first, each cause once, in their unit."""

import re
from dataclasses import replace

from napari_shzern.problems import SEVERITIES, Caution
from napari_shzern.zernike import UNIT_LABELS, Unit, require_unit, unit_factor

_ROUGHENING = ("many_outliers", "double_spots", "not_a_gradient", "reference_turned")
# Each symptom, and the causes that explain it.
_EXPLAINED_BY = {
    "large_residual": (*_ROUGHENING, "modes_left_out", "low_signal"),
    "imprecise": (
        *_ROUGHENING,
        *("modes_left_out", "large_residual", "ill_conditioned", "too_many_modes"),
        *("partial_pupil", "low_signal", "colour_mosaic"),
    ),
    "many_outliers": ("double_spots", "not_a_gradient"),
    "modes_left_out": ("double_spots", "not_a_gradient"),
    "ill_conditioned": ("partial_pupil", "too_many_modes"),
}
_OF_ANY_TROUBLE = ("large_residual", "imprecise", "modes_left_out")
_AMOUNT = re.compile(r"([\d.e+-]+) µm RMS")


def amount(value_um: float) -> str:
    """An amount of wavefront for a message, in the form that `in_unit` converts."""
    return f"{_two_digits(value_um)} µm RMS"


def names_an_amount(caution: Caution) -> bool:
    """Whether one of a result's own warnings quotes an amount of wavefront."""
    return _AMOUNT.search(caution.message) is not None


def in_unit(caution: Caution, unit: Unit, wavelength_nm: float | None) -> Caution:
    """The same warning, with its amounts of wavefront in this unit."""
    unit = require_unit(unit)
    factor, label = unit_factor("um", unit, wavelength_nm), UNIT_LABELS[unit]
    message = _AMOUNT.sub(
        lambda m: f"{_two_digits(float(m[1]) * factor)} {label} RMS", caution.message
    )
    return replace(caution, message=message)


def one_for_each_cause(warnings: tuple[Caution, ...]) -> tuple[Caution, ...]:
    """Drop the symptoms whose cause is named; a note that has such a symptom becomes a warning."""
    if len(warnings) < 2:
        return warnings
    kept: dict[str, Caution] = {}
    for warning in warnings:
        kept.setdefault(warning.code, warning)
    for symptom, causes in _EXPLAINED_BY.items():
        cause = next((code for code in causes if code in kept), None)
        if cause and symptom in kept:
            severity = max(kept.pop(symptom).severity, kept[cause].severity, key=SEVERITIES.index)
            kept[cause] = replace(kept[cause], severity=severity)
    if "unreliable" in kept:
        kept = {code: each for code, each in kept.items() if code not in _OF_ANY_TROUBLE}
    return tuple(sorted(kept.values(), key=lambda each: -SEVERITIES.index(each.severity)))


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
