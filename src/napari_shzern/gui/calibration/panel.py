"""Finding the pupil and the scale from the dock, and keeping them in a file."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, replace
from functools import partial

from magicgui.widgets import PushButton

from napari_shzern.calibration import (
    FITTED_ERROR_NOTE,
    STALE_PUPIL_NOTE,
    FocalLengthFit,
    PupilFit,
    PupilProgress,
    pixel_size_from_pitch,
)
from napari_shzern.files import read_calibration, write_calibration
from napari_shzern.geometry import Pupil
from napari_shzern.gui.calibration import jobs
from napari_shzern.gui.calibration.known_frames import KnownFrames
from napari_shzern.gui.calibration.plots import ResultPlot
from napari_shzern.gui.common import (
    Column,
    Dock,
    MessageArea,
    ProgressRow,
    ask_open_path,
    ask_save_path,
    button,
    choice_field,
    plain_label,
    row,
)
from napari_shzern.gui.sensor import Inputs, SensorModel
from napari_shzern.measurement import Calibration, Sensor
from napari_shzern.problems import CancelledError, Caution, InputError, ShzernError
from napari_shzern.spots import Spots
from napari_shzern.wavefront import METHODS, Method
from napari_shzern.zernike import UNIT_LABELS, Unit, unit_factor

_VISIBLE_MOVE_PX = 0.5
_FILTERS = "Calibration (*.json);;All files (*)"
# What to find, the value known of each frame, and the button's text.
_TASKS = (
    ("pupil, from known aberrations", "aberration", "Optimise pupil"),
    ("focal length, from known tilts", "tilt", "Find focal length"),
    ("focal length, from a point source", "distance", "Find focal length"),
    ("pixel size, from the pitch", "pitch", "Find pixel size"),
)


class CalibrationPanel(Column):
    """Whatever is found goes straight into the model, so the dock shows its effect at once."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self.runner = dock.runner()
        self._fits: list[PupilFit] = []
        # During a search: the pupils to go back to, and those that it last put in the model.
        self._restore: Mapping[Method, Pupil] | None = None
        self._trial = model.inputs.pupils
        self._started_from = model.inputs
        self._compared_with = _compared_with(model.inputs)
        self._build()
        dock.connections.add(model.inputs_changed, self._on_inputs)
        dock.connections.add(model.inputs_changed, self._drop_stale_frames)
        dock.connections.add(self.runner.busy_changed, self._on_busy)

    def _build(self) -> None:
        self.load = self._button(
            "Load calibration…", "Use a saved calibration, with no reference", self._load
        )
        self.save = self._button(
            "Save calibration…", "Keep sensor, reference, pupil and exclusions", self._save
        )
        self.task = choice_field("Find", "What to calibrate", [task[:2] for task in _TASKS])
        self.task.changed.connect(self._on_task)
        self.frames = {
            kind: KnownFrames(self._model, kind, self._show_problem)
            for kind in ("aberration", "tilt", "distance")
        }
        self.pitch_hint = plain_label("Uses the sensor's pitch and a collimated reference.")
        self.run = self._button("", "Calibrate, and apply the result", self._run)
        self.landscape = self._button(
            "Error landscape", "Map the error round the best pupil", self._map
        )
        self.progress = ProgressRow(self.runner)
        self.summary = plain_label()
        self.messages = MessageArea()
        self.save_picture = self._button("Save picture…", "Save every view", self._save_picture)
        self.picture = ResultPlot(self._dock, self.save_picture)

        top = row(self.load, self.save), row(self.task), *self.frames.values(), self.pitch_hint
        below = self.progress, self.summary, self.messages, self.picture
        for widget in (*top, row(self.run, self.landscape), *below):
            self.add(widget)
        self._on_task()

    def _button(self, text: str, tooltip: str, action: Callable[[], None]) -> PushButton:
        def attempt() -> None:
            try:
                action()
            except CancelledError:
                return
            except ShzernError as problem:
                self._show_problem(problem)

        return button(text, tooltip, attempt)

    def _on_task(self) -> None:
        kind = self.task.value
        for name, frames in self.frames.items():
            frames.setVisible(name == kind)
        self.pitch_hint.setVisible(kind == "pitch")
        self.run.text = next(text for _, name, text in _TASKS if name == kind)
        self.landscape.native.setVisible(kind == "aberration")
        self._clear()

    def _clear(self) -> None:
        self._fits = []
        self.landscape.enabled = False
        self.picture.hide()
        self.summary.hide()
        self.messages.display()

    def _show_problem(self, problem: object) -> None:
        self.messages.display(error=problem)
        self._dock.reveal(self.messages if problem else self.run.native)

    def _tell(self, note: str) -> None:
        self.messages.display(note=note)
        self._dock.reveal(self.messages)

    def _show_result(self, text: str, warnings: Iterable[Caution], note: str | None = None) -> None:
        self.summary.setText(text)
        self.summary.show()
        self.messages.display(warnings={each.code: each for each in warnings}.values(), note=note)
        self._dock.reveal(self.messages if self.picture.isHidden() else self.picture)

    def _sensor(self) -> Sensor:
        if self._model.inputs.sensor is None:
            raise InputError("Enter the sensor's pixel size and focal length first, if roughly.")
        return self._model.inputs.sensor

    def _reference(self) -> Spots:
        inputs, outcome = self._model.inputs, self._model.outcome
        if inputs.calibration is not None:
            return inputs.calibration.reference
        if inputs.reference is None:
            raise InputError("Choose the image of a flat wave as the reference first.")
        if outcome.reference is None or outcome.inputs.threshold != inputs.threshold:
            raise InputError("The reference's spots have not been found yet; see the steps above.")
        return outcome.reference

    def _load(self) -> None:
        if path := ask_open_path(self, "Load a calibration", _FILTERS):
            self._model.use_calibration(read_calibration(path), str(path))
            self._clear()
            self._tell(f"Loaded {path.name}, which stands in for the reference.")

    def _save(self) -> None:
        inputs = self._model.inputs
        calibration = Calibration(self._sensor(), self._reference(), inputs.pupils, inputs.exclude)
        if path := ask_save_path(self, "Save the calibration", "calibration.json", _FILTERS):
            write_calibration(calibration, path)
            self._tell(f"Saved {path.name}.")

    def _save_picture(self) -> None:
        filters = "Picture (*.png *.pdf *.svg)"
        if path := ask_save_path(self, "Save the picture", "calibration.png", filters):
            self.picture.save(path)
            self._tell(f"Saved {path.name}.")

    def _run(self) -> None:
        kind, sensor = self.task.value, self._sensor()
        if kind == "pitch":
            self._find_pixel_size(sensor)
            return
        frames = self.frames[kind].collect()
        self._clear()
        inputs = self._started_from = self._model.inputs
        if kind == "aberration":
            self._restore = self._trial = inputs.pupils
            work = partial(jobs.optimise_pupils, frames, inputs)
            self.runner.submit(work, self._take_pupils, self._show_problem, progress=self._follow)
        else:
            find = partial(jobs.find_focal_length, kind, frames, inputs)
            self.runner.submit(find, self._take_focal_length, self._show_problem)

    def _follow(self, done: float, step: PupilProgress) -> None:
        self.progress.advance(round(100 * done), 100)
        self.summary.setText(f"Method {step.method}, {step.stage}: {self._error(step.error_um)}")
        self.summary.show()
        shown = self._trial.get(step.method)
        if shown is None or math.dist(astuple(shown), astuple(step.pupil)) > _VISIBLE_MOVE_PX:
            # For both methods until the end, so that the overlay follows whichever it shows.
            self._try_pupils(dict.fromkeys(METHODS, step.pupil))

    def _try_pupils(self, pupils: Mapping[Method, Pupil]) -> None:
        self._trial = pupils
        self._model.update(pupils=self._trial)

    def _on_inputs(self) -> None:
        """A run gives way to the user, who has dragged the pupil or changed the sensor."""
        inputs = self._model.inputs
        if self._restore is not None and inputs.pupils is not self._trial:
            self._restore = None
            self.runner.cancel()
            self.summary.hide()
        elif self.runner.busy and inputs.sensor != self._started_from.sensor:
            self.runner.cancel()

    def _drop_stale_frames(self) -> None:
        """A listed frame keeps the reference that it was measured against."""
        before, self._compared_with = self._compared_with, _compared_with(self._model.inputs)
        if before == self._compared_with:
            return
        self.runner.cancel()
        if sum(frames.clear() for frames in self.frames.values()):
            self._clear()
            self.messages.display(note="The reference or the dark changed; add the frames again.")

    def _on_busy(self, busy: bool) -> None:
        for control in (self.run, self.task, self.load, self.save):
            control.enabled = not busy
        self.landscape.enabled = not busy and bool(self._fits)
        if not busy and self._restore is not None:
            pupils, self._restore = self._restore, None
            self._model.update(pupils=pupils)
            self.summary.setText("The pupil was left as it was.")

    def _take_pupils(self, fits: list[PupilFit]) -> None:
        self._fits = fits
        if all(fit.usable for fit in fits):
            self._try_pupils({fit.method: fit.pupil for fit in fits})
            self._restore = None
        lines = [
            f"Method {fit.method}: RMS error {self._error(fit.error_before_um)} before, "
            f"{self._error(fit.error_after_um)} after"
            for fit in fits
        ]
        warnings = [each for fit in fits for each in fit.warnings]
        note = FITTED_ERROR_NOTE if self._restore is None else None
        self._show_result("\n".join(lines), warnings, note)

    def _unit(self) -> tuple[Unit, float | None]:
        wavelength_nm = self._started_from.sensor and self._started_from.sensor.wavelength_nm
        unit: Unit = self.frames["aberration"].unit.value or "um"
        return (unit, wavelength_nm) if wavelength_nm else ("um", None)

    def _error(self, error_um: float) -> str:
        unit, wavelength_nm = self._unit()
        return f"{error_um * unit_factor('um', unit, wavelength_nm):#.3g} {UNIT_LABELS[unit]}"

    def _map(self) -> None:
        def show(landscapes: jobs.Landscapes) -> None:
            self.picture.show_landscapes(landscapes, *self._unit())
            self._dock.reveal(self.picture)

        work = partial(jobs.map_errors, self._fits)
        self.runner.submit(work, show, self._show_problem, progress=self.progress.advance)

    def _take_focal_length(self, fit: FocalLengthFit) -> None:
        text = (
            f"Focal length {fit} "
            f"({'was' if fit.usable else 'not used; still'} {fit.entered_mm:.5g})"
        )
        self.picture.show_linearity(fit)
        self._show_result(text, fit.warnings, self._stale_pupil_note())
        if fit.usable:
            self._model.update(sensor=fit.sensor)

    def _find_pixel_size(self, sensor: Sensor) -> None:
        if sensor.pitch_um is None:
            raise InputError("Enter the lenslet pitch among the sensor's values first.")
        fit = pixel_size_from_pitch(self._reference(), sensor.pitch_um)
        self._model.update(sensor=replace(sensor, pixel_size_um=fit.pixel_size_um))
        text = f"Pixel size {fit} (was {sensor.pixel_size_um:.5g})"
        self._show_result(text, fit.warnings, self._stale_pupil_note())

    def _stale_pupil_note(self) -> str | None:
        return STALE_PUPIL_NOTE if self._model.inputs.pupils else None


def _compared_with(inputs: Inputs) -> tuple[object, ...]:
    return inputs.reference, inputs.calibration, inputs.dark
