"""`calibrate_slm` and `register`: all that the loop must know, measured with the sensor."""

import math
from dataclasses import replace

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.problems import Caution, DeviceError
from napari_shzern.slm.advice import setup_warnings
from napari_shzern.slm.apertures import within_panel
from napari_shzern.slm.locating import View, locate
from napari_shzern.slm.patterns import Slm
from napari_shzern.slm.probing import Prober
from napari_shzern.slm.relay import Registration
from napari_shzern.slm.response import LEVELS, MAX_LEVEL_2PI
from napari_shzern.slm.rig import Progress, Rig, Run
from napari_shzern.slm.sweeping import Sweep, sweep
from napari_shzern.slm.timing import measure_timing
from napari_shzern.slm.traits import Traits
from napari_shzern.slm.uncovering import uncover_beam

_LEAST_GAIN = 0.1
_USUAL_GAINS = (0.9, 1.1)
_WORST_STRETCH = 1.04


def calibrate_slm(
    slm: Slm,
    rig: Rig,
    *,
    replace_aperture: bool = False,
    replace_table: bool = False,
    progress: Progress | None = None,
) -> Slm:
    """Time the camera, put the aperture on the beam, register, and measure the response.

    Parameters
    ----------
    slm
        It needs only the panel's size, and the ramp if an iris passes its first order.
    rig
        The output, the camera and the sensor. It needs no reference.
    replace_aperture, replace_table
        Replace an aperture or a phase table that the user set. Otherwise those are kept, with a
        warning if they disagree with what is measured. Those of an earlier calibration are renewed.
    progress
        Receives a `Status`, and may raise `CancelledError` to stop.

    Returns
    -------
    Slm
        With its `registration`, which holds any warnings, and its `traits`. Its response has the
        sign that makes a commanded mode come out as commanded. Its flat is left on show. If the
        calibration fails it raises instead, and the flat of `slm` is left on show.
    """
    run = Run(rig, progress)
    return calibrated(run.begin(slm), run, replace_aperture, replace_table)


def calibrated(
    slm: Slm, run: Run, replace_aperture: bool = False, replace_table: bool = False
) -> Slm:
    """As `calibrate_slm`, within a longer run."""
    with run.restoring(slm):
        prober, view, swept = _survey(slm, run)
        response, aperture = prober.response, None
        if replace_aperture or not slm.aperture_is_own:
            aperture = within_panel(view.beam(prober), slm.panel)
        # The ramp's grey levels stay as they are, so its light stays in the iris.
        ramp = tuple(view.sign * each + 0.0 for each in slm.ramp) if prober.iris else slm.ramp
        if swept.curve is not None and (replace_table or not slm.table_is_own):
            level = _level_2pi(swept.curve)
            response = replace(response, phase_table=swept.curve, level_2pi=level, inverted=False)
        elif view.sign < 0:
            response = replace(response, inverted=not response.inverted)
        found = slm.with_response(replace(response, flatness_rad=slm.response.flatness_rad))
        found = replace(found, aperture=aperture or slm.aperture, ramp=(ramp[0], ramp[1]))
        return _finished(slm, found, prober, replace(view, sign=1), swept, aperture)


def register(slm: Slm, rig: Rig, *, progress: Progress | None = None) -> Slm:
    """The SLM with its `registration`: rotation, mirror image, sign, gain and the beam's place.

    It measures what `calibrate_slm` does, but leaves the aperture, any phase table and the
    response's sign as they are. With no ramp and no phase table, the 2π grey level is corrected.

    Parameters
    ----------
    slm, rig
        As for `calibrate_slm`. The SLM is left showing its flat, whatever happens.
    progress
        Receives a `Status`, and may raise `CancelledError` to stop.
    """
    run = Run(rig, progress)
    slm = run.begin(slm)
    with run.restoring(slm):
        prober, view, swept = _survey(slm, run)
        response = replace(slm.response, inverted=prober.response.inverted)
        if swept.curve is not None and not any(slm.ramp) and response.phase_table is None:
            response = replace(response, level_2pi=_level_2pi(swept.curve))
        # A measured table that is out of date is held against the new curve, as the user's is.
        measured = response.phase_table is not None and not slm.table_is_own
        if measured and slm.traits and not slm.traits.changes(slm.wavelength_nm, response.lookup):
            swept = replace(swept, curve=slm.traits.curve)
        placed = None if slm.aperture_is_own else slm.aperture
        return _finished(slm, slm.with_response(response), prober, view, swept, placed)


def _survey(slm: Slm, run: Run) -> tuple[Prober, View, Sweep]:
    assert slm.wavelength_nm is not None
    measure_timing(slm, run)
    prober = Prober(slm, run)
    view = locate(prober)
    if prober.iris:
        prober, view = uncover_beam(prober, view, slm.wavelength_nm)
    swept = sweep(prober, view, slm.wavelength_nm)
    if swept.gain < _LEAST_GAIN:
        raise DeviceError(
            "The sensor hardly sees the SLM's tilts, so the registration failed and nothing was "
            "changed; check the polarisation, the wavelength, and the sensor's pixel size and "
            "focal length."
        )
    return prober, view, swept


def _finished(
    before: Slm, slm: Slm, prober: Prober, view: View, swept: Sweep, aperture: Pupil | None
) -> Slm:
    """`slm` with its registration and traits, and with its flat on show."""
    run = prober.run
    registration = Registration(
        rotation_deg=view.rotation_deg,
        mirrored=view.mirrored,
        sign=view.sign,
        gain=swept.gain,
        response_gain=before.response.level_2pi / slm.response.level_2pi,
        warnings=_doubts(view, swept, prober),
        beam=view.beam(prober),
        pupil=prober.plain.pupil,
    )
    traits = Traits(
        lag_frames=run.lag_frames,
        settle_s=run.settle_s,
        aperture=aperture,
        curve=swept.curve,
        unmodulated=swept.unmodulated,
        scar_px=swept.scar_px,
        iris=prober.iris if any(slm.ramp) else None,
        wavelength_nm=slm.wavelength_nm,
        lookup=slm.response.lookup,
    )
    slm = replace(slm, registration=registration, traits=traits)
    run.show(slm.pattern().grey)
    return replace(slm, registration=replace(registration, warnings=setup_warnings(slm)))


def _level_2pi(curve: Floats) -> float:
    """The level at which the phase has gone through a wave, or would have."""
    levels, waves = curve[:, 0], np.abs(curve[:, 1] - curve[0, 1]) / math.tau
    level = np.interp(1.0, waves, levels) if waves[-1] >= 1 else LEVELS / max(waves[-1], 1e-3)
    return float(np.clip(level, 2, MAX_LEVEL_2PI))


def _doubts(view: View, swept: Sweep, prober: Prober) -> tuple[Caution, ...]:
    found = []
    if any(caution.code == "pupil_uncertain" for caution in prober.plain.warnings):
        remedy = "give the beam a stop"
        if prober.iris:
            remedy = "widen the iris, which may cut off the steepest light"
        message = (
            "The sensor sees no clear, round edge to the beam, so its rim may be neither corrected "
            f"nor counted; set the sensor's pupil, or {remedy}, and calibrate again."
        )
        found.append(Caution("beam_uncertain", message))
    if prober.iris_leaks:
        message = (
            "The iris passes part of the zeroth order, which beats with the beam unseen, and kept "
            "the response from being measured; steepen the ramp or close the iris a little, and "
            "calibrate again."
        )
        found.append(Caution("iris_leaks", message))
    elif swept.curve is None and prober.iris:
        message = (
            "The response could not be measured through the iris, so the 2π level is the one "
            "that gave the most light; an error in it costs light, and leaves the wavefront alone."
        )
        found.append(Caution("level_not_found", message, "note"))
    elif swept.curve is None:
        message = (
            "The response could not be measured, and is left as it was; steady the beam, raise "
            "the exposure and calibrate again, or use a ramp and an iris."
        )
        found.append(Caution("level_not_found", message))
    if not _USUAL_GAINS[0] <= swept.gain <= _USUAL_GAINS[1]:
        message = (
            f"The sensor sees {swept.gain:.2f} times the phase that is shown; check the "
            "wavelength, and the sensor's pixel size and focal length."
        )
        found.append(Caution("unusual_gain", message))
    if view.stretch > _WORST_STRETCH:
        message = (
            f"The sensor sees the panel stretched by {view.stretch - 1:.0%} along one axis, so "
            "commanded modes are distorted as much; let the beam meet the SLM more squarely."
        )
        found.append(Caution("oblique_view", message))
    return tuple(found)
