"""The step that closes the loop: calibrate, flatten, and the paper's procedure."""

from dataclasses import asdict
from functools import partial
from typing import Any

from qtpy.QtWidgets import QLabel

from napari_shzern.calibration import FITTED_ERROR_NOTE
from napari_shzern.gui.common import (
    button,
    check_field,
    choice_field,
    grid,
    integer_field,
    number_field,
    plain_label,
    row,
)
from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.gui.slm.camera import CameraPicker
from napari_shzern.gui.slm.charts import ResidualPlot, ResponsePlot
from napari_shzern.gui.slm.looping import Looper
from napari_shzern.gui.slm.model import GAINS, LONGEST_SETTLE_MS, MOST_ITERATIONS, SlmModel
from napari_shzern.gui.slm.reports import calibration_text, errors_text, flattening_text
from napari_shzern.gui.slm.sending import Sender
from napari_shzern.gui.slm.steps import SlmStep
from napari_shzern.problems import Caution
from napari_shzern.slm import (
    Flattening,
    Procedure,
    Progress,
    Rig,
    Slm,
    Status,
    calibrate_slm,
    flatten,
    paper_procedure,
)
from napari_shzern.zernike import PAPER_ABERRATIONS, paper_aberration

_REFERENCE_TIP = (
    "What the beam is made to match. A reference must be a plane wave that has not passed the "
    "optics: one taken through them hides their aberration. It comes from the Wavefront sensor "
    "dock, as do the sensor's values. Without one, tilt cannot be corrected."
)
_SAVE_NOTE = "The flat and the calibration last until this dock closes; “Save setup…” keeps them."


class LoopStep(SlmStep):
    """The loop's settings, its buttons, the measured response, and the RMS as it falls."""

    def __init__(self, model: SlmModel, sender: Sender) -> None:
        viewer, connections = sender.viewer, sender.connections
        super().__init__("Closed loop", model, connections, folded=True)
        self._sender = sender
        self._report, self._reported = "", model.slm
        self._bench = model.bench
        self.cameras = CameraPicker(self, sender)
        self.camera = self.cameras.choice
        self.looper = Looper(model, sender, self.cameras)
        self._settings = self._build_settings()
        self.calibrate = self.action(
            "Calibrate",
            "Time the camera, put the aperture on the beam, register, and measure the response",
            self._calibrate,
        )
        self.flatten = self.action("Flatten", "Measure, subtract and repeat", self._flatten)
        self.stop = button("Stop", "End the run, and keep its best pattern", self.looper.stop)
        self.forget = self.action("Forget", "Drop the flat and the calibration", self._forget)
        self.replace_aperture = check_field("my aperture", "Move the aperture that you set")
        self.replace_table = check_field("my phase table", "Use the measured response instead")
        self._replacing = row(
            QLabel("Calibrate replaces"), self.replace_aperture, self.replace_table
        )
        self.calibration, self.status, self.errors = plain_label(), plain_label(), plain_label()
        self.response_plot = ResponsePlot(viewer, connections)
        self.plot = ResidualPlot(viewer, connections)
        self.procedure = self.action(
            "Run the paper's procedure",
            "Flatten, add the known aberration, take both frames, optimise the pupil, and "
            "report the errors of Methods A and B",
            self._run_procedure,
        )
        for widget in (
            self._settings,
            self._replacing,
            row(self.calibrate, self.flatten, self.stop, self.forget),
            row(self.procedure, self.known),
            self.status,  # above the plots, where warnings cannot push it out of sight
            self.errors,
            row(self.response_plot, self.plot),
            self.calibration,
        ):
            self.add(widget)
        connections.add(self.looper.reported, self._on_status)
        self.clear_results()

    def show_model(self) -> None:
        model, slm = self.model, self.model.slm
        if model.bench is not self._bench:
            self._bench = model.bench
            self.cameras.list_choices()
            self.clear_results()
        for widget in (self.calibrate, self.flatten, self.procedure, self.known):
            widget.enabled = not model.running
        self._settings.setEnabled(not model.running)
        self.settle.enabled = model.bench is None
        self.stop.enabled = model.running
        self.forget.enabled = not model.running and bool(slm.flat or slm.registration or slm.traits)
        self.cameras.show_model()
        self._replacing.setVisible(slm.aperture_is_own or slm.table_is_own)
        for field, own in (
            (self.replace_aperture, slm.aperture_is_own),
            (self.replace_table, slm.table_is_own),
        ):
            field.enabled, field.value = own and not model.running, own and field.value
        self.response_plot.display(slm)
        self.calibration.setText(calibration_text(slm))
        self.calibration.setVisible(bool(slm.registration) or not model.running)
        if not model.running:
            stale = self._report and slm is not self._reported
            self.status.setText(self._report + " The settings have changed since." * bool(stale))
        for label in (self.status, self.errors):
            label.setVisible(bool(label.text()))
        flat = "no flat" if slm.flat is None else f"flat of {slm.correction_rad.rms:.2f} rad RMS"
        self.summary.setText("running…" if model.running else flat)

    def clear_results(self) -> None:
        """Take away the plot and the reports, which no longer describe this SLM."""
        self.plot.display(())
        self._report = ""
        self.status.clear()
        self.errors.clear()
        self.model.notify("loop")
        self.show_model()

    def _build_settings(self) -> Any:
        references = [("The sensor's reference", True), ("An ideal lattice (no tilt)", False)]
        self.use_reference = choice_field("Flat means", _REFERENCE_TIP, references)
        self.gain = number_field(
            "Gain", "", "The share of each error that is subtracted", low=GAINS[0], high=GAINS[1]
        )
        self.iterations = integer_field(
            "Iterations", "", "The most changes to make", low=1, high=MOST_ITERATIONS
        )
        tooltip = "The least wait after a new pattern; Calibrate finds if more is needed"
        self.settle = integer_field("Settle", "ms", tooltip, high=LONGEST_SETTLE_MS)
        self.without_tilt = check_field("tilt", "Neither correct tilt nor count it")
        self.without_defocus = check_field("defocus", "Neither correct defocus nor count it")
        self.known = choice_field(
            "with",
            "The known aberration, by its code in the paper",
            [(n, n) for n in PAPER_ABERRATIONS],
        )
        for name, value in asdict(self.model.loop).items():
            field = getattr(self, name.removesuffix("_ms"))
            field.value = value
            self.on_change(field, partial(self._set, name))
        return grid(
            [row(self.camera, self.cameras.live)],
            [self.use_reference],
            [self.gain, self.iterations],
            [self.settle, row(QLabel("Leave out"), self.without_tilt, self.without_defocus)],
        )

    def _set(self, name: str, value: Any) -> None:
        self.model.set_loop(**{name: value})

    def _on_status(self, status: Status) -> None:
        self.status.setText(f"{status.text}…")
        self.status.show()
        if status.rms_rad:
            self.plot.display(status.rms_rad)

    def _start(self, work: Any, done: Any) -> None:
        self.looper.start(work, done)
        self.clear_results()

    def _calibrate(self) -> None:
        options = {
            name: getattr(self, name).value for name in ("replace_aperture", "replace_table")
        }
        self._start(
            lambda slm, rig, progress: calibrate_slm(slm, rig, progress=progress, **options),
            lambda slm: self.model.update(slm=slm),
        )

    def _flatten(self) -> None:
        options = self.model.loop.flatten_options
        self._start(
            lambda slm, rig, progress: flatten(slm, rig, progress=progress, **options),
            self._flattened,
        )

    def _flattened(self, flattening: Flattening) -> None:
        bench, left_out = self.model.bench, self.model.loop.flatten_options["leave_out"]
        true_rad = None if bench is None else bench.residual_rad(left_out)
        self.plot.display(flattening.rms_rad)
        self._report, self._reported = flattening_text(flattening, true_rad), flattening.slm
        self.model.update(slm=flattening.slm)
        unsaved = bench is None and flattening.slm.flat is not None
        self._warn(flattening.warnings, _SAVE_NOTE if unsaved else None)

    def _warn(self, warnings: tuple[Caution, ...], note: str | None) -> None:
        """Those that follow from the settings are left to the pattern, so they go once mended."""
        standing = self.model.picture.render().warnings
        own = tuple(caution for caution in warnings if caution not in standing)
        self.model.notify("loop", warnings=own, note=note)

    def _run_procedure(self) -> None:
        loop = self.model.loop

        def work(slm: Slm, rig: Rig, progress: Progress) -> Procedure:
            known = paper_aberration(loop.known)
            return paper_procedure(slm, rig, known, progress=progress, **loop.flatten_options)

        self._start(work, self._procedure_done)

    def _procedure_done(self, procedure: Procedure) -> None:
        self._flattened(procedure.flattening)
        self._warn(procedure.warnings, FITTED_ERROR_NOTE if procedure.fits else None)
        if procedure.flat_frame is None or procedure.aberrated_frame is None:
            return
        self.errors.setText(errors_text(procedure))
        bench = self.model.bench
        taken = {"flat": procedure.flat_frame, "aberrated": procedure.aberrated_frame}
        for name, frame in taken.items():
            # With no role: as the next run's reference, the flat frame would hide its errors.
            metadata = frame_metadata(None, None if bench is None else bench.rig.sensor)
            self._sender.frames.show(f"Paper: {name}", frame, metadata, visible=False)

    def _forget(self) -> None:
        self.model.update(slm=self.model.slm.uncalibrated())
        self.clear_results()
