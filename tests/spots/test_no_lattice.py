"""Frames with light but no distinct spots are refused, or called unreliable."""

import numpy as np
import pytest
from benches import disc, painted
from scipy import ndimage

import napari_shzern as shz
from napari_shzern.problems import NoSpotsError


def envelope(side, share):
    return np.exp(-np.sum((np.indices((side, side)) / side - 0.5) ** 2, axis=0) / share**2)


def speckled_blob(rng):
    field = ndimage.gaussian_filter(
        rng.normal(size=(2, 256, 256)), rng.uniform(1.5, 7), axes=(1, 2)
    )
    speckle = (field**2).sum(axis=0)
    return (speckle / speckle.mean() + rng.choice([0, 3])) * envelope(256, rng.uniform(0.1, 0.4))


def rippled_glow(rng):
    """What lenslets make of a diffuse source: each is lit, and none has a spot."""
    centres, (side, _) = disc(rng.integers(6, 14), 20)
    centres = centres + rng.normal(0, rng.uniform(0, 1.5), centres.shape)
    glow = painted(centres, (side, side), rng.uniform(9, 11), noise=0) - 50
    return glow * envelope(side, rng.uniform(0.3, 2))


@pytest.mark.parametrize("make", [speckled_blob, rippled_glow])
def test_no_lattice_is_trusted(make):
    trusted = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        light = make(rng)
        try:
            spots = shz.find_spots(rng.poisson(20 + 3000 * light / light.max()))
        except NoSpotsError:
            continue
        if all(warning.severity != "unreliable" for warning in spots.warnings):
            trusted.append(seed)
    assert not trusted
