"""Every frame of a stack or a camera, as coefficients over time."""

from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files import measurement_record, open_export, write_atomically
from napari_shzern.gui.sensor.state.analysis import fit_like
from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.gui.sensor.state.values import Inputs, Outcome
from napari_shzern.measurement import Measurement, measure_series
from napari_shzern.problems import Caution, InputError, ShzernError
from napari_shzern.wavefront import Method, wavefront_rms
from napari_shzern.zernike import Coefficients, Mode, Unit, mode_index, unit_factor

LIVE_FRAMES = 300

Fits = Mapping[Method, Measurement] | ShzernError


@dataclass(frozen=True, eq=False)
class Sample:
    """What is kept of one frame: kilobytes, where its measurements would take megabytes."""

    number: int
    coefficients: Mapping[Method, Coefficients]  # none if the frame could not be trusted
    problem: str = ""
    obscuration: float = 0.0

    @classmethod
    def of(cls, number: int, fits: Fits) -> "Sample":
        """The sample of a frame's fits, or of the error that it gave."""
        if isinstance(fits, ShzernError):
            return cls(number, {}, str(fits))
        for fit in fits.values():
            for caution in fit.warnings:
                if caution.severity == "unreliable":
                    return cls(number, {}, caution.message)
        warnings = [
            w.message for fit in fits.values() for w in fit.warnings if w.severity != "note"
        ]
        values = {method: fit.coefficients for method, fit in fits.items()}
        return cls(
            number, values, warnings[0] if warnings else "", [*fits.values()][-1].pupil.obscuration
        )


@dataclass(eq=False)
class Series:
    """Samples in order. A live series forgets its oldest."""

    recipe: list[object] = field(default_factory=list)  # what it was measured with
    samples: deque[Sample] = field(default_factory=deque)

    @property
    def warnings(self) -> list[Caution]:
        """How many frames failed or were doubtful, and why the first of each kind did."""
        found = []
        for code, what, measured in (
            ("frames_failed", "gave no result", False),
            ("frames_doubtful", "had a warning", True),
        ):
            some = [s for s in self.samples if s.problem and bool(s.coefficients) == measured]
            if some:
                count = f"{len(some)} of {len(self.samples)} frames {what}."
                found.append(Caution(code, f"{count} Frame {some[0].number}: {some[0].problem}"))
        return found


def recipe_of(inputs: Inputs) -> list[object]:
    """All that a series depends on. A live layer's new frame is not a change, a new stack is."""
    image = inputs.image
    live = image is not None and len(image) == 1
    own = {"frame": None, "image": image.source if image is not None and live else image}
    if live:
        own["placed"] = None
    return [own.get(field.name, getattr(inputs, field.name)) for field in fields(inputs)]


def traces(
    samples: Sequence[Sample], method: Method, display: Display
) -> tuple[Unit, Floats, dict[Mode, Floats]]:
    """The unit, the RMS and each mode's values as the dock shows them; NaN where there are none."""
    found = [sample.coefficients.get(method) for sample in samples]
    longest = max(filter(None, found), key=lambda each: each.degree, default=None)
    if longest is None:
        return display.unit, np.full(len(found), np.nan), {}
    table = np.full((len(found), len(longest.values)), np.nan)
    for row, each in zip(table, found, strict=True):
        if each is not None:
            row[: len(each.values)] = each.values
    # What is subtracted, and the unit, are the same for every frame.
    offset = display.compared(longest * 0.0, method)
    table = table[:, : len(offset.values)] + offset.to("um").values
    table *= unit_factor("um", offset.unit, offset.wavelength_nm)
    kept = display.listed(set(offset.modes) - offset.unknown)
    shown = np.nan_to_num(table) * np.isin(range(table.shape[1]), [mode_index(*m) for m in kept])
    rms = np.where(np.isnan(table[:, 0]), np.nan, np.linalg.norm(shown, axis=1))
    for place, sample in enumerate(samples):
        if sample.obscuration and sample.coefficients:
            rms[place] = wavefront_rms(Coefficients(shown[place]), sample.obscuration)
    return offset.unit, rms, {mode: table[:, mode_index(*mode)] for mode in kept}


def measure_stack(outcome: Outcome) -> Generator[tuple[int, Fits], None, None]:
    """Each frame of the outcome's stack, measured as its present frame was. Close it to stop."""
    inputs = outcome.inputs
    assert inputs.sensor is not None
    options: dict[str, Any] = inputs.stream_options | {"dark": outcome.dark}
    assert inputs.image is not None
    frames = inputs.image.as_stack()
    reference: Any = inputs.reference_table or outcome.reference
    with closing(measure_series(frames, reference, inputs.sensor, **options)) as results:
        for result in results:
            fits: Fits
            try:
                if result.measurement is None:
                    raise result.error or AssertionError
                settings = replace(inputs, frame=result.index).settings
                fits = {
                    method: fit_like(result.measurement, inputs.sensor, settings(method))
                    for method in inputs.methods
                }
            except ShzernError as error:
                fits = error
            yield result.index, fits


def export_stack(
    outcome: Outcome, path: Path, unit: Unit, source: str, report: Callable[[Sample], object]
) -> None:
    """Measure the stack straight into a file, which appears only if that finishes."""
    with write_atomically(path) as temporary:
        with open_export(temporary) as add, closing(measure_stack(outcome)) as frames:
            for number, fits in frames:
                report(Sample.of(number, fits))
                for fit in () if isinstance(fits, ShzernError) else fits.values():
                    add(fit, measurement_record(fit, unit=unit, source=source, frame=number))
        if not temporary.stat().st_size:
            raise InputError("No frame of the stack could be measured, so nothing was saved.")
