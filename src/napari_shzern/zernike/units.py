"""The units of a wavefront: lengths, and phases at a wavelength."""

import math
from typing import Literal

from napari_shzern.problems import InputError, require_positive

Unit = Literal["um", "nm", "rad", "waves"]
UNITS: tuple[Unit, ...] = ("um", "nm", "rad", "waves")
UNIT_LABELS: dict[Unit, str] = {"um": "µm", "nm": "nm", "rad": "rad", "waves": "waves"}

_NM_PER_UNIT = {"um": 1000.0, "nm": 1.0}
_WAVES_PER_UNIT = {"rad": 1 / math.tau, "waves": 1.0}


def require_unit(unit: str) -> Unit:
    """Return the unit's own spelling, accepting µm for um."""
    for known, label in UNIT_LABELS.items():
        if unit in (known, label, label.replace("µ", "μ")):
            return known
    raise InputError(f"The unit must be um, nm, rad or waves, not {unit!r}.")


def unit_factor(source: Unit, target: Unit, wavelength_nm: float | None = None) -> float:
    """What to multiply by to go from `source` to `target`. Phase is 2πW/λ."""
    source, target = require_unit(source), require_unit(target)
    for sizes in (_NM_PER_UNIT, _WAVES_PER_UNIT):
        if source in sizes and target in sizes:
            return sizes[source] / sizes[target]
    if wavelength_nm is None:
        raise InputError(
            f"Going from {UNIT_LABELS[source]} to {UNIT_LABELS[target]} needs the wavelength."
        )
    wavelength = require_positive("wavelength", wavelength_nm)
    in_nm = _NM_PER_UNIT | {unit: waves * wavelength for unit, waves in _WAVES_PER_UNIT.items()}
    return in_nm[source] / in_nm[target]
