import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_shzern.ranks import median, percentile


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40), st.floats(0, 100))
def test_percentiles_are_numpys(values, percent):
    values = np.array(values)
    assert percentile(values, percent) == pytest.approx(np.percentile(values, percent), abs=1e-6)
    assert median(values[:, None]) == pytest.approx(np.median(values), abs=1e-6)


@pytest.mark.parametrize("values", [[], [1.0, math.nan, 2.0]])
def test_no_values_or_an_unknown_one_give_nan(values):
    assert math.isnan(median(np.array(values)))
