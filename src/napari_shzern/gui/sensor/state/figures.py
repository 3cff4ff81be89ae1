"""What is worked out from finished measurements: maps, the PSF, and convergence with degree."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from napari_shzern.gui.sensor.state.values import Display, Outcome
from napari_shzern.measurement import Measurement
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.wavefront import (
    METHODS,
    Method,
    Psf,
    WavefrontMap,
    curvature_radius_mm,
    peak_to_valley,
    psf,
    wavefront_map,
    wavefront_rms,
)
from napari_shzern.zernike import Coefficients, Unit, mode_count

_MAP_SIZE = 400
# The convergence plot goes this far where the spots can carry it, as the paper's does.
_CONVERGENCE_DEGREE = 8


@dataclass(frozen=True, eq=False)
class Quality:
    """One wavefront in a few numbers, in the shown unit and without the modes left out."""

    rms: float
    peak_to_valley: float
    curvature_radius_mm: float  # always with the defocus
    unreliable: bool
    psf: Psf | None
    why_no_psf: str = ""


@dataclass(frozen=True, eq=False)
class Figures:
    """The qualities by method, and the maps by the key of their layer, all in `unit`."""

    outcome: Outcome
    unit: Unit
    qualities: Mapping[Method, Quality]
    maps: Mapping[str, WavefrontMap]


def work_out(outcome: Outcome, display: Display) -> Figures:
    """The figures of an outcome that has results."""
    results = outcome.results
    shown = {method: display.shown(result.coefficients) for method, result in results.items()}
    maps = {
        f"wavefront {method}": wavefront_map(shown[method], result.pupil, max_size=_MAP_SIZE)
        for method, result in results.items()
    }
    if len(results) == len(METHODS):
        difference = shown["A"] - shown["B"]
        maps["wavefront A − B"] = wavefront_map(difference, results["B"].pupil, max_size=_MAP_SIZE)
    qualities = {method: _quality(result, shown[method]) for method, result in results.items()}
    return Figures(outcome, next(iter(shown.values())).unit, qualities, maps)


def convergence(
    outcome: Outcome, check: Callable[[], object]
) -> dict[Method, dict[int, Coefficients]]:
    """Both methods' coefficients at each degree, fitted to the outcome's spots."""
    fit = outcome.fit
    assert fit is not None
    carried = [n for n in range(_CONVERGENCE_DEGREE + 1) if 3 * mode_count(n + 1) <= fit.spots_used]
    curves: dict[Method, dict[int, Coefficients]] = {method: {} for method in METHODS}
    for method, curve in curves.items():
        for degree in range(1, max([fit.degree, *carried]) + 1):
            check()
            # A fixed fit degree would hide the very dependence that the plot is for.
            settings = replace(outcome.inputs, degree=degree, fit_degree=None).settings(method)
            try:
                curve[degree] = fit.refit(**settings).coefficients
            except ShzernError:  # singular from here on
                break
    return curves


def _quality(result: Measurement, shown: Coefficients) -> Quality:
    hole = result.pupil.obscuration
    radius_um = result.pupil.radius * result.sensor.pixel_size_um
    curvature = curvature_radius_mm(result.coefficients, radius_um)
    unreliable = any(caution.code == "unreliable" for caution in result.warnings)
    numbers = wavefront_rms(shown, hole), peak_to_valley(shown, hole), curvature, unreliable
    if shown.wavelength_nm is None:
        return Quality(*numbers, None, "The Strehl ratio and the PSF need the wavelength.")
    try:
        return Quality(*numbers, psf(shown, hole))
    except InputError as error:
        return Quality(*numbers, None, str(error))


def length_text(length_mm: float) -> str:
    """A radius of curvature in mm, m or km."""
    if math.isnan(length_mm):
        return "unknown"
    for size, unit in ((1, "mm"), (1e3, "m"), (1e6, "km")):
        if abs(length_mm) < 999.5 * size:
            return f"{length_mm / size:.3g} {unit}"
    return "flat"
