import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_shzern.spots.pyramid import Pyramid


def halved(level):
    level = level[: len(level) // 2 * 2, : level.shape[1] // 2 * 2]
    weights = np.outer(*[[1, 3, 3, 1]] * 2) / 64
    return ndimage.correlate(level, weights, mode="nearest")[1::2, 1::2]


@given(st.integers(16, 300), st.integers(16, 300), st.randoms(use_true_random=False))
def test_each_level_is_the_one_below_halved_in_whatever_order_they_are_made(rows, cols, random):
    expected = [np.random.default_rng(rows).random((rows, cols), np.float32)]
    pyramid = Pyramid(expected[0])
    while min(expected[-1].shape) >= 32:
        expected.append(halved(expected[-1]))
    assert pyramid.height == len(expected)
    for step in random.sample(range(pyramid.height), pyramid.height):
        assert pyramid.level(step).dtype == np.float32
        np.testing.assert_allclose(pyramid.level(step), expected[step], atol=1e-6)


def test_a_pattern_too_fine_for_a_level_hardly_shows_in_it():
    stripes = np.cos(np.arange(256, dtype=np.float32) * 2.8) * np.ones((256, 1), np.float32)
    assert Pyramid(stripes).level(1)[:, 1:-1] == pytest.approx(0, abs=0.01)
