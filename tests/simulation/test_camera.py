import numpy as np
import pytest

from napari_shzern.problems import InputError
from napari_shzern.simulation import Camera

DARK = np.zeros((200, 200))


@pytest.mark.parametrize("level", [0.0, 0.01, 0.9])
def test_noise_is_shot_noise_plus_read_noise(level):
    camera = Camera(exposure=0.5, bit_depth=16, full_well_electrons=4000, read_noise_electrons=5)
    electrons = camera.expose(DARK + level) / 65535 * 4000
    assert electrons.mean() == pytest.approx(2000 * level + 0.02 * 4000, abs=0.6)
    assert electrons.var() == pytest.approx(2000 * level + 25, rel=0.03)


@pytest.mark.parametrize(("bits", "dtype"), [(8, np.uint8), (12, np.uint16), (32, np.uint32)])
def test_counts_saturate_at_the_bit_depth(bits, dtype):
    frame = Camera(exposure=3, bit_depth=bits).expose(DARK + 1)
    assert frame.dtype == dtype
    assert (frame == 2**bits - 1).all()


def test_the_seed_changes_the_noise_but_not_the_hot_pixels():
    camera = Camera(hot_pixels=25)
    first, again, second = (camera.expose(DARK, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, second)
    assert np.count_nonzero(first > 1000) == 25
    assert np.array_equal(first > 1000, second > 1000)


def test_stray_light_is_uneven_and_reaches_its_level():
    frame = Camera(stray_light=0.3, pedestal=0).expose(DARK) / 4095
    assert frame[55:65, 145:155].mean() == pytest.approx(0.3, rel=0.02)
    assert frame[-10:, :10].mean() < 0.02


@pytest.mark.parametrize("fields", [{"exposure": -1}, {"bit_depth": 0}, {"full_well_electrons": 0}])
def test_an_impossible_camera_is_refused(fields):
    with pytest.raises(InputError):
        Camera(**fields)
