"""Where within each lenslet the light is, in a beam that is not even."""

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Lattice

_FEWEST_SPOTS = 20
_FURTHEST_PULL = 0.1  # pitches


def light_pulls_px(centres_px: Floats, flux: Floats, flags: Ints, lattice: Lattice) -> Floats:
    """The (row, column) from the middle of each lenslet to the centre of its light.

    A spot follows the slope there. It lies σ²·∇ln I away, where σ² is the lenslet's variance along
    an axis; left out, a Gaussian beam would make every mode read about 1 % low.
    """
    plain = (flags == 0) & (flux > 0)
    if np.count_nonzero(plain) < _FEWEST_SPOTS:
        return np.zeros_like(centres_px)
    r, c = ((centres_px - centres_px[plain].mean(axis=0)) / lattice.pitch_px).T
    terms = np.column_stack([np.ones_like(r), r, c, r * r, r * c, c * c])[plain]
    _, by_r, by_c, by_rr, by_rc, by_cc = np.linalg.lstsq(terms, np.log(flux[plain]))[0]
    growth = np.column_stack([by_r + 2 * by_rr * r + by_rc * c, by_c + 2 * by_cc * c + by_rc * r])
    variance = 1 / 12 if lattice.kind == "square" else 5 / 72
    return np.asarray(
        lattice.pitch_px * np.clip(variance * growth, -_FURTHEST_PULL, _FURTHEST_PULL)
    )
