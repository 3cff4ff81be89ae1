import numpy as np
import pytest

from napari_shzern import Pupil, ShzernError, average_zernikes
from napari_shzern.geometry import Lattice
from napari_shzern.wavefront import Reconstructor, default_degree
from napari_shzern.zernike import gradient_matrices, mode_count, modes, paper_aberration, rms_scale


def lenslets(kind="square", obscuration=0.0, radius=6.4, degree=12):
    lattice = Lattice(kind, 1.0, 11.0, (0.2, -0.1))
    centres = lattice.positions(np.indices((41, 41)).reshape(2, -1).T - 20)
    cells = Pupil(0, 0, radius).to_unit(lattice.cells(centres))
    areas, averages = average_zernikes(cells, degree, obscuration, "numpy")
    lit = areas > 0.1 * areas.max()
    return areas[lit], averages[lit], cells[lit]


def exact_slopes(averages, values, degree):
    lower = averages[:, : mode_count(degree - 1)]
    return np.column_stack([lower @ along @ values for along in gradient_matrices(degree)])


def random_values(degree):
    return np.append(0, np.random.default_rng(degree).normal(size=mode_count(degree) - 1))


@pytest.mark.parametrize("method", "AB")
@pytest.mark.parametrize(("kind", "obscuration"), [("square", 0), ("hexagonal", 0.3)])
@pytest.mark.parametrize("degree", [1, 2, 7])
def test_exact_slopes_give_back_their_wavefront(method, kind, obscuration, degree):
    areas, averages, _ = lenslets(kind, obscuration)
    values = random_values(degree)
    fit = Reconstructor(areas, averages, method=method, degree=degree).fit(
        exact_slopes(averages, values, degree)
    )
    np.testing.assert_allclose(fit.values, values, atol=1e-9)
    np.testing.assert_allclose(fit.residuals, 0, atol=1e-9)


@pytest.mark.parametrize("method", "AB")
def test_analytic_slopes_of_defocus_and_astigmatism(method):
    areas, averages, cells = lenslets()
    whole = areas > 0.9999 * areas.max()
    x, y = cells[whole].mean(axis=1).T
    # W = 2·√3(2ρ² − 1) − 1·√6·2xy, whose slopes are linear, so their means are those at the centre.
    slopes = 8 * 3**0.5 * np.column_stack([x, y]) - 2 * 6**0.5 * np.column_stack([y, x])
    values = Reconstructor(areas[whole], averages[whole], method=method, degree=2).solve(slopes)
    np.testing.assert_allclose(values, [0, 0, 0, -1, 2, 0], atol=1e-9)


def papers_method_b(areas, averages, slopes, degree):
    """Method B as the paper writes it, in complex numbers, but with the rows weighted."""
    fitted = modes(degree + 1)
    real = dict(zip(fitted, averages.T, strict=False))
    columns = [
        (real[n, abs(m)] + 1j * np.sign(m) * real[n, -abs(m)]) / rms_scale(n, m) for n, m in fitted
    ]
    root = np.sqrt(areas)
    inverse = np.linalg.pinv(np.column_stack(columns) * root[:, None])
    plus, minus = (
        dict(zip(fitted, inverse @ (root * (slopes[:, 0] + i * slopes[:, 1])), strict=True))
        for i in (1j, -1j)
    )

    def term(n, m):
        phi = plus.get((n - 1, m + 1), 0) / 2 + minus.get((n - 1, m - 1), 0) / 2
        return (1 + (n == abs(m))) / (2 * n) * phi

    def coefficient(n, m):
        up, down = (term(n, order) - term(n + 2, order) for order in (abs(m), -abs(m)))
        value = up.real if m == 0 else (up + down).real if m > 0 else -(up - down).imag
        return value / rms_scale(n, m)

    return [0] + [coefficient(n, m) for n, m in modes(degree)[1:]]


@pytest.mark.parametrize("degree", [1, 4, 7])
def test_method_b_equals_the_papers_complex_formulas_on_any_slopes(degree):
    areas, averages, _ = lenslets()
    slopes = np.random.default_rng(3).normal(size=(len(areas), 2))
    np.testing.assert_allclose(
        Reconstructor(areas, averages, method="B", degree=degree).solve(slopes),
        papers_method_b(areas, averages, slopes, degree),
        atol=1e-11,
    )


def test_method_a_equals_a_plain_weighted_least_squares():
    areas, averages, _ = lenslets()
    slopes = np.random.default_rng(4).normal(size=(len(areas), 2))
    root = np.tile(np.sqrt(areas), 2)
    design = np.vstack([averages[:, :15] @ along[:, 1:] for along in gradient_matrices(5)])
    expected = np.linalg.lstsq(design * root[:, None], slopes.T.ravel() * root)[0]
    values = Reconstructor(areas, averages, method="A", degree=5).solve(slopes)
    np.testing.assert_allclose(values[1:], expected, atol=1e-12)


def test_only_method_a_takes_spherical_aberration_for_defocus():
    areas, averages, _ = lenslets()
    slopes = exact_slopes(averages, paper_aberration("sub_zerns_1").values, 6)
    a, b = (Reconstructor(areas, averages, method=m, degree=2).solve(slopes)[4] for m in "AB")
    assert a > 1.5 * 4
    assert b == pytest.approx(4, rel=0.04)


@pytest.mark.parametrize("method", "AB")
def test_a_fixed_fit_degree_makes_values_independent_of_the_degree(method):
    areas, averages, _ = lenslets()
    slopes = exact_slopes(averages, random_values(11), 11)
    low, high = (
        Reconstructor(areas, averages, method=method, degree=d, fit_degree=8).solve(slopes)
        for d in (2, 7)
    )
    np.testing.assert_allclose(low, high[:6], atol=1e-12)


@pytest.mark.parametrize("method", "AB")
def test_standard_errors_match_the_scatter_under_uneven_noise(method):
    areas, averages, _ = lenslets()
    reconstructor = Reconstructor(areas, averages, method=method, degree=7)
    noise = np.random.default_rng(5).normal(size=(400, len(areas), 2)) / areas[:, None] ** 0.7
    fits = [reconstructor.fit(slopes) for slopes in noise]
    stated = np.sqrt(np.mean([fit.errors[1:] ** 2 for fit in fits], axis=0))
    np.testing.assert_allclose(stated, np.std([fit.values[1:] for fit in fits], axis=0), rtol=0.25)


def test_more_modes_than_spots_is_singular():
    areas, averages, _ = lenslets(radius=2.2)
    with pytest.raises(ShzernError, match="singular"):
        Reconstructor(areas, averages, method="B", degree=7)


def test_the_default_degree_keeps_to_a_third_of_the_spots():
    assert [default_degree("B", spots) for spots in (16, 30, 134, 135, 9999)] == [1, 2, 6, 7, 7]
    assert [default_degree("A", spots) for spots in (16, 104, 105)] == [2, 6, 7]
