"""The pixels of a spatial light modulator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from napari_shzern.geometry import Pupil
from napari_shzern.problems import MAX_PIXELS, InputError, require_positive, require_whole

# What is sent to a panel, indexed (row, column).
GreyLevels = NDArray[np.uint8]


def require_grey(grey: object) -> None:
    """Raise unless this is what an output can show."""
    if not (isinstance(grey, np.ndarray) and grey.ndim == 2 and grey.dtype == np.uint8):
        raise InputError("An output shows a 2-D array of uint8, such as a pattern's `grey`.")


@dataclass(frozen=True)
class Panel:
    """An SLM's size in pixels, and the distance between them where it is known."""

    width: int
    height: int
    pitch_um: float | None = None

    def __post_init__(self) -> None:
        for name in ("width", "height"):
            object.__setattr__(self, name, require_whole(f"panel's {name}", getattr(self, name), 2))
        if self.width * self.height > MAX_PIXELS:
            raise InputError(
                f"A panel of {self} pixels is past the limit of {MAX_PIXELS // 10**6} megapixels."
            )
        if self.pitch_um is not None:
            object.__setattr__(self, "pitch_um", require_positive("pixel pitch", self.pitch_um))

    def __str__(self) -> str:
        return f"{self.width} × {self.height}"

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns) of a pattern."""
        return self.height, self.width

    @property
    def largest_aperture(self) -> Pupil:
        """The largest disc that fits, in the middle."""
        return Pupil((self.height - 1) / 2, (self.width - 1) / 2, min(self.shape) / 2)

    def require_fit(self, what: str, shape: tuple[int, ...]) -> None:
        """Raise unless an array of this shape, called `what`, covers the panel exactly."""
        if tuple(shape) != self.shape:
            size = " × ".join(map(str, reversed(shape)))
            raise InputError(f"{what} has {size} pixels, but the panel has {self}.")


# Nominal values, to start from: units and revisions differ.
PANELS = {
    "Holoeye PLUTO": Panel(1920, 1080, 8.0),
    "Hamamatsu LCOS": Panel(1272, 1024, 12.5),
}
