"""What is wrong with a calibrated SLM, or why its beam is not flat, and what would help."""

import math
from collections.abc import Iterator

from napari_shzern.problems import Caution
from napari_shzern.slm.apertures import apart_px, overhang_px
from napari_shzern.slm.gauge import Gauge, Look
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.wraps import response_error_rad, wraps_per_px

_IRIS = "add a ramp, and put an iris round its first order"
# Of the aperture's radius. Each per cent puts a few per cent of a commanded mode into others.
_WORST_OFFSET = 0.02
_NOTABLE_UNMODULATED = 0.01
_WORST_RESPONSE_RAD = 0.08
_NOTABLE_SCARS_RAD = 0.05
# These follow from the SLM's present settings, so stored ones are out of date.
_RENEWED = {
    "aperture_off_beam",
    "response_mismatch",
    "unmodulated_light",
    "no_iris",
    "wrap_scars",
    "iris_removed",
    "iris_unchecked",
}


def setup_warnings(slm: Slm, look: Look | None = None) -> tuple[Caution, ...]:
    """The registration's warnings, and those from holding the settings against what it found."""
    if slm.registration is None:
        return ()
    stored = slm.registration.warnings
    if slm.registration.beam is None:
        return stored
    kept = (caution for caution in stored if caution.code not in _RENEWED)
    found = _aperture_warning(slm), _response_warning(slm), _light_warnings(slm, look)
    return (*kept, *(caution for each in found for caution in each))


def cause_of_rest(look: Look, gauge: Gauge, jitter_rad: float, still_falling: bool) -> str:
    """Why a flat leaves what it does, and the remedy. `jitter_rad` differs from frame to frame."""
    slm, most = look.slm, look.residual_rad / math.sqrt(2)
    if still_falling and look.error_rad > most:
        return "it was still falling, so flatten again to go on"
    if gauge.beam_moved:
        return "the beam has moved since the calibration, so calibrate again"
    if _overfilled(slm):
        remedy = "calibrate with the aperture replaced" if slm.aperture_is_own else "calibrate"
        remedy = "narrow the beam" if slm.drawn != slm.disc else remedy
        return f"light passes outside the aperture, so {remedy}; or {_IRIS}"
    if gauge.fixed_degree and gauge.degree < gauge.highest_degree and look.above_rad > most / 2:
        return (
            f"the rest lies above degree {gauge.degree}, so raise the degree or leave it automatic"
        )
    if cause := flaw_of_slm(look, gauge):
        return cause
    if jitter_rad > most / 2:
        return (
            f"{jitter_rad:.2f} rad changes from frame to frame, so shield the beam from draughts "
            "and shaking, and raise the exposure if the spots are dim"
        )
    if look.error_rad > most:
        return "the corrections do not take effect as they should, so calibrate again"
    finer = f"the rest is finer than degree {gauge.degree}"
    if not slm.behind_iris and wraps_per_px(slm, gauge.area):
        return f"{finer}, as scars at the flat's wraps are, so {_IRIS}"
    return f"{finer}, so look for dust and ripples in the beam, or light more lenslets"


def slm_is_at_fault(look: Look, gauge: Gauge) -> bool:
    """Whether the SLM roughens the beam, which the sensor would blame on noise or on its pupil."""
    return bool(flaw_of_slm(look, gauge)) or _overfilled(look.slm)


def flaw_of_slm(look: Look, gauge: Gauge) -> str:
    """What the SLM itself does to this flat, and the remedy; empty if nothing notable."""
    slm = look.slm
    if slm.behind_iris:
        return ""
    beats = slm.traits is not None and slm.traits.unmodulated > _NOTABLE_UNMODULATED
    # Beside unmodulated light, the scars are the cause only if they hold most of the variance.
    if look.scars_rad > look.residual_rad / (math.sqrt(2) if beats else 3):
        return f"the flat's wraps leave scars, so {_IRIS}"
    if beats:
        return f"unmodulated light beats with the rest, so {_IRIS}"
    if response_error_rad(slm) > _WORST_RESPONSE_RAD:
        return f"the response in use is not the SLM's, so calibrate it, or {_IRIS}"
    if slm.response.stroke_waves < 0.95 and wraps_per_px(slm, gauge.area):
        return f"the SLM cannot reach a whole wave, so {_IRIS}"
    return ""


def _overfilled(slm: Slm) -> bool:
    beam = slm.registration.beam if slm.registration else None
    if beam is None or slm.behind_iris:
        return False
    return overhang_px(beam, slm.drawn) > _WORST_OFFSET / 2 * beam.radius


def _aperture_warning(slm: Slm) -> Iterator[Caution]:
    beam, aperture = (slm.registration.beam if slm.registration else None), slm.disc
    assert beam is not None
    apart = max(apart_px(beam, aperture), abs(beam.radius - aperture.radius))
    # Behind an iris, an aperture within the beam is what outlines it.
    outlines = slm.behind_iris and overhang_px(aperture, beam) < _WORST_OFFSET * aperture.radius
    if outlines or not (_overfilled(slm) or apart > _WORST_OFFSET * aperture.radius):
        return
    effect = "commanded modes are those of the aperture and not of the beam"
    if _overfilled(slm):
        effect = "light outside the aperture is not corrected"
    remedy = "move the aperture there, or let a calibration replace it"
    if slm.drawn != aperture:
        remedy = f"the panel has no room for it, so narrow the beam, or {_IRIS}"
    message = (
        f"The beam lies on the SLM at row {beam.row:.0f}, column {beam.col:.0f}, with radius "
        f"{beam.radius:.0f}, so {effect}; {remedy}."
    )
    yield Caution("aperture_off_beam", message)


def _response_warning(slm: Slm) -> Iterator[Caution]:
    if (error := response_error_rad(slm)) > _WORST_RESPONSE_RAD:
        what = "phase table" if slm.table_is_own else "2π level"
        effect = "that costs light" if slm.behind_iris else "every pattern carries that error"
        message = (
            f"The {what} misses the measured response by {error:.2f} rad RMS, and {effect}; "
            "let a calibration replace it."
        )
        yield Caution("response_mismatch", message, "note" if slm.behind_iris else "warning")


def _light_warnings(slm: Slm, look: Look | None) -> Iterator[Caution]:
    if slm.traits is None:
        return
    if slm.behind_iris:
        if slm.traits.iris is None:
            message = (
                "The ramp is new since the calibration, so an iris is only assumed, and the flaws "
                "that it would remove are not counted; calibrate again."
            )
            yield Caution("iris_unchecked", message)
        return
    if slm.traits.iris:
        message = (
            "The SLM was calibrated behind an iris, which hid the flaws that count now that the "
            "ramp is gone; calibrate again."
        )
        yield Caution("iris_removed", message)
    if any(slm.ramp):
        message = (
            "The sensor also sees the SLM without its ramp, so no iris blocks the zeroth order, "
            "and flattening will undo the ramp as tilt; close the iris and calibrate again."
        )
        yield Caution("no_iris", message)
    if slm.traits.unmodulated > _NOTABLE_UNMODULATED:
        message = (
            f"About {slm.traits.unmodulated:.0%} of the light is not modulated, and beats with the "
            f"rest; {_IRIS}."
        )
        yield Caution("unmodulated_light", message)
    if look is not None and look.scars_rad > _NOTABLE_SCARS_RAD:
        message = f"The scars where the flat wraps count as {look.scars_rad:.2f} rad; {_IRIS}."
        yield Caution("wrap_scars", message)
    elif slm.traits.scar_px:
        message = (
            f"Wherever a pattern wraps, the SLM leaves a scar {slm.traits.scar_px:.1f} px wide; "
            f"to remove those, {_IRIS}."
        )
        yield Caution("wrap_scars", message, "note")
