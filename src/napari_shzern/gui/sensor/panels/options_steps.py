"""The folded steps: which layers to draw, and the options that are rarely needed."""

from functools import partial

from napari_shzern.gui.common import (
    Dock,
    Step,
    check_field,
    choice_field,
    grid,
    integer_field,
    number_field,
    set_quietly,
)
from napari_shzern.gui.sensor.panels.averaging import Averaging
from napari_shzern.gui.sensor.panels.frames_step import FrameChooser
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.opencl import BACKENDS
from napari_shzern.problems import MAX_DEGREE

_LAYERS = {
    "spots": "A mark on each spot. Layers ▸ Visualize ▸ Features table lists them.",
    "pupil": "The circle over which the modes are defined.",
    "windows": "Each lenslet's outline, at its place in the reference.",
    "displacements": "How far each spot has moved. The layer's name states the magnification.",
    "residuals": "The part of each displacement that the fit does not explain.",
    "PSF": "The focus that this wavefront gives, beside the frame. It needs the wavelength.",
    "wavefront A": "The wavefront by Method A.",
    "wavefront B": "The wavefront by Method B.",
    "wavefront A − B": "Where the two methods disagree. It needs both.",
}


class LayersStep(Step):
    """Each tick is a layer's eye icon, and brings back a layer that was deleted."""

    def __init__(self, dock: Dock, model: SensorModel) -> None:
        super().__init__("Layers", folded=True)
        self._model = model
        self.ticks = {key: check_field(key, tooltip) for key, tooltip in _LAYERS.items()}
        self.colouring = choice_field(
            "Colour by",
            "What the colour of a spot's mark shows.",
            [(name, name) for name in ("status", "flux", "residual")],
        )
        self.magnification = number_field(
            "Magnify",
            "×",
            "How much longer than a displacement its arrow is drawn.",
            decimals=1,
            high=1e4,
            blank="auto",
        )
        ticks = list(self.ticks.values())
        self.add(grid(ticks[:3], ticks[3:6], ticks[6:]))
        self.add(grid([self.colouring, self.magnification]))
        self.header.setToolTip("Lenslet windows, residuals, the PSF, colours and magnification")
        for key, tick in self.ticks.items():
            tick.changed.connect(partial(model.show_layer, key))
        self.colouring.changed.connect(lambda name: model.update_display(colouring=name))
        self.magnification.changed.connect(
            lambda times: model.update_display(magnification=times or None)
        )
        for signal in (model.inputs_changed, model.display_changed):
            dock.connections.add(signal, self._show)
        self._show()

    def _show(self) -> None:
        display, methods = self._model.display, self._model.inputs.methods
        for key, tick in self.ticks.items():
            set_quietly(tick, key in display.layers)
        for method in "AB":
            self.ticks[f"wavefront {method}"].enabled = method in methods
        self.ticks["wavefront A − B"].enabled = len(methods) > 1
        set_quietly(self.colouring, display.colouring)
        set_quietly(self.magnification, min(display.magnification or 0.0, self.magnification.max))


class OptionsStep(Step):
    """Its title counts the options in force, since the step is mostly folded."""

    def __init__(self, dock: Dock, model: SensorModel, dark: FrameChooser) -> None:
        super().__init__("More options", folded=True)
        self._model = model
        self.threshold = number_field(
            "Threshold",
            "%",
            "The part of each spot's peak to subtract before its centroid is taken.\n"
            "“auto” follows the frame's noise and the shape of its spots.",
            low=-1.0,
            high=95.0,
            decimals=0,
            value=-1.0,
            blank="auto",
        )
        self.fit_degree = integer_field(
            "Fit degree",
            "",
            "Fit to this degree, and report only up to “Degree”.\n"
            "“auto” is the degree for Method A, and one more for B.",
            high=MAX_DEGREE + 1,
            blank="auto",
        )
        self.backend = choice_field(
            "Back end",
            "Where the sums run. “auto” takes the faster; `shzern devices` lists OpenCL devices.",
            [(name, name) for name in BACKENDS],
        )
        self.add(grid([dark.field, dark.open]))
        self.add(grid([self.threshold, self.fit_degree], [self.backend]))
        self.averaging = Averaging(dock, model)
        self.add(self.averaging)
        self.threshold.changed.connect(
            lambda percent: model.update(threshold=None if percent < 0 else percent / 100)
        )
        self.fit_degree.changed.connect(lambda degree: model.update(fit_degree=degree or None))
        self.backend.changed.connect(lambda name: model.update(backend=name))
        dock.connections.add(model.inputs_changed, self._show)
        self._show()

    def _show(self) -> None:
        inputs = self._model.inputs
        set_quietly(self.threshold, -1.0 if inputs.threshold is None else 100 * inputs.threshold)
        set_quietly(self.fit_degree, inputs.fit_degree or 0)
        set_quietly(self.backend, inputs.backend)
        in_force = {
            "dark frame": inputs.dark is not None,
            f"threshold {self.threshold.value:g} %": inputs.threshold is not None,
            f"fit degree {inputs.fit_degree}": inputs.fit_degree is not None,
            inputs.backend: inputs.backend != "auto",
        }
        named = ", ".join(text for text, applies in in_force.items() if applies)
        count = sum(in_force.values())
        self.retitle(f"More options ({count})" if count else "More options")
        self.header.setToolTip(f"In force: {named}" if named else "Dark frame, averaging…")
