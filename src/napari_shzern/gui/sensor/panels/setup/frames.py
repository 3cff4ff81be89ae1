"""The image, its reference or a calibration, and an optional dark frame."""

import os
from functools import partial
from pathlib import Path

from napari.layers import Layer
from qtpy.QtCore import Qt
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QSizePolicy

from napari_shzern.files import FRAME_SUFFIXES, QuestionError, read_calibration
from napari_shzern.gui.calibration.panel import CALIBRATION_FILTERS
from napari_shzern.gui.common import (
    Column,
    FixedLabel,
    PagedDock,
    ask_choice,
    ask_open_path,
    button,
    choice_field,
    frame_layers,
    grid,
    heading,
    offer,
    recall,
    remember,
    row,
    set_quietly,
)
from napari_shzern.gui.reader import LayerData, read_layer
from napari_shzern.gui.sensor.canvas.layer_link import LayerLink, measurable_layers
from napari_shzern.gui.sensor.state.hints import Role
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.problems import ShzernError

_FILTERS = (
    f"Frames and centroids ({' '.join(f'*{suffix}' for suffix in FRAME_SUFFIXES)});;All files (*)"
)
_TEXTS: dict[Role, tuple[str, str, str]] = {
    "image": (
        "Image",
        "none",
        "The spots of the wavefront to measure: a frame, a stack, a live layer or centroids.",
    ),
    "reference": (
        "Reference",
        "none: an ideal lattice",
        "The spots of a flat wavefront on the same sensor. A stack is averaged.\n"
        "With none, tilt cannot be measured, and defocus needs the lenslet pitch.",
    ),
    "dark": (
        "Dark",
        "none",
        "Optional: a frame with the beam blocked, which is subtracted. A stack is averaged.",
    ),
}
_NONE, _CALIBRATION = "none", "calibration"


class FrameChooser:
    """A list of layers for one role, and a button that opens a file into it."""

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink, role: Role) -> None:
        self._dock, self._model, self._link, self._role = dock, model, link, role
        label, _, tooltip = _TEXTS[role]
        self.field = choice_field(label, tooltip, [])
        self.open = button("Open…", f"Open a file as the {label.lower()}", self._ask_file)
        self._runner = dock.runner()
        self._refresh()
        self.field.changed.connect(self._on_chosen)
        dock.connections.add(link.changed, self._refresh)
        dock.connections.add(model.inputs_changed, self._refresh)

    def open_file(self, path: Path, **answers: str) -> None:
        """Read a file off the GUI thread, and add it as a layer in this role."""
        fail = partial(self._fail, path, answers)
        self._runner.submit(lambda _: read_layer(path, **answers), self._add, fail)

    def _ask_file(self) -> None:
        if path := ask_open_path(self._dock, f"Open the {_TEXTS[self._role][0].lower()}", _FILTERS):
            self.open_file(path)

    def _add(self, read: LayerData) -> None:
        _, options, kind = read
        if kind == "points" and self._role == "dark":
            self._dock.messages.fail(f"{options['name']} holds centroids, not a frame.")
            return
        options["metadata"]["shzern"]["role"] = self._role
        self._dock.viewer.add_layer(Layer.create(*read))

    def _fail(self, path: Path, answers: dict[str, str], error: ShzernError) -> None:
        if not isinstance(error, QuestionError) or error.field in answers:
            self._dock.messages.fail(error)
        elif answer := ask_choice(self._dock, str(error), error.choices):
            self.open_file(path, **answers | {error.field: answer})

    def _layers(self) -> dict[str, Layer]:
        listed = frame_layers if self._role == "dark" else measurable_layers
        return {str(layer.unique_id): layer for layer in listed(self._dock.viewer)}

    def _refresh(self) -> None:
        inputs, chosen = self._model.inputs, self._link.chosen[self._role]
        listed = [(_TEXTS[self._role][1], _NONE)]
        listed += [(layer.name, key) for key, layer in self._layers().items()]
        value = _NONE if chosen is None else str(chosen.unique_id)
        if self._role == "reference" and inputs.calibration is not None:
            value = _CALIBRATION
            listed.append((f"calibration {Path(inputs.calibration_path or '').name}", value))
        offer(self.field, listed)
        if value in self.field.choices:
            set_quietly(self.field, value)

    def _on_chosen(self, value: str) -> None:
        if value != _CALIBRATION:
            self._link.choose(self._role, self._layers().get(value))


class FramesPart(Column):
    """The calibration that was last loaded or saved is offered again, also after a restart."""

    def __init__(self, dock: PagedDock, model: SensorModel, link: LayerLink) -> None:
        super().__init__()
        self._dock, self._model = dock, model
        self.image, self.reference, self.dark = choosers = [
            FrameChooser(dock, model, link, role) for role in _TEXTS
        ]
        self.summary = FixedLabel()
        self.summary.label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.load = button(
            "Load calibration…", "Use a saved calibration, in place of the reference", self._ask
        )
        self.last = button(
            "",
            "Use the calibration that was last loaded or saved",
            lambda: self._load(self._last_path),
        )
        self.last.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.load.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.add(heading("Frames", self.summary))
        self.add(grid(*([each.field, each.open] for each in choosers)))
        self.add(row(self.load, self.last))
        dock.connections.follow(self._show_summary, model.inputs_changed)
        self._offer_last()

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        self._offer_last()

    def _ask(self) -> None:
        if path := ask_open_path(self._dock, "Load a calibration", CALIBRATION_FILTERS):
            self._load(path)

    def _load(self, path: Path) -> None:
        try:
            self._model.use_calibration(read_calibration(path), str(path))
        except ShzernError as error:
            self._dock.messages.fail(error)
        else:
            remember("calibration", path=str(path.absolute()))
            self._dock.messages.display(note=f"{path.name} now stands in for the reference.")
        self._offer_last()

    def _offer_last(self) -> None:
        self._last_path = Path(str(recall("calibration").get("path", "")))
        self.last.enabled = there = os.path.isfile(self._last_path)  # noqa: PTH113  never raises
        name = self._last_path.name.replace("&", "&&")  # which would mark a shortcut
        self.last.text = f"Use {name} again" if there else "No earlier calibration"

    def _show_summary(self) -> None:
        inputs, facts = self._model.inputs, []
        if inputs.image is not None and inputs.image.table:
            facts.append(f"{len(inputs.image.data)} centroids")
        elif inputs.image is not None:
            facts.append("{} × {} px".format(*inputs.image.frame_shape))
            if len(inputs.image) > 1:
                facts.append(f"frame {inputs.frame} of 0–{len(inputs.image) - 1}")
        self.summary.setText(", ".join(facts))
