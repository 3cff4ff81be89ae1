"""The dock's state as a saved analysis, and in words for a report or an export."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from napari_shzern.files.analysis.schema import ChoicesRecord, ViewRecord
from napari_shzern.files.analysis.storage import Analysis, SavedFrames
from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.hints import ROLES, Role
from napari_shzern.gui.sensor.state.script import file_matches
from napari_shzern.gui.sensor.state.values import Inputs, Outcome
from napari_shzern.plots import CONVENTION_NAMES, digits, modes_in_words
from napari_shzern.wavefront import wavefront_rms
from napari_shzern.zernike import UNIT_LABELS

_LARGEST_COPY_BYTES = 256 * 2**20


def as_analysis(inputs: Inputs, display: Display, names: Mapping[Role, str]) -> Analysis:
    """`names` holds each role's layer name. A long stack that a file holds is left there."""
    saved = {}
    for role in ROLES:
        frames: Frames | None = getattr(inputs, role)
        if frames is not None and frames.table:
            columns = [frames.data] if frames.flux is None else [frames.data, frames.flux]
            points = np.column_stack(columns)[None]
            saved[role] = SavedFrames(names.get(role, frames.name), points, table=True)
        elif frames is not None:
            long = len(frames) * frames[0].nbytes > _LARGEST_COPY_BYTES
            in_file = (
                long
                and frames.path is not None
                and file_matches(frames, inputs.frame % len(frames))
            )
            file = (str(Path(frames.path or "").absolute()), frames.key) if in_file else ()
            saved[role] = SavedFrames(names.get(role, frames.name), frames, *file)
    return Analysis(
        saved,
        {name: getattr(inputs, name) for name in ChoicesRecord.model_fields},
        {name: getattr(display, name) for name in ViewRecord.model_fields},
        inputs.calibration,
        inputs.calibration_path,
        display.pinned,
    )


def report_details(inputs: Inputs, names: Mapping[Role, str]) -> dict[str, str]:
    """What a report cannot tell from the measurements."""
    details = {
        "Reference": names.get("reference", "none: an ideal lattice"),
        "Dark frame": names.get("dark", "none"),
        "Threshold": "automatic" if inputs.threshold is None else f"{inputs.threshold:.0%}",
    }
    if inputs.calibration is not None:
        details["Reference"] = f"the calibration {Path(inputs.calibration_path or '').name}"
    if inputs.is_stack:
        details["Frame"] = str(inputs.frame)
    if inputs.origin_px is not None:
        details["Origin in the reference"] = "row {}, column {}".format(*inputs.origin_px)
    return details


def unlike_the_screen(outcome: Outcome, display: Display, *, indexed: bool) -> str:
    """How an exported file, which holds the whole measurement, differs from what the dock shows."""
    fit, sentences = outcome.fit, []
    assert fit is not None
    unlike = [f"includes {modes_in_words(display.left_out)}"] if display.left_out else []
    unlike += ["has nothing subtracted"] if display.subtracted else []
    if unlike:
        shown = display.shown(fit.coefficients, fit.method)
        whole, here = (
            f"{digits(wavefront_rms(each, fit.pupil.obscuration))} {UNIT_LABELS[shown.unit]}"
            for each in (fit.coefficients.to(shown.unit), shown)
        )
        sentences.append(f"It {' and '.join(unlike)}, so its rms is {whole}, not {here}.")
    if indexed and display.convention != "ansi":
        sentences.append(f"Its j is the ANSI index, not {CONVENTION_NAMES[display.convention]}'s.")
    return " ".join(sentences)
