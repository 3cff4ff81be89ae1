"""Which spots deserve a look, and what there is to say of each."""

import math

import numpy as np

from napari_shzern.arrays import Floats, Frame
from napari_shzern.measurement import Measurement
from napari_shzern.plots import (
    STATUS_MEANINGS,
    counts_text,
    drawn_positions,
    lenslet_statuses,
    spot_peaks,
    worth_a_mark,
)
from napari_shzern.spots import SpotFlag, flag_names

# What each flag adds to a spot's doubt, in typical residuals.
_FLAG_DOUBTS = {
    SpotFlag.OUTLIER: 20,
    SpotFlag.LOST: 8,
    SpotFlag.EXCLUDED: 5,
    SpotFlag.DIM: 2,
    SpotFlag.SATURATED: 1,
}
_LEAST_RESIDUAL_PX = 0.02  # less is no cause for doubt, however clean the rest


def misfits_px(fit: Measurement) -> Floats:
    """How far each spot is from the fit; if it is not in it, from what its neighbours say."""
    lenslets = fit.lenslets
    off = np.where(fit.used[:, None], fit.residuals_px, lenslets.spots_px - lenslets.expected_px)
    return np.asarray(np.linalg.norm(off, axis=1))


def most_doubtful(fit: Measurement, count: int) -> list[int]:
    """The lenslets in the pupil that are most in doubt, worst first.

    A lenslet counts by its lit part, as it does in the fit: a sliver is expected to be poor.
    """
    misfits = np.nan_to_num(misfits_px(fit))
    doubt = misfits / max(float(np.median(misfits[fit.used])), _LEAST_RESIDUAL_PX)
    for flag, amount in _FLAG_DOUBTS.items():
        doubt += amount * (fit.lenslets.flags & flag.value != 0)
    order = np.argsort(-doubt * fit.lit_fraction, kind="stable")
    return [
        int(index) for index in order[(worth_a_mark(fit) & (fit.lit_fraction > 0))[order]][:count]
    ]


def spot_facts(fit: Measurement, index: int, frame: Frame | None) -> dict[str, str]:
    """One lenslet's numbers, by their labels."""
    lenslets, misfit = fit.lenslets, misfits_px(fit)[index]
    spot, usual_flux = lenslets.spots_px[index], np.median(lenslets.flux[fit.used])
    found, flux = bool(np.isfinite(spot).all()), lenslets.flux[index]
    peak = math.nan if frame is None else spot_peaks(frame, drawn_positions(fit)[[index]])[0]
    share = f" ({flux / usual_flux:.0%})" if usual_flux > 0 else ""
    return {
        "Centroid": "{:.2f}, {:.2f}".format(*spot) if found else "–",
        "Shift": "{:+z.2f}, {:+z.2f} px".format(*lenslets.displacements_px[index])
        if found
        else "–",
        "Residual": f"{misfit:.3f} px" if found else "–",
        "Window": f"radius {lenslets.estimator.core_px:.1f} px",
        "Flux": f"{counts_text(flux)}{share}" if math.isfinite(flux) and found else "–",
        "Peak": counts_text(peak) if math.isfinite(peak) else "–",
    }


def spot_reason(fit: Measurement, index: int) -> tuple[str, str]:
    """A lenslet's status, and why it has it."""
    status, lit = str(lenslet_statuses(fit)[index]), fit.lit_fraction[index]
    reason = STATUS_MEANINGS.get(status, status)
    if status == "outlier":
        reason += f", which is {misfits_px(fit)[index]:.2f} px off"
    elif status == "edge" and round(lit, 2) < 1:
        reason = f"the pupil covers {lit:.0%} of its lenslet"
    elif status == "lost" and round(lit, 2) < 1:
        reason += f"; the pupil covers {lit:.0%} of its lenslet"
    others = [
        name for name in flag_names(fit.lenslets.flags[index]) if name not in (status, "edge")
    ]
    also = f" Also {' and '.join(others)}." if others else ""
    return status, f"{reason}.{also} {'In the fit' if fit.used[index] else 'Not in the fit'}."
