"""Noticing that the beam on a set of windows has changed."""

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.lenslets.table import Lenslets

_LIGHT_CHANGE = 0.35  # of a well-lit lenslet nearby
_FADED = 0.4  # of the spot's own strength
_DIMMING, _BRIGHTENING = 0.6, 1.7  # of all the light, past which the warnings may differ
_BEAM_DRIFT = 0.002  # of the pupil's radius


class LightWatch:
    """Whether the windows still hold the light that they first did, but for a common gain."""

    def __init__(
        self,
        strengths: Floats,
        full: Floats,
        needed: Floats,
        lenslets: Lenslets,
        found: Ints,
        watch_pupil: bool,
    ) -> None:
        self._strengths, self._full, self._count = strengths, full, len(found)
        most, least = strengths + _LIGHT_CHANGE * full, strengths - _LIGHT_CHANGE * full
        least = np.where(needed > 0, np.clip(_FADED * strengths, least, strengths), least)
        self._per_range = (2 / (most - least)).astype(np.float32)
        self._middle = ((most + least) / (most - least)).astype(np.float32)
        x, y = lenslets.pupil.to_unit(lenslets.centres_px[found]).T
        terms = [np.ones_like(x), x, y, x * x + y * y][: 4 if watch_pupil else 1]
        self._terms = (np.array(terms) / strengths[: len(found)].sum()).astype(np.float32)
        self._moments = (self._terms @ strengths[: len(found)]).tolist()

    def is_same(self, strengths: Floats) -> bool:
        """Judge another frame's strengths."""
        moments = (self._terms @ strengths[: self._count]).tolist()
        gain = moments[0]
        if not _DIMMING < gain < _BRIGHTENING:
            return False
        places = strengths * self._per_range
        places -= self._middle * gain
        if not places[np.abs(places, out=places).argmax()] < gain:
            return False
        # The light's centre and spread move with the pupil, and a little with the noise.
        drift = max(
            abs(now / gain - then) for now, then in zip(moments, self._moments, strict=True)
        )
        if drift < _BEAM_DRIFT:
            return True
        changes = (strengths / gain - self._strengths) / self._full
        return bool(drift < 2 * np.linalg.norm(changes) / self._count)
