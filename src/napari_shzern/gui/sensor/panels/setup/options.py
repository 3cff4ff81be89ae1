"""The options that are seldom needed."""

from napari_shzern.gui.common import (
    Column,
    PagedDock,
    check_field,
    choice_field,
    grid,
    heading,
    integer_field,
    number_field,
    offer,
    set_quietly,
)
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink
from napari_shzern.gui.sensor.panels.degree_box import DegreeBox
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.opencl import BACKENDS
from napari_shzern.problems import MAX_DEGREE


class OptionsPart(Column):
    """All are automatic at first."""

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink) -> None:
        super().__init__()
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
        self.fit_degree = DegreeBox(
            "Fit degree",
            "Fit to this degree, and report only up to the Wavefront page's.\n"
            "“auto” is that degree for Method A, and one more for B.",
            MAX_DEGREE + 1,
            lambda degree: model.update(fit_degree=degree),
        )
        self.backend = choice_field(
            "Back end",
            "Where the sums run. “auto” takes the faster; `shzern devices` lists OpenCL devices.",
            [(name, name) for name in BACKENDS],
        )
        self.time_axis = choice_field(
            "Time axis",
            "In a stack with channels, the axis that counts frames. The others follow the sliders.",
            [],
        )
        self.cropped = check_field(
            "Image is a crop of the reference, starting at",
            "For an image of another size than its reference, such as a region of interest.",
        )
        self.origin = [
            integer_field(
                label,
                "px",
                f"The reference's {label.lower()} of the image's first pixel.",
                low=-(10**5),
            )
            for label in ("Row", "Column")
        ]
        self.add(heading("Seldom needed"))
        rows = [self.threshold, self.fit_degree.field], [self.backend, self.time_axis]
        self.add(grid(*rows, [self.cropped], self.origin))
        self.threshold.changed.connect(
            lambda percent: model.update(threshold=None if percent < 0 else percent / 100)
        )
        self.backend.changed.connect(lambda name: model.update(backend=name))
        self.time_axis.changed.connect(link.set_time_axis)
        self.cropped.changed.connect(self._on_origin)
        for field in self.origin:
            field.changed.connect(self._on_origin)
        dock.connections.follow(self._show, model.inputs_changed, model.outcome_changed)

    def _on_origin(self) -> None:
        top, left = (int(field.value) for field in self.origin)
        self._model.set_origin((top, left) if self.cropped.value else None)

    def _show(self) -> None:
        inputs, fit = self._model.inputs, self._model.outcome.fit
        set_quietly(self.threshold, -1.0 if inputs.threshold is None else 100 * inputs.threshold)
        self.fit_degree.show(inputs.fit_degree, None if fit is None else fit.fit_degree)
        set_quietly(self.backend, inputs.backend)
        set_quietly(self.cropped, inputs.origin_px is not None)
        for axis, field in enumerate(self.origin):
            field.enabled = inputs.origin_px is not None
            set_quietly(field, field.value if inputs.origin_px is None else inputs.origin_px[axis])
        lengths = () if inputs.image is None else inputs.image.stack_shape
        offer(self.time_axis, [(f"{axis}: {n} frames", axis) for axis, n in enumerate(lengths)])
        self.time_axis.enabled = len(lengths) > 1
        if inputs.image is not None and lengths:
            set_quietly(self.time_axis, inputs.image.time_axis)
