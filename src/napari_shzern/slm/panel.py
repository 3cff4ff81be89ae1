"""The pixels of a spatial light modulator."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from napari_shzern.geometry import Pupil
from napari_shzern.problems import (
    MAX_PIXELS,
    DeviceError,
    InputError,
    require_positive,
    require_whole,
)

# What is sent to a panel, indexed (row, column).
GreyLevels = NDArray[np.uint8]

# A video mode is the panel's size rounded up, as 1272 columns are to 1280.
_MOST_PADDING_PX = 64


def require_grey(grey: object) -> None:
    """Raise unless this is what an output can show."""
    if not (isinstance(grey, np.ndarray) and grey.ndim == 2 and grey.dtype == np.uint8):
        raise InputError("An output shows a 2-D array of uint8, such as a pattern's `grey`.")


@dataclass(frozen=True)
class Panel:
    """An SLM's pixels.

    Attributes
    ----------
    width, height
        Columns and rows.
    pitch_um
        The distance between pixels in µm, where it is known.
    """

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

    def is_carried_by(self, mode: "Panel") -> bool:
        """Whether `mode` is this panel's video mode: of its size, or a few pixels larger.

        Parameters
        ----------
        mode
            The size that a screen or a driver reports.
        """
        spare = np.subtract(mode.shape, self.shape)
        return bool(spare.min() >= 0 and spare.max() <= _MOST_PADDING_PX)

    def require_fit(self, what: str, shape: tuple[int, ...]) -> None:
        """Raise unless an array covers the panel exactly.

        Parameters
        ----------
        what
            The array's name in the message.
        shape
            Its (rows, columns).
        """
        if tuple(shape) != self.shape:
            size = " × ".join(map(str, reversed(shape)))
            raise InputError(f"{what} has {size} pixels, but the panel has {self}.")


def padded(grey: GreyLevels, mode: Panel, device: str) -> GreyLevels:
    """A panel's levels in the top left corner of a device's video mode, with zeros beside them."""
    require_grey(grey)
    panel = Panel(*grey.shape[::-1])
    if not panel.is_carried_by(mode):
        raise DeviceError(
            f"{device} has {mode} pixels, but the pattern has {panel}; "
            "set the panel's size to match."
        )
    return np.pad(grey, ((0, mode.height - panel.height), (0, mode.width - panel.width)))


# Nominal values, to start from: units and revisions differ.
PANELS = {
    "Holoeye PLUTO": Panel(1920, 1080, 8.0),
    "Hamamatsu LCOS": Panel(1272, 1024, 12.5),
}
