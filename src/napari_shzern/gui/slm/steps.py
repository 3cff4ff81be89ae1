"""What the SLM dock's steps have in common."""

from collections.abc import Callable
from typing import Any, TypeVar

from qtpy.QtWidgets import QWidget

from napari_shzern.files import QuestionError
from napari_shzern.gui.common import Connections, Step, ask_choice, button
from napari_shzern.gui.slm.model import SlmModel
from napari_shzern.problems import ShzernError

Result = TypeVar("Result")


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


def asking(parent: QWidget, read: Callable[..., Result]) -> Result | None:
    """Call `read`, and put each question that it raises to the user. None if they cancel."""
    answers: dict[str, str] = {}
    while True:
        try:
            return read(**answers)
        except QuestionError as question:
            if question.field in answers:
                raise
            if (answer := ask_choice(parent, str(question), question.choices)) is None:
                return None
            answers[question.field] = answer
