"""The "Wavefront sensor" dock: its steps, and the work that joins them."""

from typing import Any

from napari import Viewer

from napari_shzern.gui.calibration import CalibrationPanel
from napari_shzern.gui.common import Dock, Step, StepRow
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.canvas.overlays import Overlays
from napari_shzern.gui.sensor.panels.frames_step import FramesStep
from napari_shzern.gui.sensor.panels.options_steps import LayersStep, OptionsStep
from napari_shzern.gui.sensor.panels.results_step import ResultsStep
from napari_shzern.gui.sensor.panels.sensor_step import SensorStep
from napari_shzern.gui.sensor.panels.spots_step import SpotsStep
from napari_shzern.gui.sensor.state.analysis import Analyser
from napari_shzern.gui.sensor.state.figures import Figures, work_out
from napari_shzern.gui.sensor.state.model import SensorModel, same_sources
from napari_shzern.gui.sensor.state.values import Inputs
from napari_shzern.problems import ShzernError


class SensorDock(Dock):
    """There is no Run button: every change of the model is measured, off the GUI thread."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.model = model = SensorModel()
        self._analyser = Analyser()
        self._measuring, self._figuring = self.runner(), self.runner()
        self._submitted = Inputs()
        self._figured_for: object = None
        self._figures: Figures | None = None
        self._lesson: str | None = None

        self.link = LayerLink(self, model)
        self.frames = FramesStep(self, model, self.link)
        self.sensor = SensorStep(self, model)
        self.spots = SpotsStep(self, model)
        self.results = ResultsStep(self, model, self.link)
        self.shown = LayersStep(self, model)
        self.calibration = CalibrationPanel(self, model)
        self.calibrate = Step("Calibrate", self.calibration, folded=True)
        self.calibrate.header.setToolTip("Find the pupil and the focal length; load and save them")
        self.options = OptionsStep(self, model, self.frames.dark)
        self._overlays = Overlays(self, model)
        step: Step
        for step in (self.frames, self.sensor, self.spots):
            self.add(step)
        self.add(self.results, stretch=1)
        extras = StepRow(self.shown, self.calibrate, self.options)
        self.add(extras)
        for step in (self.shown, self.calibrate, self.options):
            self.connections.add(step.unfolded, lambda: self.reveal(extras))

        self.connections.add(self.link.image_chosen, self._take_hints)
        self.connections.add(model.inputs_changed, self.defer(self._measure))
        for signal in (model.outcome_changed, model.display_changed):
            self.connections.add(signal, self._work_out_figures)
            self.connections.add(signal, self._show_messages)
        self._show_messages()

    def _take_hints(self, hints: dict[str, Any]) -> None:
        self._lesson = hints.get("note")
        if "sensor" in hints:
            self.model.update(pupils={}, exclude=())
        self.sensor.take_hints(hints)
        self.results.take_hints(hints)

    def _measure(self) -> None:
        inputs, before = self.model.inputs, self._submitted
        self._submitted = inputs
        self._measuring.submit(
            lambda job: self._analyser.analyse(inputs, job.check),
            self.model.publish,
            self._fail,
            interrupt=not same_sources(inputs, before),
        )

    def _work_out_figures(self) -> None:
        """Apart from the fit, so that a slow PSF never holds back the coefficients."""
        outcome, display = self.model.outcome, self.model.display
        wanted = (outcome, display.unit, display.left_out)
        if wanted == self._figured_for:
            return
        self._figured_for = wanted
        if outcome.results:
            self._figuring.submit(
                lambda _: work_out(outcome, display),
                self._show_figures,
                self._fail,
                interrupt=False,
            )
        else:
            self._figuring.cancel()
            self._show_figures(None)

    def _show_figures(self, figures: Figures | None) -> None:
        self._figures = figures
        self._overlays.show_figures(figures)
        self.results.figures.show_figures(figures, self.model.inputs.methods)
        if "PSF" in self.model.display.layers:
            self._show_messages()

    def _show_messages(self) -> None:
        outcome = self.model.outcome
        note = None if outcome.error else self._next_step()
        self.messages.display(error=outcome.error, warnings=outcome.warnings, note=note)

    def _next_step(self) -> str | None:
        inputs, display, result = self.model.inputs, self.model.display, self.model.result
        if inputs.image is None and inputs.reference is not None:
            return "These are the reference's spots. Now open or choose the image to measure."
        if inputs.image is None:
            return (
                "Open an image of spots, or drop one on napari. With none at hand, try "
                "File ▸ Open Sample ▸ Shack-Hartmann."
            )
        if self.model.outcome.fit is None:
            return "Finding the spots…"
        if result is None:
            return "Enter the pixel size and the focal length to get the wavefront."
        if inputs.is_own_reference:
            return "The image is its own reference, so it looks perfect; change one of the two."
        if self.sensor.doubt:
            return self.sensor.doubt
        if display.unit_for(result.coefficients) != display.unit:
            return "Radians and waves need the wavelength; until then, results are in µm."
        if "PSF" in display.layers and self._figures is not None:
            return [*self._figures.qualities.values()][-1].why_no_psf or self._lesson
        return self._lesson

    def _fail(self, error: ShzernError) -> None:
        self.messages.display(error=error)
