import math

import numpy as np
import pytest

from napari_shzern.problems import InputError
from napari_shzern.slm import Flat, Panel, Registration, Response, Slm
from napari_shzern.zernike import Coefficients

EVERYWHERE = (slice(None), slice(None))
PHASES = np.linspace(-9.01, 9.02, 1500)[None]


def levels(response, phase=PHASES):
    return response.grey_levels(np.asarray(phase, float), EVERYWHERE)


def phase_error(made):
    return np.abs(np.angle(np.exp(1j * (made - PHASES))))


def curved(grey):
    return 7.5 * (np.asarray(grey) / 255) ** 1.5


@pytest.mark.parametrize("level", [256, 255, 218, 100.5])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_level_is_the_floor_of_the_wrapped_phase(level, sign):
    expected = np.floor(level * (sign * PHASES % math.tau) / math.tau)
    assert np.array_equal(levels(Response(level, inverted=sign < 0)), expected)


def test_phases_out_of_reach_take_the_nearer_end():
    response = Response(320)
    assert levels(response, math.tau * np.array([[0.5, 0.85, 0.95]])).tolist() == [[160, 255, 0]]
    assert [caution.code for caution in response.warnings] == ["short_stroke"]
    assert Response(256).warnings == ()


@pytest.mark.parametrize("form", ["plain", "falling", "wrapped", "offset", "shuffled", "noisy"])
def test_a_measured_table_undoes_a_curved_response(form):
    random = np.random.default_rng(0)
    grey = np.arange(0, 256, 5.0)
    sign = -1 if form == "falling" else 1
    phase = sign * curved(grey) + (2.0 if form == "offset" else 0.0)
    if form == "wrapped":
        phase %= math.tau
    if form == "noisy":
        phase[1:] += random.normal(0, 0.02, len(grey) - 1)
    table = np.column_stack([grey, phase])
    response = Response(phase_table=random.permutation(table) if form == "shuffled" else table)
    one_level = curved(255) - curved(254)
    assert phase_error(sign * curved(levels(response))).max() < one_level + 0.05 * (form == "noisy")
    assert response.warnings == ()


def test_a_table_of_two_rows_is_a_straight_line():
    response = Response(phase_table=[(0, 0), (200, math.tau)])
    assert np.abs(levels(response).astype(int) - levels(Response(200))).max() <= 1


def test_a_table_short_of_a_wave_warns():
    (caution,) = Response(phase_table=[(0, 0), (255, 5.0)]).warnings
    assert caution.code == "short_stroke"
    assert "0.80" in caution.message


def test_the_lookup_table_comes_last_and_covers_the_whole_panel():
    lookup = np.random.default_rng(1).permutation(256)
    defocus = Coefficients.from_modes({(2, 0): 2}, "rad")
    plain = Slm(Panel(40, 30), response=Response(200)).pattern(defocus).grey
    looked_up = Slm(Panel(40, 30), response=Response(200, lookup=lookup)).pattern(defocus).grey
    assert np.array_equal(looked_up, lookup[plain])


@pytest.mark.parametrize("inverted", [False, True])
def test_the_flatness_map_is_added_then_wrapped_then_scaled(inverted):
    vendor = np.random.default_rng(2).integers(0, 256, (30, 40))
    response = Response(218, inverted, flatness_rad=vendor * math.tau / 256)
    slm = Slm(Panel(40, 30), response=response)
    assert np.array_equal(slm.pattern().grey, vendor * 218 // 256)
    quarter = slm.pattern(Coefficients.from_modes({(0, 0): 0.25}, "waves")).grey
    expected = (vendor + (-64 if inverted else 64)) % 256 * 218 // 256
    assert np.array_equal(quarter[10:20, 15:25], expected[10:20, 15:25])
    assert np.array_equal(quarter[:, :4], vendor[:, :4] * 218 // 256)


def test_switching_the_sign_keeps_the_flat_and_the_registration_true():
    panel, coma = Panel(40, 30), Coefficients.from_modes({(3, 1): 1}, "rad")
    slm = Slm(panel, flat=Flat(coma, panel.largest_aperture), registration=Registration(20))
    switched = slm.with_response(Response(inverted=True))
    assert np.array_equal(
        switched.pattern(switched.registration.to_slm(coma)).grey,
        slm.pattern(slm.registration.to_slm(coma)).grey,
    )


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"level_2pi": 0}, "from 2"),
        ({"level_2pi": math.inf}, "finite"),
        ({"lookup": np.arange(100)}, "256"),
        ({"lookup": np.arange(256) * 2}, "0 to 255"),
        ({"phase_table": [(0, 0)]}, "two or more"),
        ({"phase_table": [(0, 0), (1023, 6)]}, "1023"),
        ({"phase_table": [(0, 0), (9, 1), (9, 2)]}, "level 9 more than once"),
        ({"phase_table": [(0, 0), (100, 2), (200, 0.1)]}, "steadily"),
        ({"phase_table": [(0, 1), (200, 1)]}, "steadily"),
        ({"phase_table": [(0, 0), (200, math.nan)]}, "finite"),
        ({"flatness_rad": np.zeros(5)}, "one image"),
        ({"flatness_rad": "map.bmp"}, "numbers"),
    ],
)
def test_a_bad_response_names_its_cause(fields, cause):
    with pytest.raises(InputError, match=cause):
        Response(**fields)
