"""A degree that may be automatic, and steps on from the one in use."""

from collections.abc import Callable
from typing import Any

from napari_shzern.gui.common import integer_field, set_quietly


class DegreeBox:
    """`field` holds 0 for automatic. Qt would step from there to 1, and not down at all."""

    def __init__(
        self, label: str, tooltip: str, highest: int, changed: Callable[[int | None], object]
    ) -> None:
        tooltip += "\nClear the field to return to “auto”."
        self.field = integer_field(label, "", tooltip, high=highest, blank="auto")
        self.field.changed.connect(lambda degree: changed(degree or None))
        self._in_use: int | None = None
        box: Any = self.field.native
        box.stepBy = self._step
        box.setWrapping(True)  # which only keeps “−” enabled

    def show(self, chosen: int | None, in_use: int | None) -> None:
        """Show the model's choice, and for an automatic one what it came to."""
        self._in_use, box = in_use, self.field.native
        text = "auto" if in_use is None or chosen else f"auto: {in_use}"
        # Either would wipe out what is being typed.
        if box.specialValueText() != text and not box.lineEdit().isModified():
            box.setSpecialValueText(text)
        set_quietly(self.field, chosen or 0)

    def _step(self, steps: int) -> None:
        start = self.field.value or self._in_use or 0
        self.field.value = min(max(start + steps, 0), self.field.max)
