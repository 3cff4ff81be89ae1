"""The loop's results in a user's words."""

from napari_shzern.slm import Flattening, Procedure, Registration
from napari_shzern.zernike import unit_factor


def registration_text(registration: Registration | None) -> str:
    """How the sensor sees the SLM."""
    if registration is None:
        return "Not registered. Flatten does that first, if need be."
    parts = [
        f"Turned {registration.rotation_deg:.1f}°",
        "mirrored" if registration.mirrored else "not mirrored",
        "same sign" if registration.sign > 0 else "opposite sign",
        f"gain {registration.gain:.2f}",
    ]
    excess = round(100 * (registration.response_gain - 1))
    was = f"{abs(excess)} % too {'strong' if excess > 0 else 'weak'}"
    return ", ".join(parts) + "." + f" The SLM was {was}; its 2π level is corrected." * bool(excess)


def flattening_text(flattening: Flattening, true_rad: float | None) -> str:
    """What the loop achieved. `true_rad` is the residual that a virtual bench knows."""
    rms = flattening.rms_rad
    if not rms:
        return "Halted before the first measurement; the flat is as it was."
    opening = {"converged": "Flat", "not_converged": "Not yet flat", "stopped": "Stopped"}
    changes = f"{len(rms) - 1} iteration{'s' * (len(rms) != 2)}"
    text = (
        f"{opening.get(flattening.outcome, 'Halted')} after {changes}: "
        f"{rms[0]:.2f} → {min(rms):.3f} rad RMS"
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
