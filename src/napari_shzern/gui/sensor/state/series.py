"""Every frame of a stack or a camera, as coefficients over time."""

from collections import deque
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari_shzern.files import measurement_record, open_export, write_atomically
from napari_shzern.gui.sensor.state.analysis import fit_like
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.measurement import Measurement, measure_series
from napari_shzern.problems import Caution, InputError, ShzernError
from napari_shzern.wavefront import Method
from napari_shzern.zernike import Coefficients, Unit

LIVE_FRAMES = 300

Fits = Mapping[Method, Measurement] | ShzernError


@dataclass(frozen=True, eq=False)
class Sample:
    """What is kept of one frame: kilobytes, where its measurements would take megabytes."""

    number: int
    coefficients: Mapping[Method, Coefficients]  # none if the frame could not be trusted
    problem: str = ""

    @classmethod
    def of(cls, number: int, fits: Fits) -> "Sample":
        """The sample of a frame's fits, or of the error that it gave."""
        if isinstance(fits, ShzernError):
            return cls(number, {}, str(fits))
        for fit in fits.values():
            for caution in fit.warnings:
                if caution.code == "unreliable":
                    return cls(number, {}, caution.message)
        warnings = [caution.message for fit in fits.values() for caution in fit.warnings]
        values = {method: fit.coefficients for method, fit in fits.items()}
        return cls(number, values, warnings[0] if warnings else "")


@dataclass(eq=False)
class Series:
    """Samples in order. A live series forgets its oldest."""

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


def measure_stack(outcome: Outcome) -> Generator[tuple[int, Fits], None, None]:
    """Each frame of the outcome's stack, measured as its present frame was. Close it to stop."""
    inputs = outcome.inputs
    assert inputs.sensor is not None
    options: dict[str, Any] = inputs.stream_options | {"dark": outcome.dark}
    assert inputs.image is not None
    frames = inputs.image.as_stack()
    with closing(measure_series(frames, outcome.reference, inputs.sensor, **options)) as results:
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
