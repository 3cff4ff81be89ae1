"""Spots as marks to draw: their positions, features and colours, and the key to those."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.gui.sensor.state.model import drawn_positions
from napari_shzern.gui.sensor.state.values import Colouring, Outcome
from napari_shzern.measurement import Measurement
from napari_shzern.spots import SpotFlag, Spots, flag_names

# A spot with several flags takes the first status here that applies.
STATUS_COLOURS = {
    "excluded": "#d05ce3",
    "outside": "#9098a3",
    "lost": "#ff4b4b",
    "outlier": "#ff8c1a",
    "placed": "#4d9fff",
    "saturated": "#ff8fb3",
    "dim": "#d9c32b",
    "edge": "#b5e8a0",
    "good": "#35d058",
    "rejected": "#9098a3",
}
STATUS_MEANINGS = {
    "good": "found, and nothing wrong with it",
    "edge": "partly lit, or cut by the frame's border; used",
    "dim": "faint; used",
    "saturated": "clipped by the camera; used",
    "placed": "put there by you; used",
    "outlier": "disagrees with the rest; not used",
    "lost": "no spot where one should be; not used",
    "excluded": "excluded by you; not used",
    "outside": "outside the pupil; not used",
    "rejected": "off the lattice, such as a glint; not used",
}
RAMP = ("#4a55e8", "#21a5c4", "#4fd05a", "#f2df2b", "#ff5f2b")

CROSSED = ("excluded", "lost", "rejected")


@dataclass(frozen=True, eq=False)
class Marks:
    """One row for each spot or lenslet, then one for each rejected detection."""

    positions_px: Floats
    features: dict[str, Any]
    pitch_px: float

    @property
    def counts(self) -> dict[str, int]:
        """How many marks have each status that occurs, the good ones first."""
        counted = Counter(self.features["status"].tolist())
        return {status: counted[status] for status in STATUS_MEANINGS if counted[status]}

    @property
    def symbols(self) -> list[str]:
        """A cross where there is no usable spot, so that colour is not the only sign."""
        return ["x" if status in CROSSED else "disc" for status in self.features["status"]]

    @property
    def sizes_px(self) -> Floats:
        """Rejected detections are small, as there can be many."""
        return np.where(self.features["status"] == "rejected", 0.3, 0.55) * self.pitch_px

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
            table = {status: _rgba(colour) for status, colour in STATUS_COLOURS.items()}
            return np.array([table[status] for status in self.features["status"]]).reshape(-1, 4)
        values, ramp = self._values(colouring), np.array([_rgba(colour) for colour in RAMP])
        stops = np.linspace(0, limits[1] or 1, len(ramp))
        colours = np.column_stack([np.interp(values, stops, channel) for channel in ramp.T])
        colours[np.isnan(values)] = _rgba(STATUS_COLOURS["outside"])
        return colours

    def _values(self, colouring: Colouring) -> Floats:
        name = "flux" if colouring == "flux" else "residual_px"
        return np.asarray(self.features.get(name, ()), dtype=float)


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


def _of_fit(fit: Measurement) -> Marks:
    lenslets = fit.lenslets
    outside = (fit.lit_fraction <= 0) & ~_has(lenslets.flags, SpotFlag.EXCLUDED)
    features = _flag_features(lenslets.flags, outside) | {
        "used": fit.used,
        "flux": lenslets.flux,
        "shift_row_px": lenslets.displacements_px[:, 0],
        "shift_col_px": lenslets.displacements_px[:, 1],
        "residual_px": np.linalg.norm(fit.residuals_px, axis=1),
        "lit_fraction": fit.lit_fraction,
    }
    # A reference that fills the chip has many lenslets that this beam never reaches.
    kept = ~(outside & _has(lenslets.flags, SpotFlag.LOST))
    features = {name: values[kept] for name, values in features.items()}
    positions = drawn_positions(fit)[kept]
    return _with_rejected(positions, features, lenslets.rejected_px, fit.lattice.pitch_px)


def _of_spots(spots: Spots) -> Marks:
    features = _flag_features(spots.flags, np.zeros(len(spots), bool)) | {"flux": spots.flux}
    return _with_rejected(spots.positions_px, features, spots.rejected_px, spots.lattice.pitch_px)


def _has(flags: Any, wanted: SpotFlag) -> Any:
    return flags & int(wanted) != 0


def _flag_features(flags: Any, outside: Any) -> dict[str, Any]:
    applies = {str(flag.name).lower(): _has(flags, flag) for flag in SpotFlag}
    applies["outside"] = outside
    ranked = [status for status in STATUS_COLOURS if status in applies]
    kinds, places = np.unique(flags, return_inverse=True)
    return {
        "status": np.select([applies[status] for status in ranked], ranked, "good"),
        "flags": np.array([" ".join(flag_names(kind)) for kind in kinds], dtype=str)[places],
    }


def _with_rejected(
    positions: Floats, features: dict[str, Any], rejected: Floats, pitch_px: float
) -> Marks:
    blanks = {"status": "rejected", "flags": "", "used": False}
    filled = {
        name: np.concatenate([values, np.full(len(rejected), blanks.get(name, np.nan))])
        for name, values in features.items()
    }
    return Marks(np.concatenate([positions, rejected]), filled, pitch_px)


def _rgba(colour: str) -> list[float]:
    return [*(byte / 255 for byte in bytes.fromhex(colour[1:])), 1.0]
