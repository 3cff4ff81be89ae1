"""Percentiles of small arrays. A measurement takes many, and NumPy's are slow to call."""

import math

import numpy as np

from napari_shzern.arrays import Floats


def percentile(values: Floats, percent: float) -> float:
    """As `numpy.percentile` over all the values; NaN if there are none, or if one is NaN."""
    ranked = np.sort(values, axis=None)
    if not len(ranked) or math.isnan(ranked[-1]):
        return math.nan
    below, share = divmod(percent / 100 * (len(ranked) - 1), 1)
    low = float(ranked[int(below)])
    return low + share * (float(ranked[int(below) + 1]) - low) if share else low


def median(values: Floats) -> float:
    """As `numpy.median` over all the values."""
    return percentile(values, 50)
