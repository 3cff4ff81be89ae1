"""The calibration step's slow work, which runs off the GUI thread."""

import time
from collections.abc import Callable, Sequence
from functools import partial

from napari_shzern.calibration import (
    ErrorSlice,
    FocalLengthFit,
    PupilFit,
    PupilProgress,
    error_landscape,
    focal_length_from_distances,
    focal_length_from_tilts,
    optimise_pupil,
)
from napari_shzern.gui.calibration.known_frames import Kind, KnownFrame
from napari_shzern.gui.common import Job
from napari_shzern.gui.sensor import Inputs
from napari_shzern.measurement import Measurement
from napari_shzern.wavefront import METHODS, Method

Landscapes = dict[Method, tuple[ErrorSlice, ...]]

_REPORT_INTERVAL_S = 0.1


def optimise_pupils(frames: Sequence[KnownFrame], inputs: Inputs, job: Job) -> list[PupilFit]:
    """Each method's best pupil. Reports the fraction done and the best pupil so far."""
    send = _paced(job)

    def report(step: PupilProgress) -> None:
        send((METHODS.index(step.method) + step.fraction) / len(METHODS), step)

    known = [frame.value for frame in frames]
    return [
        optimise_pupil(_refitted(frames, inputs, method), known, progress=report)
        for method in METHODS
    ]


def find_focal_length(
    kind: Kind, frames: Sequence[KnownFrame], inputs: Inputs, _job: Job
) -> FocalLengthFit:
    """The focal length from frames of known tilt or distance."""
    find = focal_length_from_tilts if kind == "tilt" else focal_length_from_distances
    return find(_refitted(frames, inputs, inputs.methods[-1]), [frame.value for frame in frames])


def map_errors(fits: Sequence[PupilFit], job: Job) -> Landscapes:
    """The landscape round each fit. Reports the per cent done, and 100."""
    send = _paced(job)

    def report(before: int, fraction: float) -> None:
        send(round(100 * (before + fraction) / len(fits)), 100)

    return {fit.method: error_landscape(fit, partial(report, k)) for k, fit in enumerate(fits)}


def _paced(job: Job) -> Callable[..., None]:
    """`job.report`, but dropping most reports: a trial takes far less time than a repaint."""
    due = 0.0

    def send(*values: object) -> None:
        nonlocal due
        job.check()
        if time.monotonic() >= due:
            due = time.monotonic() + _REPORT_INTERVAL_S
            job.report(*values)

    return send


def _refitted(frames: Sequence[KnownFrame], inputs: Inputs, method: Method) -> list[Measurement]:
    """The frames under the dock's present settings, each with the spots placed in it."""
    settings = inputs.settings(method)
    del settings["place"]
    return [frame.measurement.refit(sensor=inputs.sensor, **settings) for frame in frames]
