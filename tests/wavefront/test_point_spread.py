import math

import hcipy
import numpy as np
import pytest
from scipy.special import j1

from napari_shzern.problems import InputError
from napari_shzern.wavefront import psf
from napari_shzern.zernike import Coefficients


def radians(values):
    return Coefficients.from_modes(values, "rad")


def angles(result):
    """x and y of every sample, in λ/D."""
    rows, cols = (np.indices(result.intensity.shape) - len(result.intensity) // 2) * result.step
    return cols, -rows


@pytest.mark.parametrize("obscuration", [0.0, 0.4, 0.95])
def test_a_flat_wavefront_gives_the_airy_pattern(obscuration):
    result = psf(radians({}), obscuration)
    v = np.pi * np.hypot(*angles(result)) + 1e-12
    field = 2 * (j1(v) - obscuration * j1(obscuration * v)) / v / (1 - obscuration**2)
    np.testing.assert_allclose(result.intensity, field**2, atol=2e-4)
    assert result.strehl == pytest.approx(1)


@pytest.mark.parametrize("obscuration", [0.0, 0.5])
@pytest.mark.parametrize("defocus", [0.1, 0.5, 0.9])
def test_the_strehl_ratio_of_defocus(defocus, obscuration):
    half_sag = math.sqrt(3) * defocus * (1 - obscuration**2)
    result = psf(radians({(2, 0): defocus}), obscuration)
    assert result.strehl == pytest.approx(np.sinc(half_sag / np.pi) ** 2, abs=2e-4)


def test_small_aberrations_follow_marechal_in_any_unit_and_under_any_tilt():
    aberration = radians({(3, 1): 0.1, (4, -2): 0.15, (6, 0): 0.05})
    tilted = (aberration + radians({(1, 1): 5000.0, (1, -1): 0.3})).to("nm", 532)
    assert psf(tilted).strehl == pytest.approx(math.exp(-(aberration.rms**2)), abs=1e-3)


@pytest.mark.parametrize("obscuration", [0.0, 0.3])
def test_an_uneven_pattern_and_its_peak_match_hcipy(obscuration):
    values = {(2, -2): 0.4, (3, 1): 0.9, (3, -1): -0.5, (3, -3): 0.3, (4, 0): 0.2}
    result = psf(radians(values), obscuration)
    grid = hcipy.make_pupil_grid(200, 1.0)
    outline = hcipy.make_obstructed_circular_aperture(1.0, obscuration)
    aperture = hcipy.evaluate_supersampled(outline, grid, 6)
    phase = sum(a * hcipy.zernike(*mode, 1.0, grid, False) for mode, a in values.items())

    def focused(axis):
        focus = hcipy.FraunhoferPropagator(grid, hcipy.CartesianGrid(hcipy.SeparatedCoords(axis)))
        flat, aberrated = (hcipy.Wavefront(aperture * np.exp(1j * a * phase)) for a in (0, 1))
        return focus(aberrated).intensity.shaped / focus(flat).intensity.max()

    # HCIPy's rows run along +y, and a frame's run down.
    expected = focused([angles(result)[0][0]] * 2)[::-1]
    np.testing.assert_allclose(result.intensity, expected, atol=3e-4)
    assert result.strehl == pytest.approx(focused([np.linspace(-2, 2, 401)] * 2).max(), abs=3e-4)
    assert result.strehl > result.intensity.max()


def test_light_moves_along_the_slope_as_the_spots_do():
    # Coma's mean slope over the pupil is √8, and a slope of π moves light by λ/D.
    result = psf(radians({(3, 1): 4.0, (3, -1): 2.0}))
    centroid = [np.average(axis, weights=result.intensity) for axis in angles(result)]
    np.testing.assert_allclose(centroid, np.array([4, 2]) * math.sqrt(8) / np.pi, rtol=0.05)


@pytest.mark.parametrize("defocus", [20.0, 100.0])
def test_strong_defocus_gives_the_geometric_disc_with_all_the_light(defocus):
    result = psf(radians({(2, 0): defocus}))
    radii, rim = np.hypot(*angles(result)), 4 * math.sqrt(3) * defocus / np.pi
    energy = result.intensity * result.step**2 * np.pi / 4
    assert energy.sum() == pytest.approx(1, abs=0.015)
    assert energy[radii < rim / 2].sum() == pytest.approx(0.25, abs=0.01)
    assert energy[radii > 1.1 * rim].sum() < 0.02
    on_axis = np.sinc(math.sqrt(3) * defocus / np.pi) ** 2
    assert result.intensity[radii == 0][0] == pytest.approx(on_axis, abs=0.1 / (3 * defocus**2))


@pytest.mark.parametrize(
    ("coefficients", "obscuration", "cause"),
    [
        (radians({(2, 0): 500.0}), 0, "too far to compute a PSF"),
        (Coefficients.from_modes({(2, 0): 0.1}), 0, "needs the wavelength"),
        (Coefficients(np.full(6, np.nan), "rad"), 0, "finite"),
        (radians({}), 1, "obscuration"),
        ({(2, 0): 1.0}, 0, "from_modes"),
    ],
)
def test_what_cannot_be_computed_is_refused(coefficients, obscuration, cause):
    with pytest.raises(InputError, match=cause):
        psf(coefficients, obscuration)
