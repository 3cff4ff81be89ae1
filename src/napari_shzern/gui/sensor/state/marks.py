"""Spots as marks to draw: their positions, features, shapes and colours."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.gui.sensor.state.display import Colouring
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.measurement import Measurement
from napari_shzern.plots import (
    STATUS_COLOURS,
    STATUS_MEANINGS,
    drawn_positions,
    flag_statuses,
    lenslet_statuses,
    worth_a_mark,
)
from napari_shzern.spots import SpotFlag, Spots, flag_names

RAMP = ("#4a55e8", "#21a5c4", "#4fd05a", "#f2df2b", "#ff5f2b")
# Other than a ring, so that colour is not the only sign of a spot that was dropped.
SHAPES = {"excluded": "square", "lost": "diamond", "outlier": "diamond"}
_SIZES = {"excluded": 0.9, "lost": 1.25, "outlier": 1.25}


@dataclass(frozen=True, eq=False)
class Marks:
    """One row for each spot or lenslet. A lost spot's mark is where it should have been."""

    positions_px: Floats
    found: Mask
    features: dict[str, Any]
    rejected_px: Floats
    pitch_px: float

    @property
    def counts(self) -> dict[str, int]:
        """How many marks have each status that occurs, the good ones first."""
        counted = dict(zip(*np.unique(self.features["status"], return_counts=True), strict=True))
        return {status: int(counted[status]) for status in STATUS_MEANINGS if status in counted}

    @property
    def symbols(self) -> Any:
        """napari's name for each mark's shape."""
        return self._by_status(lambda status: SHAPES.get(status, "disc"))

    @property
    def sizes(self) -> Floats:
        """Each mark's size, in rings, such that all leave the same room inside."""
        return np.asarray(self._by_status(lambda status: _SIZES.get(status, 1.0)))

    def limits(self, colouring: Colouring) -> tuple[float, float] | None:
        """The values at the two ends of the colour ramp; None where there are no values."""
        values = self._values(colouring)
        if colouring == "status" or not np.isfinite(values).any():
            return None
        # A few wild values would leave all the others one colour.
        return 0.0, float(np.nanpercentile(values, 98))

    def colours(self, colouring: Colouring) -> Floats:
        """RGBA for each mark. One with no value to colour by is grey."""
        limits = self.limits(colouring)
        if limits is None:
            return np.asarray(self._by_status(lambda status: _rgba(STATUS_COLOURS[status])))
        values, ramp = self._values(colouring), np.array([_rgba(colour) for colour in RAMP])
        stops = np.linspace(0, limits[1] or 1, len(ramp))
        colours = np.column_stack([np.interp(values, stops, channel) for channel in ramp.T])
        colours[np.isnan(values)] = _rgba(STATUS_COLOURS["outside"])
        return colours

    def _values(self, colouring: Colouring) -> Floats:
        name = "flux" if colouring == "flux" else "residual_px"
        return np.asarray(self.features.get(name, ()), dtype=float)

    def _by_status(self, value: Callable[[str], object]) -> Any:
        statuses, places = np.unique(self.features["status"], return_inverse=True)
        return np.array([value(status) for status in statuses])[places]


def spot_marks(outcome: Outcome) -> Marks | None:
    """The marks of an outcome's fit, or else of its unpaired spots."""
    if outcome.fit is not None:
        return _of_fit(outcome.fit)
    return None if outcome.spots is None else _of_spots(outcome.spots)


def suited_magnification(vectors_px: Floats, pitch_px: float, present: float | None) -> float:
    """1, 2 or 5 times a power of ten, so that the longer arrows span most of a lenslet.

    `present` is kept while it will do, or a live view would flicker between two.
    """
    if not len(vectors_px):
        return present or 1.0
    longer = max(float(np.percentile(np.linalg.norm(vectors_px, axis=1), 90)), 1e-3)
    ideal = max(0.9 * pitch_px / longer, 1.0)
    if present is not None and ideal / 3 <= present <= 1.3 * ideal:
        return present
    decade = 10.0 ** math.floor(math.log10(ideal))
    return max(step * decade for step in (1, 2, 5) if step * decade <= ideal)


@lru_cache(maxsize=1)  # several layers and the key ask in turn
def _of_fit(fit: Measurement) -> Marks:
    lenslets, kept = fit.lenslets, worth_a_mark(fit)
    features = {
        "status": lenslet_statuses(fit),
        "flags": _flag_texts(lenslets.flags),
        "used": fit.used,
        "flux": lenslets.flux,
        "shift_row_px": lenslets.displacements_px[:, 0],
        "shift_col_px": lenslets.displacements_px[:, 1],
        "residual_px": np.linalg.norm(fit.residuals_px, axis=1),
        "lit_fraction": fit.lit_fraction,
    }
    return Marks(
        drawn_positions(fit)[kept],
        lenslets.flags[kept] & SpotFlag.LOST.value == 0,
        {name: values[kept] for name, values in features.items()},
        lenslets.rejected_px,
        fit.lattice.pitch_px,
    )


def _of_spots(spots: Spots) -> Marks:
    flags, found = spots.flags, np.ones(len(spots), bool)
    features = {"status": flag_statuses(flags), "flags": _flag_texts(flags), "flux": spots.flux}
    return Marks(spots.positions_px, found, features, spots.rejected_px, spots.lattice.pitch_px)


def _flag_texts(flags: Ints) -> Any:
    kinds, places = np.unique(flags, return_inverse=True)
    return np.array([" ".join(flag_names(kind)) for kind in kinds], dtype=str)[places]


def _rgba(colour: str) -> list[float]:
    return [*(byte / 255 for byte in bytes.fromhex(colour[1:])), 1.0]
