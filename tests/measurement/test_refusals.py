import numpy as np
import pytest
from benches import BENCH, flat, frame, grid, painted

import napari_shzern as shz

RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (np.zeros((64, 64), "u1"), "all black"),
        (np.full((64, 64), 255), "blank"),
        (np.full((64, 64), np.nan), "no finite numbers"),
        (RNG.normal(100, 5, (300, 400)), "only noise"),
        (RNG.poisson(0.2, (300, 400)), "only noise|no square or hexagonal"),
        (RNG.integers(0, 256, (300, 400)).astype("u1"), "only noise"),
        (painted(RNG.uniform(0, 300, (150, 2)), (300, 300)), "no square or hexagonal"),
        (painted(np.array([[50.0, 50.0]]), (100, 100)), "no square or hexagonal"),
        (np.tile(np.sin(np.arange(200) / 3), (200, 1)), "no square or hexagonal"),
        (255 - 200 * np.eye(100), "no square or hexagonal"),
        (np.zeros((0, 0)), "too few"),
        (np.zeros((5, 64, 64)), "one grey image"),
        (np.zeros((64, 64), complex), "real numbers"),
        ("frame.png", "read_frame"),
        ([[1, 2], [3]], "rectangular"),
        (np.broadcast_to(0, (10_001, 10_000)), "100 megapixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_frames_are_refused_with_their_cause(image, cause):
    with pytest.raises(shz.ShzernError, match=cause):
        shz.find_spots(image)


@pytest.mark.parametrize("across", [205, 410])
def test_too_many_spots_are_refused(across):
    tile = painted(np.array([[3.0, 3.0]]), (7, 7), 1, noise=0)
    with pytest.raises(shz.ShzernError, match="limit of 40,000"):
        shz.find_spots(np.tile(tile, (across, across)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": np.ones((64, 64))}, "reference has 64 × 64 pixels but the frame has 350"),
        ({"reference": np.zeros(BENCH.shape)}, "reference is all black"),
        ({"reference": painted(grid(7, 40)[0], BENCH.shape)}, "same sensor"),
        ({"dark": np.ones((64, 64))}, "dark frame has 64 × 64"),
        ({"dark": frame()}, "once the dark is subtracted|no square"),
        ({"sensor": None}, "needs a Sensor"),
        ({"method": "C"}, '"A" or "B"'),
        ({"degree": 31}, "limit of 30"),
        ({"degree": 0}, "whole number from 1"),
        ({"degree": 25}, "singular"),
        ({"degree": 5, "fit_degree": 5}, "must fit to degree 6"),
        ({"threshold": 20}, "fraction"),
        ({"backend": "cuda"}, "auto, opencl or numpy"),
        ({"pupil": shz.Pupil(900, 900, 50)}, "move it over the spots"),
        ({"pupil": (1, 2, 3)}, "must be a Pupil"),
        ({"exclude": [3, 4]}, "pairs"),
        ({"reference": shz.find_spots(flat()), "threshold": 0.2}, "automatic estimator"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments_name_their_cause(options, cause):
    with pytest.raises(shz.ShzernError, match=cause):
        shz.measure(frame(), **{"reference": flat(), "sensor": BENCH.sensor} | options)


@pytest.mark.parametrize("value", [0, -1, np.nan, "5", None])
def test_a_sensor_needs_positive_numbers(value):
    with pytest.raises(shz.ShzernError, match="pixel size"):
        shz.Sensor(value, 5)


@pytest.mark.parametrize("pupils", [BENCH.pupil, {"b": BENCH.pupil}, {"A": (1, 2, 3)}])
def test_a_calibration_needs_a_pupil_by_method(pupils):
    with pytest.raises(shz.ShzernError, match="pupils must be like"):
        shz.Calibration(BENCH.sensor, shz.find_spots(flat()), pupils)


def test_an_absurd_pupil_is_refused():
    with pytest.raises(shz.ShzernError, match="in pixels"):
        shz.Pupil(170, 180, 1e200)
