"""The one status that each spot is drawn with, in the dock and in the report."""

from typing import Any

import numpy as np

from napari_shzern.arrays import Floats, Ints, Mask
from napari_shzern.measurement import Measurement
from napari_shzern.spots import SpotFlag

_SLIVER = 0.25  # of a lenslet

# A spot with several flags takes the first status here that applies.
STATUS_COLOURS = {
    "excluded": "#d05ce3",
    "outside": "#9098a3",
    "lost": "#ff4b4b",
    "outlier": "#ff8c1a",
    "placed": "#4d9fff",
    "saturated": "#ff8fb3",
    "dim": "#d9c32b",
    "edge": "#8fd6c8",
    "good": "#35d058",
    "rejected": "#9098a3",
}
STATUS_MEANINGS = {
    "good": "found, and nothing wrong with it",
    "edge": "partly lit, or cut by the frame's border",
    "dim": "faint, so its centroid is noisy",
    "saturated": "clipped by the camera, which biases its centroid",
    "placed": "put there by you",
    "outlier": "no wavefront explains its shift",
    "lost": "no spot where one should be",
    "excluded": "excluded by you",
    "outside": "outside the pupil",
    "rejected": "off the lattice, such as a glint",
}


def flag_statuses(flags: Ints, outside: Mask | bool = False) -> Any:
    """The status of each spot with these flags."""
    applies = {str(flag.name).lower(): flags & flag.value != 0 for flag in SpotFlag}
    applies["outside"] = np.broadcast_to(outside, flags.shape)
    ranked = [status for status in STATUS_COLOURS if status in applies]
    return np.select([applies[status] for status in ranked], ranked, "good")


def lenslet_statuses(fit: Measurement) -> Any:
    """The status of each of a measurement's lenslets."""
    return flag_statuses(fit.lenslets.flags, fit.lit_fraction <= 0)


def worth_a_mark(fit: Measurement) -> Mask:
    """All but the dark lenslets where no spot is to be expected: off the pupil or the frame."""
    lenslets = fit.lenslets
    dark = lenslets.flags & (SpotFlag.LOST | SpotFlag.EXCLUDED).value == SpotFlag.LOST.value
    expected = lenslets.expected_px + 0.5
    off_frame = ((expected < 0) | (expected > lenslets.frame_shape)).any(axis=1)
    return np.asarray(~(dark & (off_frame | (fit.lit_fraction < _SLIVER))))


def drawn_positions(fit: Measurement) -> Floats:
    """Where each lenslet's mark stands: on its spot, or where a lost one should have been."""
    lenslets = fit.lenslets
    return np.where(np.isnan(lenslets.spots_px), lenslets.expected_px, lenslets.spots_px)
