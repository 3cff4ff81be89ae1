"""The step that says where patterns go, and blanks or closes the output."""

from typing import Any, Literal

from napari_shzern.files import PatternFile
from napari_shzern.gui.common import (
    Connections,
    ask_choice,
    ask_save_path,
    check_field,
    choice_field,
    grid,
    row,
    set_quietly,
)
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.gui.slm.sending import Sender
from napari_shzern.gui.slm.steps import SlmStep
from napari_shzern.gui.slm.suite_dialog import ask_device
from napari_shzern.gui.slm.window import Screen, ScreenOutput, on_screens_changed, plugged_screens
from napari_shzern.simulation import VirtualBench
from napari_shzern.slm import ALIGNMENT_PATTERNS, SLMSUITE_SLMS, MicroManager, Output, SlmSuite

Target = Screen | SlmSuite | Literal["preview", "micromanager", "slmsuite", "file", "bench"]

_IMAGES = "Images (*.png *.bmp)"
_KEEP, _COVER = "No, leave my screen alone", "Yes, cover it"


class OutputStep(SlmStep):
    """Nothing is sent anywhere until the user chooses, and that choice is never remembered."""

    def __init__(self, model: SlmModel, connections: Connections, sender: Sender) -> None:
        super().__init__("Output", model, connections)
        self._sender = sender
        self._target: Target = "preview"
        self.target = choice_field("Send to", "Where each new pattern goes", self._targets)
        shown = [("The pattern", ""), *((f"Test: {name}", name) for name in ALIGNMENT_PATTERNS)]
        self.test_pattern = choice_field("Show", "Test patterns help to align the beam", shown)
        self.blank = check_field("Blank", "Send grey level 0 to every pixel")
        self.close_output = self.action(
            "Close output",
            "Stop sending, and close the SLM's window",
            lambda: self.choose("preview"),
        )
        self.save_image = self.action("Save image…", "Save what is shown now", self._save_image)
        self.add(grid([self.target], [self.test_pattern]))
        self.add(row(self.blank, self.close_output, self.save_image))

        self.on_change(self.target, self.choose)
        self.on_change(self.test_pattern, lambda name: model.update(test_pattern=name or None))
        self.on_change(self.blank, lambda value: model.update(blanked=value))
        on_screens_changed(connections, self._list_targets)
        self.show_model()

    def choose(self, target: Target) -> None:
        """Send patterns to `target`, unless the user backs out of a question about it.

        A `SlmSuite` becomes the dock's, which closes it when another output is chosen.
        """
        output = self._open(target)
        if output is None and target != "preview":
            return
        # This fails before the last output is given up.
        mode = output.panel if isinstance(output, MicroManager | SlmSuite) else None
        self._target = output if isinstance(output, SlmSuite) else target
        self._sender.use(output)
        self._list_targets()
        if mode is not None and not self.model.slm.panel.is_carried_by(mode):
            self.model.set_slm(panel=mode, aperture=None)

    def show_model(self) -> None:
        picture = self.model.picture
        set_quietly(self.target, self._target)
        set_quietly(self.test_pattern, picture.test_pattern or "")
        set_quietly(self.blank, picture.blanked)
        self.close_output.enabled = self._target != "preview"
        state = ", blanked" if picture.blanked else ", test pattern" * bool(picture.test_pattern)
        self.summary.setText(self.target.current_choice + state)

    def _open(self, target: Target) -> Output | None:
        if isinstance(target, Screen):
            return self._open_screen(target)
        if target == "micromanager":
            return MicroManager()
        if isinstance(target, SlmSuite):
            return target
        if target == "slmsuite":
            size = {"resolution": self.model.slm.panel.shape[::-1]}
            return ask_device(self, SLMSUITE_SLMS, {"SimulatedSLM": size})
        if target == "file":
            path = ask_save_path(self, "Write each pattern to", "pattern.png", _IMAGES)
            return None if path is None else PatternFile(path)
        return VirtualBench.laboratory() if target == "bench" else None

    def _open_screen(self, screen: Screen) -> ScreenOutput | None:
        napari_window = self.window() or self
        question = (
            "This is your main screen. Cover it with the pattern? "
            "A double click on the pattern closes it again."
        )
        if screen.is_main(napari_window) and ask_choice(self, question, (_KEEP, _COVER)) != _COVER:
            return None
        output = ScreenOutput(screen, napari_window)
        output.dismissed.connect(self._on_dismissed)
        return output

    def _on_dismissed(self) -> None:
        self.attempt(lambda: self.choose("preview"))

    def _targets(self, _field: Any) -> list[tuple[str, Target]]:
        screens = plugged_screens()
        targets: list[tuple[str, Target]] = [("Preview only", "preview")]
        for screen in screens:
            main = " (main)" * screen.is_main(self.window() or self)
            targets.append((f"Screen {screen}{main}", screen))
        if isinstance(self._target, Screen) and self._target not in screens:
            targets.append((f"Screen {self._target} (unplugged)", self._target))
        if isinstance(self._target, SlmSuite):
            targets.append((f"slmsuite: {type(self._target.slm).__name__}", self._target))
        return [
            *targets,
            ("Micro-Manager SLM", "micromanager"),
            ("slmsuite SLM…", "slmsuite"),
            ("PNG or BMP file", "file"),
            ("Virtual bench", "bench"),
        ]

    def _list_targets(self) -> None:
        with self.target.changed.blocked():
            self.target.choices = []
            self.target.choices = self._targets
        self.show_model()

    def _save_image(self) -> None:
        if (path := ask_save_path(self, "Save the pattern", "pattern.png", _IMAGES)) is not None:
            PatternFile(path).show(self.model.picture.render().grey)
            self.model.notify("action", note=f"Saved {path.name}.")
