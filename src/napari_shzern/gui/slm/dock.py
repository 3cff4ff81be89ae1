"""The "SLM" dock: a row of actions above its steps."""

from collections.abc import Callable
from functools import partial

from napari import Viewer
from qtpy.QtGui import QPaintEvent
from qtpy.QtWidgets import QWidget

from napari_shzern.files import read_slm, write_slm
from napari_shzern.geometry import Pupil
from napari_shzern.gui.common import Dock, ask_open_path, ask_save_path, recall, remember, row
from napari_shzern.gui.slm.device_step import DeviceStep
from napari_shzern.gui.slm.loop_step import LoopStep
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.output_step import OutputStep
from napari_shzern.gui.slm.pattern_step import AberrationStep, ApertureStep
from napari_shzern.gui.slm.sending import Sender
from napari_shzern.slm import rounded

_SETUPS = "SLM setups (*.json)"
_BENCH_NOTE = (
    "This virtual SLM has the flaws of a real one, and 3 rad of hidden aberration. "
    "Press Calibrate, then Flatten. With the ramp at 0, its iris opens."
)


class SlmDock(Dock):
    """Phase patterns for a spatial light modulator, and the loop that flattens its beam."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        viewer, connections = self.viewer, self.connections
        model = self.model = SlmModel(recall("slm"))
        self.sending = Sender(self, model)
        self.device = DeviceStep(model, connections)
        self.output = OutputStep(model, connections, self.sending)
        self.aperture = ApertureStep(model, connections)
        self.aberration = AberrationStep(model, connections, viewer)
        self.loop = LoopStep(model, self.sending)
        action = self.device.action
        self.try_bench = action(
            "Try the virtual bench",
            "A simulated SLM and sensor: no hardware needed",
            self._try_bench,
        )
        self.load = action("Load setup…", "Load a saved flat with the SLM's settings", self._load)
        self.save = action("Save setup…", "Save the flat with the SLM's settings", self._save)
        self._actions = row(self.try_bench, self.load, self.save)
        self._actions.setContentsMargins(0, 3, 0, 2)
        self._setup_steps = (self.device, self.output, self.aperture, self.aberration)
        for widget in (self._actions, *self._setup_steps, self.loop):
            self.add(widget)
        for step in (*self._setup_steps, self.loop):
            step.unfolded.connect(partial(self.reveal, step))
        self.add(QWidget(), stretch=1)  # spare room goes below, not between folded steps

        connections.add(model.notices_changed, self._show_notices)
        connections.add(model.running_changed, self._lock_while_running)
        connections.add(self.sending.preview.aperture.dragged, self._on_dragged)
        remember_soon = self.defer(self._remember)
        connections.add(model.picture_changed, remember_soon)
        connections.add(model.loop_changed, remember_soon)
        connections.on_close(self._remember)
        self._first_look: Callable[[], None] | None = self.defer(self.sending.refresh)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        # Behind another dock's tab, this one adds no layer and leaves the view alone.
        if self._first_look is not None:
            self._first_look()
            self._first_look = None
        super().paintEvent(event)

    def _remember(self) -> None:
        remember("slm", **self.model.to_remember())

    def _try_bench(self) -> None:
        self.output.choose("bench")
        for step in self._setup_steps:
            step.fold()
        self.loop.fold(False)
        self.model.notify("action", note=_BENCH_NOTE)

    def _load(self) -> None:
        if (path := ask_open_path(self, "Load an SLM setup", _SETUPS)) is not None:
            self.model.update(slm=read_slm(path), table_names={})
            self.loop.clear_results()

    def _save(self) -> None:
        if (path := ask_save_path(self, "Save the SLM setup", "slm.json", _SETUPS)) is not None:
            write_slm(self.model.slm, path)
            self.model.notify("action", note=f"Saved {path.name}.")

    def _on_dragged(self, aperture: Pupil) -> None:
        if not self.model.running:
            self.model.set_slm(aperture=rounded(aperture))  # as the fields show it

    def _lock_while_running(self) -> None:
        for widget in (self._actions, *self._setup_steps):
            widget.setEnabled(not self.model.running)
        self.reveal(self.loop)

    def _show_notices(self) -> None:
        notices = self.model.notices.values()
        cautions = [caution for notice in notices for caution in notice.warnings]
        warned = {caution.code for caution in cautions if caution.severity != "note"}
        self.messages.display(
            error="\n".join(dict.fromkeys(notice.error for notice in notices if notice.error)),
            warnings=[c for c in cautions if c.severity != "note" or c.code not in warned],
            note="\n".join(notice.note for notice in notices if notice.note),
        )
