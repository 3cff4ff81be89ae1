"""A Python script that repeats the dock's measurement, edits included."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.files import open_frames
from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.hints import Role
from napari_shzern.gui.sensor.state.values import Inputs, Outcome
from napari_shzern.measurement import Measurement
from napari_shzern.problems import ShzernError


def python_script(
    outcome: Outcome, display: Display, names: Mapping[Role, str], check: Callable[[], object]
) -> str:
    """`names` holds each role's layer name, for frames that no file holds as they are now."""
    inputs = outcome.inputs
    assert inputs.image is not None
    assert inputs.sensor is not None
    frames = {"image": _frame(inputs.image, inputs.frame, names["image"])}
    others: dict[Role, Frames | None] = {"reference": inputs.reference, "dark": inputs.dark}
    for role, source in others.items():
        check()
        if source is not None:
            frames[role] = _frame(source, None if len(source) > 1 else 0, names[role])
    if inputs.calibration is not None:
        path = inputs.calibration_path or "calibration.json"
        frames["reference"] = f"shz.read_calibration({_path(path)}).reference"

    lines = ["import napari_shzern as shz", ""]
    if any(code.startswith(("np.", "shz.Centroids")) for code in frames.values()):
        lines = ["# Run this in napari's console: some frames exist only as layers."]
        lines += ["import napari", "import numpy as np", "", "import napari_shzern as shz", ""]
        lines += ["layers = napari.current_viewer().layers"]
    lines += [f"{role} = {code}" for role, code in frames.items()]
    lines += [f"sensor = shz.Sensor({_keywords(asdict(inputs.sensor))})"]
    for method, fit in outcome.results.items():
        name = "result" if len(outcome.results) == 1 else f"result_{method.lower()}"
        arguments = [f"image, {'reference' if 'reference' in frames else None}, sensor"]
        unit = display.unit_for(fit.coefficients)
        arguments += _options(inputs, fit)
        lines += ["", f"{name} = shz.measure(", *(f"    {each}," for each in arguments), ")"]
        lines += [
            f"for mode, value in {name}.coefficients.to({unit!r}).items():",
            f'    print("{method}", mode, value)',
        ]
    return "\n".join(lines) + "\n"


def _options(inputs: Inputs, fit: Measurement) -> list[str]:
    options = inputs.settings(fit.method) | {"degree": fit.degree} | inputs.pairing
    # Stated even if automatic: in a stack or a live layer it may stem from an earlier frame.
    del options["pupil"]
    written = [
        f"{key}={value!r}"
        for key, value in options.items()
        if value not in (None, (), "auto", False) or key == "threshold"
    ]
    written.append(f"pupil=shz.Pupil({_keywords(asdict(fit.pupil))})")
    return written if inputs.dark is None else [*written, "dark=dark"]


def _keywords(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in values.items() if value is not None)


def _path(path: str) -> str:
    return repr(str(Path(path).absolute()))


def _frame(frames: Frames, number: int | None, name: str) -> str:
    """The code for one frame, or with None for the mean of all."""
    if frames.table:
        flux = "" if frames.flux is None else f", layers[{name!r}].features['flux']"
        return f"shz.Centroids(np.asarray(layers[{name!r}].data){flux})"
    if frames.path is not None and file_matches(frames, number):
        options = _keywords({"frame": number if len(frames) > 1 else None, "key": frames.key})
        arguments = ", ".join(filter(None, [_path(frames.path), options]))
        if number is None:
            return f"shz.read_frames({arguments})[:].mean(axis=0, dtype=float)"
        return f"shz.read_frame({arguments})"
    data = f"layers[{name!r}].data" + "[0]" * frames.multiscale
    if frames.stack_shape:
        data += f"[{', '.join(map(str, frames.index(':' if number is None else number)))}]"
    code = f"np.asarray({data})" + "[..., :3].max(axis=-1)" * frames.rgb
    if number is None:
        code += ".mean(axis=0, dtype=float)"
    return code


def file_matches(frames: Frames, number: int | None) -> bool:
    """Whether the file holds this frame, or with None all.

    The layer may have been edited or replaced, or read by a plugin that reads otherwise.
    """
    assert frames.path is not None
    try:
        with open_frames(frames.path, key=frames.key) as file:
            return len(file) == len(frames) and all(
                np.array_equal(file.frame(each), frames[each], equal_nan=True)
                for each in (range(len(file)) if number is None else [number])
            )
    except ShzernError:
        return False
