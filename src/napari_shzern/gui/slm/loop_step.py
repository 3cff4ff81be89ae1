"""The step that closes the loop: register, flatten, and the paper's procedure."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari import Viewer
from qtpy.QtWidgets import QLabel

from napari_shzern.calibration import FITTED_ERROR_NOTE
from napari_shzern.gui.common import (
    METHOD_COLOURS,
    Connections,
    Plot,
    button,
    check_field,
    choice_field,
    frame_layers,
    grid,
    integer_field,
    number_field,
    plain_label,
    row,
)
from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.gui.slm.looping import CameraChoice, Looper
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.reports import errors_text, flattening_text, registration_text
from napari_shzern.gui.slm.sending import Sender
from napari_shzern.gui.slm.steps import SlmStep
from napari_shzern.slm import (
    Flattening,
    Procedure,
    Progress,
    Rig,
    Slm,
    Status,
    flatten,
    paper_procedure,
    register,
)
from napari_shzern.zernike import PAPER_ABERRATIONS, paper_aberration

_REFERENCE_TIP = (
    "What the beam is made to match. A reference must be a plane wave that has not passed the "
    "optics: one taken through them hides their aberration. It comes from the Wavefront sensor "
    "dock, as do the sensor's values. Without one, tilt cannot be corrected."
)
_PLOT_HEIGHT = 140


class LoopStep(SlmStep):
    """The loop's settings, its buttons, and the RMS as it falls."""

    def __init__(
        self, model: SlmModel, connections: Connections, viewer: Viewer, sender: Sender
    ) -> None:
        super().__init__("Closed loop", model, connections, folded=True)
        self._viewer, self._sender = viewer, sender
        self._report = ""
        self._bench = model.bench
        self.looper = Looper(viewer, connections, model, sender)
        self._settings = self._build_settings()
        self.register = self.action(
            "Register", "Find the rotation, mirror, sign and gain of the relay", self._register
        )
        self.flatten = self.action("Flatten", "Measure, subtract and repeat", self._flatten)
        self.stop = button("Stop", "End the run, and keep its best pattern", self.looper.stop)
        self.forget = self.action("Forget", "Drop the flat and the registration", self._forget)
        self.registration, self.status, self.errors = plain_label(), plain_label(), plain_label()
        self.plot = Plot(viewer, connections, "Iteration", "RMS (rad)")
        self.plot.setFixedHeight(_PLOT_HEIGHT)
        self.plot.setLogMode(y=True)
        colour = METHOD_COLOURS["B"]
        self.curve = self.plot.plot(
            pen=colour, symbol="o", symbolSize=6, symbolBrush=colour, symbolPen=None
        )
        self.procedure = self.action(
            "Run the paper's procedure",
            "Flatten, add the known aberration, take both frames, optimise the pupil, and "
            "report the errors of Methods A and B",
            self._run_procedure,
        )
        for widget in (
            self._settings,
            row(self.register, self.flatten, self.stop, self.forget),
            row(self.procedure, self.known),
            self.registration,
            self.plot,
            self.status,
            self.errors,
        ):
            self.add(widget)
        connections.add(self.looper.reported, self._on_status)
        for event in (
            viewer.layers.events.inserted,
            viewer.layers.events.removed,
            viewer.layers.events.renamed,
        ):
            connections.add(event, self._list_cameras)
        self.clear_results()

    def show_model(self) -> None:
        model, slm = self.model, self.model.slm
        if model.bench is not self._bench:
            self._bench = model.bench
            self._list_cameras()
            self.clear_results()
        for widget in (self.register, self.flatten, self.procedure, self.known):
            widget.enabled = not model.running
        self._settings.setEnabled(not model.running)
        self.settle.enabled = model.bench is None
        self.stop.enabled = model.running
        self.forget.enabled = not model.running and bool(slm.flat or slm.registration)
        self.registration.setText(registration_text(slm.registration))
        self.registration.setVisible(bool(slm.registration) or not model.running)
        if not model.running:
            self.status.setText(self._report)
        for label in (self.status, self.errors):
            label.setVisible(bool(label.text()))
        flat = "no flat" if slm.flat is None else f"flat of {slm.correction_rad.rms:.2f} rad RMS"
        self.summary.setText("running…" if model.running else flat)

    def clear_results(self) -> None:
        """Take away the plot and the reports, which no longer describe this SLM."""
        self._draw(())
        self._report = ""
        self.status.clear()
        self.errors.clear()
        self.model.notify("loop")
        self.show_model()

    def _build_settings(self) -> Any:
        loop = self.model.loop
        self.camera = choice_field("Camera", "Where the sensor's frames come from", self._cameras)
        references = [("The sensor's reference", True), ("An ideal lattice (no tilt)", False)]
        self.use_reference = choice_field("Flat means", _REFERENCE_TIP, references)
        self.gain = number_field(
            "Gain",
            "",
            "The share of each measurement that is subtracted",
            low=0.05,
            high=1.5,
            value=loop.gain,
        )
        self.iterations = integer_field(
            "Iterations", "", "The most changes to make", low=1, high=200, value=loop.iterations
        )
        self.settle = integer_field(
            "Settle", "ms", "The wait between a pattern and its frame", value=loop.settle_ms
        )
        self.without_tilt = check_field("tilt", "Neither correct tilt nor count it")
        self.without_defocus = check_field("defocus", "Neither correct defocus nor count it")
        self.known = choice_field(
            "with",
            "The known aberration, by its code in the paper",
            [(n, n) for n in PAPER_ABERRATIONS],
        )
        self.known.value = loop.known
        for name in (
            "use_reference",
            "gain",
            "iterations",
            "without_tilt",
            "without_defocus",
            "known",
        ):
            self.on_change(getattr(self, name), partial(self._set, name))
        self.on_change(self.settle, partial(self._set, "settle_ms"))
        return grid(
            [self.camera],
            [self.use_reference],
            [self.gain, self.iterations],
            [self.settle, row(QLabel("Leave out"), self.without_tilt, self.without_defocus)],
        )

    def _set(self, name: str, value: Any) -> None:
        self.model.loop = replace(self.model.loop, **{name: value})

    def _cameras(self, _field: Any) -> list[tuple[str, CameraChoice]]:
        if self.model.bench is not None:
            return [("Virtual bench", "bench")]
        layers = [(f"Live layer: {layer.name}", layer) for layer in frame_layers(self._viewer)]
        return [("Choose…", "none"), ("Micro-Manager camera", "micromanager"), *layers]

    def _list_cameras(self, _event: Any = None) -> None:
        self.camera.reset_choices()

    def _on_status(self, status: Status) -> None:
        self.status.setText(f"{status.text}…")
        self.status.show()
        if status.rms_rad:
            self._draw(status.rms_rad)

    def _draw(self, rms_rad: tuple[float, ...]) -> None:
        self.plot.setVisible(bool(rms_rad))
        self.curve.setData(np.arange(len(rms_rad)), np.maximum(rms_rad, 1e-3))
        last = max(len(rms_rad) - 1, 4)
        decades = range(-2, int(np.log10(max(*rms_rad, 1, 1))) + 2)
        self.plot.setRange(xRange=(0, last), yRange=(-2.2, decades[-1]))
        self.plot.getAxis("left").setTicks([[(power, f"{10.0**power:g}") for power in decades]])
        self.plot.getAxis("bottom").setTicks(
            [[(k, str(k)) for k in range(0, last + 1, last // 12 + 1)]]
        )

    def _start(self, work: Any, done: Any) -> None:
        self.looper.start(self.camera.value, work, done)
        self.clear_results()

    def _register(self) -> None:
        self._start(
            lambda slm, rig, progress: register(slm, rig, progress=progress), self._registered
        )

    def _registered(self, slm: Slm) -> None:
        assert slm.registration is not None
        self.model.update(slm=slm)
        self.model.notify("loop", warnings=slm.registration.warnings)

    def _flatten(self) -> None:
        options = self.model.loop.flatten_options
        self._start(
            lambda slm, rig, progress: flatten(slm, rig, progress=progress, **options),
            self._flattened,
        )

    def _flattened(self, flattening: Flattening) -> None:
        bench, left_out = self.model.bench, self.model.loop.flatten_options["leave_out"]
        true_rad = None if bench is None else bench.residual_rad(left_out)
        self._draw(flattening.rms_rad)
        self._report = flattening_text(flattening, true_rad)
        self.model.update(slm=flattening.slm)
        self.model.notify("loop", warnings=flattening.warnings)

    def _run_procedure(self) -> None:
        loop = self.model.loop

        def work(slm: Slm, rig: Rig, progress: Progress) -> Procedure:
            known = paper_aberration(loop.known)
            return paper_procedure(slm, rig, known, progress=progress, **loop.flatten_options)

        self._start(work, self._procedure_done)

    def _procedure_done(self, procedure: Procedure) -> None:
        self._flattened(procedure.flattening)
        if procedure.flat_frame is None or procedure.aberrated_frame is None:
            return
        self.errors.setText(errors_text(procedure))
        self.model.notify("loop", warnings=procedure.warnings, note=FITTED_ERROR_NOTE)
        bench = self.model.bench
        taken = {"flat": procedure.flat_frame, "aberrated": procedure.aberrated_frame}
        for name, frame in taken.items():
            # With no role: as the next run's reference, the flat frame would hide its errors.
            metadata = frame_metadata(None, None if bench is None else bench.rig.sensor)
            self._sender.frames.show(f"Paper: {name}", frame, metadata, visible=False)

    def _forget(self) -> None:
        self.model.set_slm(flat=None, registration=None)
        self.clear_results()
