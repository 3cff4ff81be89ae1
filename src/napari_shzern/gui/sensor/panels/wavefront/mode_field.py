"""A choice of one Zernike mode, or of leaving the choice to the plot."""

from collections.abc import Callable, Sequence

from napari_shzern.gui.common import choice_field, offer
from napari_shzern.zernike import Mode, index_mode, mode_index, mode_name

_AUTOMATIC = 0  # piston's index, which is never on offer


class ModeField:
    """Lists the automatic choice, described by `automatic`, and then the modes on offer."""

    def __init__(self, automatic: str, changed: Callable[[], object]) -> None:
        self._automatic = automatic
        self.field = choice_field("Mode", "The coefficient to plot.", [(automatic, _AUTOMATIC)])
        self.field.changed.connect(lambda _: changed())

    @property
    def value(self) -> Mode | None:
        """The chosen mode, or None for the automatic choice."""
        return index_mode(self.field.value) if self.field.value else None

    def offer(self, modes: Sequence[Mode], automatic: Mode | None = None) -> None:
        """List these modes, and name the one chosen automatically. None keeps the list as it is."""
        first = self._automatic + ("" if automatic is None else f": {mode_name(*automatic)}")
        choices = [(first, _AUTOMATIC)]
        choices += [(f"{mode_name(*mode)}  {mode}", mode_index(*mode)) for mode in modes]
        if modes:
            offer(self.field, choices)
