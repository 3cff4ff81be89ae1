"""What is worked out from finished measurements: maps, arrows, the PSF, and convergence."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import to_row_col
from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.measurement import Measurement
from napari_shzern.problems import InputError, ShzernError
from napari_shzern.wavefront import METHODS, Method, Psf, WavefrontMap, psf, wavefront_map
from napari_shzern.zernike import Coefficients, Unit, mode_count, unit_factor

_MAP_SIZE = 320
_SLOPE_STEP = 1e-5  # of the pupil's radius
# The convergence plot goes this far where the spots can carry it, as the paper's does.
_CONVERGENCE_DEGREE = 8


@dataclass(frozen=True, eq=False)
class Maps:
    """Pictures by the key of their layer, in `unit`, which is `um_per_unit` µm."""

    pictures: Mapping[str, WavefrontMap]
    unit: Unit
    um_per_unit: float


def shown_coefficients(outcome: Outcome, display: Display) -> dict[Method, Coefficients]:
    """Each method's wavefront as the dock shows it."""
    return {key: display.shown(fit.coefficients, key) for key, fit in outcome.results.items()}


def work_out_maps(outcome: Outcome, display: Display, keys: Collection[str]) -> Maps:
    """Those of these maps that an outcome with results has."""
    results, shown = outcome.results, shown_coefficients(outcome, display)
    modal = {f"wavefront {method}": (shown[method], fit) for method, fit in results.items()}
    if len(results) == len(METHODS):
        modal["wavefront A − B"] = shown["A"] - shown["B"], results["B"]
    pictures = {
        key: wavefront_map(fit.sensor.to_frame_axes(coefficients), fit.pupil, max_size=_MAP_SIZE)
        for key, (coefficients, fit) in modal.items()
        if key in keys
    }
    first = next(iter(shown.values()))
    return Maps(pictures, first.unit, unit_factor(first.unit, "um", first.wavelength_nm))


def work_out_focus(outcome: Outcome, display: Display) -> dict[Method, Psf | str]:
    """Each method's PSF, or why there is none."""
    found: dict[Method, Psf | str] = {}
    for method, shown in shown_coefficients(outcome, display).items():
        try:
            if shown.wavelength_nm is None:
                raise InputError("The Strehl ratio and the PSF need the wavelength.")
            fit = outcome.results[method]
            found[method] = psf(fit.sensor.to_frame_axes(shown), fit.pupil.obscuration)
        except InputError as error:
            found[method] = str(error)
    return found


def shown_shifts_px(fit: Measurement, display: Display) -> Floats:
    """The used spots' displacements, less the part that the dock leaves out or subtracts."""
    shifts = fit.lenslets.displacements_px[fit.used]
    if not (display.left_out or display.subtracted):
        return shifts
    removed = fit.sensor.to_frame_axes(
        fit.coefficients - display.shown(fit.coefficients, fit.method)
    )
    points = fit.pupil.to_unit(fit.lenslets.centres_px[fit.used])
    # A lenslet on the rim is lit only inside it, and outside it the modes run wild.
    x, y = (points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)).T
    here, right, up = removed.evaluate([x, x + _SLOPE_STEP, x], [y, y, y + _SLOPE_STEP])
    slopes = np.column_stack([right - here, up - here]) / _SLOPE_STEP
    return shifts - to_row_col(slopes) / fit.sensor.slope_um_per_px(fit.pupil.radius)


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


def length_text(length_mm: float) -> str:
    """A radius of curvature in mm, m or km."""
    if math.isnan(length_mm):
        return "unknown"
    for size, unit in ((1, "mm"), (1e3, "m"), (1e6, "km")):
        if abs(length_mm) < 999.5 * size:
            return f"{length_mm / size:.3g} {unit}"
    return "flat"
