"""Each frame of an input with its result, or with the reason why it has none."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from napari_shzern import measurement
from napari_shzern.cli.inputs import Input
from napari_shzern.files import FrameStack
from napari_shzern.measurement import Measurement, Slopes
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.spots import Spots

_FOR_SLOPES = ("method", "degree", "fit_degree", "keep_outliers", "backend")


@dataclass(frozen=True, eq=False)
class Job:
    """`options` are those of `measure`; `optics` and `flat` serve slopes, which need no sensor."""

    options: dict[str, Any]
    optics: dict[str, Any]
    flat: Slopes | None

    def outcomes(
        self, stack: Input, numbers: Sequence[int]
    ) -> Generator[tuple[int, Measurement | ShzernError], None, None]:
        """A stack of frames is tracked as a series; anything else is measured one by one."""
        if isinstance(stack, FrameStack) and len(numbers) > 1 and self.flat is None:
            if self._fits(stack):
                with closing(measurement.measure_series(stack, **self.options)) as series:
                    for each in series:
                        if outcome := each.measurement or each.error:
                            yield each.index, outcome
                return
            numbers = numbers[:1]  # refused once, and not by each of thousands
        for number in numbers:
            try:
                yield number, self._measure(stack.frame(number))
            except ShzernError as problem:
                yield number, problem

    def _fits(self, stack: FrameStack) -> bool:
        saved = self.options["calibration"]
        reference = self.options["reference"] or (saved and saved.reference)
        sized = isinstance(reference, Spots) and self.options["origin_px"] is None
        return not sized or reference.frame_shape == stack.shape[1:]

    def _measure(self, frame: Any) -> Measurement:
        options = self.options
        if not isinstance(frame, Slopes):
            if self.flat is not None:
                raise InputError("A file of slopes can be the reference only for other slopes.")
            return measurement.measure(frame, **options)
        if any(options[name] is not None for name in ("reference", "calibration", "dark")):
            raise InputError(
                "Slopes take no dark frame or calibration, and only slopes as reference."
            )
        slopes = frame if self.flat is None else frame - self.flat
        chosen = {name: options[name] for name in _FOR_SLOPES}
        result = measurement.measure_slopes(slopes, **chosen, **self.optics)
        return result if options["pupil"] is None else result.refit(pupil=options["pupil"])

    def on(self, backend: str) -> "Job":
        """The same job on another back end."""
        return replace(self, options=self.options | {"backend": backend})
