"""Inputs to an outcome, redoing only the part of the work that has changed."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from napari_shzern.arrays import Frame
from napari_shzern.files import dark_disagreement, spot_disagreement
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.values import Inputs, Outcome
from napari_shzern.measurement import Measurement, Sensor, Tracker, measure
from napari_shzern.problems import CancelledError, Caution, ShzernError
from napari_shzern.spots import Spots, detect, find_spots

# Lets spots be paired, checked and edited before the sensor is known.
_STAND_IN = Sensor(pixel_size_um=1.0, focal_length_mm=1.0)


class Analyser:
    """Keeps the reference's spots, the last frame's, and a tracker. For one thread at a time."""

    def __init__(self) -> None:
        self._prepared_for: object = None
        self._dark: Frame | None = None
        self._reference: Spots | None = None
        self._reference_frame: Frame | None = None
        self._cautions: tuple[Caution, ...] = ()
        self._read_for: object = None
        self._frame: Frame | None = None
        self._paired_for: object = None
        self._paired: Measurement | None = None
        self._unpaired_for: object = None
        self._unpaired: Spots | None = None
        self._tracking_for: object = None
        self._tracker: Tracker | None = None

    def analyse(self, inputs: Inputs, check: Callable[[], object] = lambda: None) -> Outcome:
        """Bad input gives an outcome with an error. `check` may raise CancelledError."""
        try:
            self._prepare(inputs, check)
            if inputs.image is None:
                return self._outcome(inputs, spots=self._reference, frame=self._reference_frame)
            check()
            paired = self._pair(inputs)
            fits = {
                method: fit_like(paired, inputs.sensor or _STAND_IN, inputs.settings(method))
                for method in inputs.methods
            }
        except CancelledError:
            raise
        except ShzernError as error:
            check()
            spots = self._find_unpaired(inputs)
            frame = None if spots is None else self._read(inputs)
            return self._outcome(inputs, spots=spots, error=str(error), frame=frame)
        return self._outcome(inputs, fits=fits, frame=self._read(inputs))

    def _outcome(self, inputs: Inputs, **found: Any) -> Outcome:
        known: dict[str, Any] = {"reference": self._reference, "dark": self._dark}
        known["cautions"] = self._cautions
        return Outcome(inputs, reference_frame=self._reference_frame, **known, **found)

    def _read(self, inputs: Inputs) -> Frame | None:
        assert inputs.image is not None
        if inputs.image.table:
            return None
        if self._frame is None or (inputs.image, inputs.frame) != self._read_for:
            self._frame = inputs.image[inputs.frame]
            self._read_for = inputs.image, inputs.frame
        return self._frame

    def _prepare(self, inputs: Inputs, check: Callable[[], object]) -> None:
        shape = None  # that of the frames which a table of centroids must serve
        if inputs.image and inputs.reference and inputs.reference.table and not inputs.origin_px:
            shape = inputs.image.frame_shape
        wanted = (inputs.reference, inputs.calibration, inputs.dark, inputs.pairing, shape)
        if wanted == self._prepared_for:
            return
        self._prepared_for = self._reference = self._reference_frame = self._dark = None
        self._cautions = ()
        if inputs.dark is not None:
            self._dark = inputs.dark.mean(before_each=check)
            name = f"the dark frame {inputs.dark.name}"
            self._cautions += dark_disagreement(_Checked(inputs.dark, check), name)
        if inputs.calibration is not None:
            self._reference = inputs.calibration.reference
        elif inputs.reference_table is not None:
            self._reference = inputs.reference_table.spots(shape, name="reference")
        elif inputs.reference is not None:
            frame = inputs.reference.mean(before_each=check)
            dark = self._dark
            if inputs.origin_px is not None and dark is not None and dark.shape != frame.shape:
                dark = None  # that of a crop cannot serve the whole chip
            found = detect(frame, dark=dark, threshold=inputs.threshold, name="reference")
            self._reference, self._reference_frame = found.spots, frame
            if inputs.image is None or inputs.image.source != inputs.reference.source:
                stack, name = (
                    _Checked(inputs.reference, check),
                    f"the reference {inputs.reference.name}",
                )
                self._cautions += spot_disagreement(stack, frame, name, dark=dark)
        self._prepared_for = wanted

    def _pair(self, inputs: Inputs) -> Measurement:
        """Any fit of this frame, from which the wanted ones follow with no new detection."""
        assert inputs.image is not None
        sensor = inputs.sensor or _STAND_IN
        wanted = (inputs.image, inputs.frame, self._prepared_for)
        if self._paired is not None and wanted == self._paired_for:
            return self._paired
        settings = inputs.stream_options
        options: dict[str, Any] = settings | {"dark": self._dark}
        frame = self._read(inputs)
        stream = (inputs.image.source, self._prepared_for, sensor, settings)
        reference: Any = inputs.reference_table or self._reference
        if frame is None:
            assert inputs.image.centroids is not None
            paired = measure(inputs.image.centroids, reference, sensor, **options)
        elif stream != self._tracking_for:
            # A tracker pays only from a stack's or a camera's second frame on.
            self._tracking_for, self._tracker = stream, None
            paired = measure(frame, reference, sensor, **options)
        else:
            self._tracker = self._tracker or Tracker(reference, sensor, **options)
            paired = self._tracker.measure(frame)
        self._paired_for, self._paired = wanted, paired
        return paired

    def _find_unpaired(self, inputs: Inputs) -> Spots | None:
        """The frame's own spots, which help to see why nothing could be fitted."""
        wanted = (inputs.image, inputs.frame, inputs.threshold)
        if wanted != self._unpaired_for:
            self._unpaired_for, self._unpaired = wanted, None
            if inputs.image is not None:
                with suppress(ShzernError):  # the outcome already has its error
                    if (table := inputs.image.centroids) is not None:
                        self._unpaired = table.spots()
                    else:
                        frame = inputs.image[inputs.frame]
                        self._unpaired = find_spots(frame, threshold=inputs.threshold)
        return self._unpaired


@dataclass(frozen=True)
class _Checked:
    """Frames whose reading can be cancelled."""

    frames: Frames
    check: Callable[[], object]

    def __len__(self) -> int:
        return len(self.frames)

    def __iter__(self) -> Iterator[Frame]:
        for number in range(len(self)):
            self.check()
            yield self.frames[number]


def fit_like(fit: Measurement, sensor: Sensor, settings: dict[str, Any]) -> Measurement:
    """The same spots fitted with this sensor and these settings: `fit` itself, if it was."""
    changes = {key: value for key, value in settings.items() if getattr(fit.settings, key) != value}
    if sensor != fit.sensor:
        changes["sensor"] = sensor
    return fit.refit(**changes) if changes else fit
