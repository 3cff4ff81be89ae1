"""What is worked out from finished measurements: maps, arrows, the PSF, and convergence."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from napari_shzern.arrays import Floats, Mask
from napari_shzern.geometry import to_row_col
from napari_shzern.gui.sensor.state.display import BEYOND, ZONAL, Display
from napari_shzern.gui.sensor.state.values import Outcome
from napari_shzern.measurement import Measurement, left_out_map, zonal_map
from napari_shzern.problems import Caution, InputError, ShzernError
from napari_shzern.wavefront import (
    METHODS,
    Method,
    Mtf,
    Psf,
    WavefrontMap,
    ZonalMap,
    mtf,
    psf,
    strehl_ratio,
    wavefront_map,
)
from napari_shzern.zernike import Coefficients, Unit, mode_count, unit_factor

_MAP_SIZE = 320
_NOTHING_UM = 1e-9
_SLOPE_STEP = 1e-5  # of the pupil's radius
# The convergence plot goes this far where the spots can carry it, as the paper's does.
_CONVERGENCE_DEGREE = 8


@dataclass(frozen=True, eq=False)
class Maps:
    """Pictures by the key of their layer, in `unit`, which is `um_per_unit` µm."""

    pictures: Mapping[str, WavefrontMap]
    unit: Unit
    um_per_unit: float
    warnings: tuple[Caution, ...] = ()
    main_part: Mask | None = None  # of the zonal map

    def largest(self, key: str) -> float:
        """The furthest that a map is from zero. Stray spots far from the beam do not count."""
        values = self.pictures[key].values
        if key == ZONAL and self.main_part is not None:
            values = values[self.main_part]
        return float(np.nanmax(np.abs(values), initial=0.0))


@dataclass(frozen=True, eq=False)
class Focus:
    """What a wavefront does to a focus, as far as that was asked for and can be said."""

    strehl: float | None = None
    psf: Psf | None = None
    mtf: Mtf | None = None
    perfect_mtf: Mtf | None = None
    why_none: str = ""


def shown_coefficients(outcome: Outcome, display: Display) -> dict[Method, Coefficients]:
    """Each method's wavefront as the dock shows it."""
    return {key: display.shown(fit.coefficients, key) for key, fit in outcome.results.items()}


def work_out_maps(outcome: Outcome, display: Display, keys: Collection[str]) -> Maps:
    """Those of these maps that an outcome with results has. All lie on the frame's axes."""
    results, shown, lead = outcome.results, shown_coefficients(outcome, display), outcome.fit
    assert lead is not None
    modal = {f"wavefront {method}": (shown[method], fit) for method, fit in results.items()}
    if len(results) == len(METHODS):
        modal["wavefront A − B"] = shown["A"] - shown["B"], lead
    pictures = {
        key: wavefront_map(fit.sensor.to_frame_axes(coefficients), fit.pupil, max_size=_MAP_SIZE)
        for key, (coefficients, fit) in modal.items()
        if key in keys
    }
    unit = shown[lead.method].unit
    um_per_unit = unit_factor(unit, "um", lead.sensor.wavelength_nm)
    if not {ZONAL, BEYOND} & set(keys):
        return Maps(pictures, unit, um_per_unit)
    try:
        zonal = zonal_map(lead, max_size=_MAP_SIZE)
    except InputError as error:
        return Maps(pictures, unit, um_per_unit, (Caution("no_zonal_map", str(error)),))
    for key, values in (
        (ZONAL, _zonal_as_shown(zonal, lead, display)),
        (BEYOND, left_out_map(lead, zonal).values),
    ):
        pictures[key] = WavefrontMap(values / um_per_unit, zonal.origin_px, zonal.step_px)
    return Maps(pictures, unit, um_per_unit, zonal.warnings, _main_part(zonal))


def work_out_focus(
    outcome: Outcome, display: Display, *, with_psf: bool, with_mtf: bool
) -> dict[Method, Focus]:
    """Each method's Strehl ratio, and the pictures that are asked for of the last."""
    found = {}
    for method, shown in shown_coefficients(outcome, display).items():
        fit = outcome.results[method]
        hole, leads = fit.pupil.obscuration, fit is outcome.fit
        try:
            if shown.wavelength_nm is None:
                raise InputError("Strehl ratio, PSF and MTF need the wavelength.")
            focus = Focus(strehl_ratio(shown, hole))
            if leads and with_psf:
                focus = replace(focus, psf=psf(fit.sensor.to_frame_axes(shown), hole))
            if leads and with_mtf:
                focus = replace(focus, mtf=mtf(shown, hole), perfect_mtf=_perfect_mtf(hole))
        except InputError as error:
            focus = Focus(why_none=str(error))
        found[method] = focus
    return found


def shown_shifts_px(fit: Measurement, display: Display) -> Floats:
    """The used spots' displacements, less the part that the dock leaves out or subtracts."""
    shifts = fit.lenslets.displacements_px[fit.used]
    if not (display.left_out or display.subtracted):
        return shifts
    removed = _removed(fit, display)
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


def _removed(fit: Measurement, display: Display) -> Coefficients:
    """The part of the wavefront that the dock does not show, in µm on the frame's axes."""
    kept = display.shown(fit.coefficients, fit.method)
    return fit.sensor.to_frame_axes(fit.coefficients - kept)


def _zonal_as_shown(zonal: ZonalMap, fit: Measurement, display: Display) -> Floats:
    if not (display.left_out or display.subtracted):
        return zonal.values
    removed, lit = _removed(fit, display), np.isfinite(zonal.values)
    x, y = fit.pupil.to_unit(np.argwhere(lit) * zonal.step_px + zonal.origin_px).T
    left = zonal.values[lit] - removed.evaluate(x, y)
    # Tilt, defocus and astigmatism hold beyond the pupil; higher modes mean nothing there.
    if np.abs(removed.values[mode_count(2) :]).max(initial=0) > _NOTHING_UM:
        left[np.hypot(x, y) > 1] = np.nan
    values = np.full(lit.shape, np.nan)
    values[lit] = left
    main = values[_main_part(zonal) & np.isfinite(values)]
    values -= main.mean() if main.size else 0.0
    return values


def _main_part(zonal: ZonalMap) -> Mask:
    return np.asarray(zonal.islands == np.bincount(zonal.islands[zonal.islands >= 0]).argmax())


@lru_cache(maxsize=1)
def _perfect_mtf(obscuration: float) -> Mtf:
    return mtf(Coefficients(np.zeros(3), "rad"), obscuration)
