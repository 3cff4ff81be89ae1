"""Finding the pupil and the scale from the dock, and keeping them in a file."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from magicgui.widgets import PushButton, RadioButtons
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy, QStackedWidget, QTabWidget

from napari_shzern.calibration import (
    FITTED_ERROR_NOTE,
    STALE_PUPIL_NOTE,
    FocalLengthFit,
    PupilFit,
    PupilProgress,
    pixel_size_from_pitch,
)
from napari_shzern.files import write_calibration
from napari_shzern.gui.calibration import jobs, needs
from napari_shzern.gui.calibration.known_frames import KnownFrames
from napari_shzern.gui.calibration.plots import ResultPlot
from napari_shzern.gui.calibration.trial import PupilTrial
from napari_shzern.gui.common import (
    Column,
    FixedLabel,
    PagedDock,
    ProgressRow,
    ask_save_path,
    button,
    plain_label,
    remember,
    row,
)
from napari_shzern.gui.sensor import Inputs, SensorModel
from napari_shzern.measurement import Sensor
from napari_shzern.problems import Caution, InputError
from napari_shzern.zernike import UNIT_LABELS, Unit, unit_factor

_LEAST_TABS_HEIGHT = 250
CALIBRATION_FILTERS = "Calibration (*.json);;All files (*)"
# What to find, the value known of each frame, and the button's text.
_TASKS = (
    ("1  Pixel size, from the lenslet pitch", "pitch", "Find pixel size"),
    ("2  Focal length, from known tilts", "tilt", "Find focal length"),
    ("     or from a point source", "distance", "Find focal length"),
    ("3  Pupil, from known aberrations", "aberration", "Optimise pupil"),
)
_PITCH_HINT = (
    "This step needs no other frame than the reference, which must be collimated, and the "
    "lenslet pitch, which you enter under Set-up.\n\nGo down the steps in order, and skip what "
    "you do not need. The pupil comes last, because its radius absorbs an error in the others."
)


class CalibrationPanel(Column):
    """Whatever is found goes straight into the model, so the dock shows its effect at once."""

    def __init__(self, dock: PagedDock, model: SensorModel) -> None:
        super().__init__()
        self._dock, self._model, self._messages = dock, model, dock.messages
        self.runner = dock.runner()
        self._fits: list[PupilFit] = []
        self._verdict: tuple[list[Caution], str | None] | None = None
        self._trial: PupilTrial | None = None  # during a search
        self._started_from = model.inputs
        self._compared_with = _compared_with(model.inputs)
        self._build()
        dock.connections.add(model.inputs_changed, self._on_inputs)
        dock.connections.add(model.inputs_changed, self._drop_stale_frames)
        dock.connections.add(self.runner.busy_changed, self._on_busy)
        dock.connections.after_close(self._drop_trial)

    def _build(self) -> None:
        self.task = RadioButtons(choices=[task[:2] for task in _TASKS])
        self.task.value = "pitch"
        self.task.native.layout().setContentsMargins(0, 0, 0, 0)
        self.task.native.layout().setSpacing(0)
        self.task.tooltip = "What to calibrate"
        self.task.changed.connect(self._on_task)
        self.frames = {
            kind: KnownFrames(self._model, kind, self._messages)
            for kind in ("aberration", "tilt", "distance")
        }
        self._pitch_hint = plain_label(_PITCH_HINT)
        self._pitch_hint.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._inputs = QStackedWidget()
        for widget in (self._pitch_hint, *self.frames.values()):
            self._inputs.addWidget(widget)
        self.save_picture = self._button("Save picture…", "Save every view", self._save_picture)
        self.picture = ResultPlot(self._dock, self.save_picture)
        self.tabs = QTabWidget()
        self.tabs.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(_LEAST_TABS_HEIGHT)
        self.tabs.addTab(self._inputs, "What is known")
        self.tabs.addTab(self.picture, "Plot")
        self.run = self._button("", "Calibrate, and apply the result", self._run)
        self.landscape = self._button(
            "Error landscape", "Map the error round the best pupil", self._map
        )
        for each in (self.run, self.landscape):
            each.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.progress = ProgressRow(self.runner)
        self.summary = FixedLabel(2)
        self.save = self._button(
            "4  Save calibration…", "Keep sensor, reference, pupil and exclusions", self._save
        )
        self.add(self.task)
        self.add(self.tabs, 1)
        for part in (row(self.run, self.landscape), self.summary, self.progress, self.save):
            self.add(part)
        self._on_task()

    def _button(self, text: str, tooltip: str, action: Callable[[], None]) -> PushButton:
        return button(text, tooltip, partial(self._messages.attempt, action))

    def _on_task(self) -> None:
        kind = self.task.value
        self._inputs.setCurrentWidget(self.frames.get(kind, self._pitch_hint))
        self.run.text = next(text for _, name, text in _TASKS if name == kind)
        self._clear()

    def _clear(self) -> None:
        self._fits = []
        self.landscape.enabled = False
        self._show_picture(False)
        self.summary.setText("")

    def _show_picture(self, there: bool) -> None:
        self.tabs.setTabEnabled(1, there)
        self.tabs.setCurrentIndex(int(there))

    def _show_result(self, text: str, warnings: Iterable[Caution], note: str | None = None) -> None:
        self.summary.setText(text)
        self._verdict = list({each.code: each for each in warnings}.values()), note
        if not self.runner.busy:
            self._give_verdict()

    def _give_verdict(self) -> None:
        """Only once the inputs have settled, since a change of theirs takes a notice away."""
        if self._verdict is not None:
            (warnings, note), self._verdict = self._verdict, None
            self._messages.display(warnings=warnings, note=note)

    def _save(self) -> None:
        calibration = needs.calibration(self._model)
        if path := ask_save_path(
            self, "Save the calibration", "calibration.json", CALIBRATION_FILTERS
        ):
            write_calibration(calibration, path)
            remember("calibration", path=str(path.absolute()))
            self._messages.display(note=f"Saved {path.name}.")

    def _save_picture(self) -> None:
        filters = "Picture (*.png *.pdf *.svg)"
        if path := ask_save_path(self, "Save the picture", "calibration.png", filters):
            self.picture.save(path)
            self._messages.display(note=f"Saved {path.name}.")

    def _run(self) -> None:
        kind, sensor = self.task.value, needs.sensor(self._model)
        if kind == "pitch":
            self._find_pixel_size(sensor)
            return
        frames = self.frames[kind].collect()
        self._clear()
        inputs = self._started_from = self._model.inputs
        if kind == "aberration":
            self._trial = PupilTrial(self._model)
            work = partial(jobs.optimise_pupils, frames, inputs)
            self.runner.submit(work, self._take_pupils, self._messages.fail, progress=self._follow)
        else:
            find = partial(jobs.find_focal_length, kind, frames, inputs)
            self.runner.submit(find, self._take_focal_length, self._messages.fail)

    def _follow(self, done: float, step: PupilProgress) -> None:
        self.progress.advance(round(100 * done), 100)
        self.summary.setText(f"Method {step.method}, {step.stage}: {self._error(step.error_um)}")
        if self._trial is not None:
            self._trial.follow(step)

    def _on_inputs(self) -> None:
        """A run gives way to the user, who has dragged the pupil or changed the sensor."""
        inputs = self._model.inputs
        if self._trial is not None and self._trial.overruled:
            self._trial = None
            self.runner.cancel()
            self.summary.setText("")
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
            self.summary.setText("The reference or the dark changed; add the frames again.")

    def _on_busy(self, busy: bool) -> None:
        for control in (self.run, self.task, self.save):
            control.enabled = not busy
        self.landscape.enabled = not busy and bool(self._fits)
        if not busy and self._trial is not None:
            self._drop_trial()
            self.summary.setText("The pupil was left as it was.")
        self._give_verdict()

    def _drop_trial(self) -> None:
        """A search that did not finish leaves nothing behind."""
        trial, self._trial = self._trial, None
        if trial is not None:
            trial.drop()

    def _take_pupils(self, fits: list[PupilFit]) -> None:
        self._fits = fits
        if self._trial is not None and all(fit.usable for fit in fits):
            self._trial.keep({fit.method: fit.pupil for fit in fits})
            self._trial = None
        lines = [
            f"Method {fit.method}: RMS error {self._error(fit.error_before_um)} before, "
            f"{self._error(fit.error_after_um)} after"
            for fit in fits
        ]
        warnings = [each for fit in fits for each in fit.warnings]
        note = FITTED_ERROR_NOTE if self._trial is None else None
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
            self._show_picture(True)

        work = partial(jobs.map_errors, self._fits)
        self.runner.submit(work, show, self._messages.fail, progress=self.progress.advance)

    def _take_focal_length(self, fit: FocalLengthFit) -> None:
        text = (
            f"Focal length {fit} "
            f"({'was' if fit.usable else 'not used; still'} {fit.entered_mm:.5g})"
        )
        self.picture.show_linearity(fit)
        self._show_picture(True)
        if fit.usable:
            self._model.update(sensor=fit.sensor)
        self._show_result(text, fit.warnings, self._stale_pupil_note())

    def _find_pixel_size(self, sensor: Sensor) -> None:
        if sensor.pitch_um is None:
            raise InputError("Enter the lenslet pitch under Set-up first.")
        fit = pixel_size_from_pitch(needs.reference(self._model), sensor.pitch_um)
        self._model.update(sensor=replace(sensor, pixel_size_um=fit.pixel_size_um))
        text = f"Pixel size {fit} (was {sensor.pixel_size_um:.5g})"
        self._show_result(text, fit.warnings, self._stale_pupil_note())

    def _stale_pupil_note(self) -> str | None:
        return STALE_PUPIL_NOTE if self._model.inputs.pupils else None


def _compared_with(inputs: Inputs) -> tuple[object, ...]:
    return inputs.reference, inputs.calibration, inputs.dark
