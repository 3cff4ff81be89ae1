import math

import numpy as np
import pytest

from napari_shzern import Coefficients, ShzernError

QUARTER_WAVE = Coefficients.from_modes({(2, 0): 0.125}, "um", wavelength_nm=500)


@pytest.mark.parametrize(
    ("unit", "value"), [("nm", 125), ("waves", 0.25), ("rad", math.pi / 2), ("µm", 0.125)]
)
def test_units(unit, value):
    assert QUARTER_WAVE.to(unit)[2, 0] == pytest.approx(value)
    assert QUARTER_WAVE.to(unit).to("um")[2, 0] == pytest.approx(0.125)


def test_a_phase_at_another_wavelength_keeps_its_path_difference():
    assert QUARTER_WAVE.to("rad").to("waves", 1000)[2, 0] == pytest.approx(0.125)


def test_errors_follow_the_unit_and_stay_positive():
    coefficients = Coefficients(np.ones(3), errors=[0.1, 0.1, 0.1])
    assert (-coefficients).to("nm").error(1, 1) == pytest.approx(100)


def test_sums_mix_units_and_degrees():
    total = QUARTER_WAVE - Coefficients.from_modes({(2, 0): 0.25, (4, 0): 1}, "waves")
    assert (total[2, 0], total[4, 0], total.unit) == (pytest.approx(0), pytest.approx(-0.5), "um")


def test_an_unknown_mode_reads_as_nan_and_stays_unknown():
    unknown = Coefficients(np.zeros(6), unknown=frozenset({(2, 0)}))
    assert math.isnan((unknown + QUARTER_WAVE).to("nm")[2, 0])
    assert (unknown + QUARTER_WAVE).rms == 0


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: Coefficients(np.ones(3)).to("rad"), "needs the wavelength"),
        (lambda: Coefficients(np.ones(4)), "whole degrees"),
        (lambda: QUARTER_WAVE[4], r"indexed by \(n, m\)"),
        (lambda: QUARTER_WAVE[4, 0], "end at degree 2"),
        (lambda: QUARTER_WAVE.to("furlongs"), "um, nm, rad or waves"),
        (lambda: Coefficients.from_modes({(2, 0): math.nan}), "finite"),
        (lambda: Coefficients.from_modes({(400, 0): 1}), "limit of 30"),
        (lambda: Coefficients.from_modes({4: 1.0}), r"as \(n, m\)"),
        (lambda: Coefficients.from_modes([0, 1, 2]), "not list"),
        (lambda: Coefficients.from_modes({}, "rad", -5), "wavelength"),
        (lambda: Coefficients({(2, 0): 1.0}), "from_modes"),
        (lambda: Coefficients(np.ones(3), errors=np.ones(2)), "one error for each"),
        (lambda: QUARTER_WAVE.without((2, 0)), r"as \(n, m\)"),
        (lambda: QUARTER_WAVE.resized(2.5), "whole number"),
        (lambda: QUARTER_WAVE * QUARTER_WAVE, "by a number"),
        (lambda: QUARTER_WAVE - 1, "not as int"),
    ],
)
def test_bad_use_names_its_cause(attempt, cause):
    with pytest.raises(ShzernError, match=cause):
        attempt()
