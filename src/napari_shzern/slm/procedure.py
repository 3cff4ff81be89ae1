"""The whole experiment of Biesheuvel, Janssen, Pozzi and Pereira, as one action."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from napari_shzern.arrays import Frame
from napari_shzern.calibration import PupilFit, optimise_pupil
from napari_shzern.problems import CancelledError, Caution, InputError, ShzernError
from napari_shzern.slm.flattening import Flattening, flatten
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.rig import Progress, Rig, Run, Status
from napari_shzern.wavefront import METHODS, Method
from napari_shzern.zernike import Coefficients


@dataclass(frozen=True, eq=False)
class Procedure:
    """`fits` holds what `optimise_pupil` gave for Methods A and B, with the error of each.

    If the run halted or was stopped, `fits` is empty, the frames are None, and the flat is kept.
    """

    flattening: Flattening
    flat_frame: Frame | None
    aberrated_frame: Frame | None
    fits: Mapping[Method, PupilFit]
    warnings: tuple[Caution, ...]


def paper_procedure(
    slm: Slm,
    rig: Rig,
    known: Coefficients,
    *,
    progress: Progress | None = None,
    **flatten_options: Any,
) -> Procedure:
    """Flatten, add a known aberration, take both frames, and fit each method's pupil to it.

    Parameters
    ----------
    slm, rig
        As for `flatten`. The SLM is left showing its flat.
    known
        In the frame's axes: it is shown turned, mirrored and signed as the registration says. The
        registration's gain is not applied, as it would hide an error in the sensor's scale.
    progress
        Receives a `Status`, and may raise `CancelledError` to stop.
    **flatten_options
        The other options of `flatten`.
    """
    run = Run(rig, progress)
    known = run.begin(slm).in_radians(known)
    if not known.rms:
        raise InputError("The procedure needs a known aberration that is not zero.")
    flattening = flatten(slm, rig, progress=progress, **flatten_options)
    halted = Procedure(flattening, None, None, {}, flattening.warnings)
    if flattening.outcome not in ("converged", "not_converged"):
        return halted

    slm = run.begin(flattening.slm)
    assert slm.registration is not None
    shown = replace(slm.registration, gain=1.0).to_slm(known)
    fits = {}
    try:
        with run.restoring(slm):
            run.report(Status("Taking the flat and the aberrated frame", flattening.rms_rad))
            flat_frame, aberrated_frame = run.frame_of(slm), run.frame_of(slm, shown)
        run.show(slm.pattern().grey)
        reference = rig.spots(flat_frame)
        own: dict[str, Any] = {"fit_degree": None, "origin_px": None}
        own["dark"] = rig.dark_for(flat_frame)
        for method in METHODS:
            run.report(Status(f"Optimising the pupil for Method {method}", flattening.rms_rad))
            result = rig.measure(aberrated_frame, reference, method=method, **own)
            fits[method] = optimise_pupil([result], [known])
    except CancelledError:
        return halted
    except ShzernError as error:
        return replace(halted, warnings=(Caution("procedure_halted", str(error)), *halted.warnings))
    found = (
        *flattening.warnings,
        *slm.pattern(shown).warnings,
        *(caution for fit in fits.values() for caution in fit.warnings),
    )
    return Procedure(flattening, flat_frame, aberrated_frame, fits, tuple(dict.fromkeys(found)))
