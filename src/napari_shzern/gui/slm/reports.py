"""The loop's results in a user's words."""

import math

from napari_shzern.slm import Flattening, Procedure, Slm
from napari_shzern.zernike import unit_factor


def calibration_text(slm: Slm) -> str:
    """How the sensor sees the SLM, and what was measured of both."""
    registration, traits = slm.registration, slm.traits
    if registration is None or registration.failed:
        return "Not calibrated yet; Flatten does that first."
    parts = [
        f"Turned {registration.rotation_deg:.1f}°",
        "mirrored" if registration.mirrored else "not mirrored",
        *["opposite sign"] * (registration.sign < 0),
        f"scale {registration.gain:.2f}",
    ]
    if traits is not None:
        if traits.curve is not None:
            parts.append(f"stroke {traits.curve[-1, 1] / math.tau:.2f} waves")
        frames = f"{traits.lag_frames} frame{'s' * (traits.lag_frames > 1)}"
        parts.append(f"camera {frames} behind" if traits.lag_frames else "no camera lag")
        settling = f"in {1000 * traits.settle_s:.0f} ms" if traits.settle_s else "within a frame"
        parts.append(f"settles {settling}")
    return ", ".join(parts) + "."


def flattening_text(flattening: Flattening, true_rad: float | None) -> str:
    """What the loop achieved. `true_rad` is the residual that a virtual bench knows."""
    rms = flattening.rms_rad
    if not rms:
        return "Halted before the first measurement; the flat is as it was."
    opening = {"converged": "Flat", "not_converged": "Not flat", "stopped": "Stopped"}
    changes = f"{len(rms) - 1} iteration{'s' * (len(rms) != 2)}"
    text = (
        f"{opening.get(flattening.outcome, 'Halted')} after {changes}: "
        f"{rms[0]:.2f} → {flattening.residual_rad:.3f} rad RMS"
    )
    if true_rad is not None:
        text += f" (truly {true_rad:.3f})"
    return text + ("." if flattening.outcome == "converged" else "; the best flat is kept.")


def errors_text(procedure: Procedure) -> str:
    """Each method's RMS error, after its pupil was optimised and before."""
    rad = unit_factor("um", "rad", procedure.flattening.slm.wavelength_nm)
    return "\n".join(
        f"Method {method}: error {fit.error_after_um * rad:.3f} rad "
        f"({fit.error_before_um * rad:.3f} before the pupil fit)"
        for method, fit in procedure.fits.items()
    )
