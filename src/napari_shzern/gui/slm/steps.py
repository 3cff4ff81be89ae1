"""What the SLM dock's steps have in common."""

from collections.abc import Callable
from typing import Any

from napari_shzern.gui.common import Connections, Step, button
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.problems import ShzernError


class SlmStep(Step):
    """A step whose fields show the model, and go back to it when a change is refused."""

    def __init__(
        self, title: str, model: SlmModel, connections: Connections, *, folded: bool = False
    ) -> None:
        super().__init__(title, folded=folded)
        self.model = model
        connections.add(model.picture_changed, self.show_model)
        connections.add(model.running_changed, self.show_model)

    def show_model(self) -> None:
        """Bring the fields up to date."""
        raise NotImplementedError

    def attempt(self, action: Callable[[], object]) -> None:
        """Do what the user asked, or say in place why not."""
        self.model.notify("action")
        try:
            action()
        except ShzernError as error:
            self.model.notify("action", error=str(error))
        self.show_model()

    def on_change(self, field: Any, apply: Callable[[Any], object]) -> None:
        """Attempt `apply` with each new value of a field."""
        field.changed.connect(lambda value: self.attempt(lambda: apply(value)))

    def action(self, text: str, tooltip: str, pressed: Callable[[], object]) -> Any:
        """A button that attempts `pressed`."""
        return button(text, tooltip, lambda: self.attempt(pressed))
