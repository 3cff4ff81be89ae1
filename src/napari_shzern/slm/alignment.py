"""Test patterns, for finding the beam on the panel and checking the video path."""

import math
from collections.abc import Callable

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.problems import InputError
from napari_shzern.slm.apertures import axes_of
from napari_shzern.slm.panel import GreyLevels
from napari_shzern.slm.patterns import Slm

_CELL_PX = 4
_LINE_HALF_WIDTH = 0.02  # of the aperture's radius


def _checks(slm: Slm, cell_px: int = _CELL_PX) -> Mask:
    rows, cols = np.ogrid[: slm.panel.height, : slm.panel.width]
    return np.asarray((rows // cell_px + cols // cell_px) % 2 == 1)


def _crosshair(slm: Slm, x: Floats, y: Floats) -> Mask:
    nearest = np.minimum(np.minimum(abs(x), abs(y)), abs(np.hypot(x, y) - 1))
    return np.asarray((nearest < _LINE_HALF_WIDTH) & _checks(slm))


def _letter_f(slm: Slm, x: Floats, y: Floats) -> Mask:
    stem = (abs(x + 0.3) < 0.1) & (abs(y) < 0.6)
    arms = ((abs(y - 0.5) < 0.1) & (abs(x) < 0.4)) | ((abs(y) < 0.1) & (abs(x + 0.1) < 0.3))
    return np.asarray((stem | arms) & _checks(slm))


# Each gives the pixels that are half a wave behind the rest. Fine checks throw light out of the
# beam, so what is drawn with them looks dark in an image of the panel.
ALIGNMENT_PATTERNS: dict[str, Callable[[Slm, Floats, Floats], Mask]] = {
    "Crosshair": _crosshair,
    "Letter F": _letter_f,
    "Left-right π step": lambda slm, x, y: x > 0,
    "Up-down π step": lambda slm, x, y: y > 0,
    "Grating": lambda slm, x, y: np.arange(slm.panel.width) // (2 * _CELL_PX) % 2 == 1,
    "Pixel checks": lambda slm, x, y: _checks(slm, 1),
}


def alignment_pattern(slm: Slm, name: str) -> GreyLevels:
    """One of `ALIGNMENT_PATTERNS` over the whole panel, centred on the aperture, with no ramp."""
    if name not in ALIGNMENT_PATTERNS:
        raise InputError(
            f"There is no test pattern {name!r}; choose from {', '.join(ALIGNMENT_PATTERNS)}."
        )
    everywhere = (slice(0, slm.panel.height), slice(0, slm.panel.width))
    x, y = axes_of(slm.disc, everywhere)
    behind = np.broadcast_to(ALIGNMENT_PATTERNS[name](slm, x, y[:, None]), slm.panel.shape)
    return slm.response.grey_levels(behind * math.pi)
