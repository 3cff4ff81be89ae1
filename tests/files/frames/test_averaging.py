import numpy as np
import pytest

import napari_shzern as shz
from napari_shzern.files import dark_disagreement, mean_of, spot_disagreement

BENCH = shz.SimulatedSensor.sized(pitch_px=16, lenslets_across=11.5)
FLATS = [BENCH.frame(seed=seed) for seed in range(3)]


def bent(mode, rad):
    return BENCH.frame(shz.Coefficients.from_modes({mode: rad}, "rad"), seed=9)


def disagreement(frames):
    return spot_disagreement(frames, mean_of(frames), "the reference")


def test_noise_flicker_and_vibration_are_no_disagreement():
    rng = np.random.default_rng(0)
    noisy = [rng.normal(FLATS[0], 0.04 * FLATS[0].max()) for _ in range(3)]
    for frames in (FLATS, noisy, [FLATS[0], FLATS[1] * 0.6], [*FLATS, bent((1, 1), 0.3)]):
        assert disagreement(frames) == ()


@pytest.mark.parametrize(
    "odd",
    [bent((2, 0), 0.4), bent((3, 1), 5), np.roll(FLATS[0], 3, axis=1), np.zeros_like(FLATS[0])],
    ids=["slight", "strong", "shifted", "blank"],
)
def test_a_frame_of_something_else_is_named(odd):
    [warning] = disagreement([*FLATS[:2], odd, FLATS[2]])
    assert "the reference differ" in warning.message
    assert "frame 2" in warning.message


def test_a_lit_frame_among_darks_is_named():
    darks = list(np.random.default_rng(0).poisson(3, (3, *FLATS[0].shape)))
    assert dark_disagreement(darks, "the dark") == ()
    [warning] = dark_disagreement([*darks, FLATS[0]], "the dark")
    assert "frame 3" in warning.message
