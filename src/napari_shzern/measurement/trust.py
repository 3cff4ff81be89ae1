"""Warnings about a fit."""

import math
from collections.abc import Iterator

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Pupil
from napari_shzern.lenslets import Lenslets, spot_pitch_px
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Settings
from napari_shzern.measurement.verdict import amount
from napari_shzern.problems import Caution
from napari_shzern.spots import SpotFlag
from napari_shzern.wavefront import Content, Reconstructor, fitted_modes
from napari_shzern.zernike import Coefficients

POOR_CONDITION = 100.0
_PITCH_TOLERANCE = 0.02
# With no reference a different pitch is read as defocus, but seldom is defocus this strong.
_PITCH_TOLERANCE_WITHOUT_REFERENCE = 0.05
_INCREDIBLE_DEFOCUS = 0.2
_LARGE_RESIDUAL = 0.015  # pitches
_USELESS_RESIDUAL = 0.12  # pitches
NOTABLE_RAD = 0.06  # a hundredth of a wave
_MUCH_LEFT_OUT = 0.1  # of the aberration without tilt
_VORTEX_SLOPE_RAD = 0.7  # over the radius; about half that of the weakest vortex
_CURL_SHARE = 0.15  # of the aberration, whose own slopes are five times that or more
_NOTABLE_ERROR_SHARE = 0.03
_USELESS_ERROR_RAD = 1.0
_USELESS_ERROR_SHARE = 0.2
_USUAL_WAVELENGTH_NM = 632.8
# Wide enough for any optical sensor, and too narrow for a value in the wrong unit.
_USUAL_VALUES = (
    ("pixel_size_um", "pixel size", "µm", 0.3, 200),
    ("focal_length_mm", "focal length", "mm", 0.05, 1000),
    ("wavelength_nm", "wavelength", "nm", 2, 20_000),
)
_MANY_OUTLIERS = 0.1


def geometry_warnings(
    reconstructor: Reconstructor, spots: int, pupil: Pupil, settings: Settings
) -> tuple[Caution, ...]:
    """Warnings that follow from the lenslets in use, whatever their slopes."""
    warnings = []
    fitted = fitted_modes(reconstructor.method, reconstructor.fit_degree)
    if 3 * fitted > spots and (settings.degree or settings.fit_degree):
        message = (
            f"{fitted} modes are fitted to {spots} spots, more than a third as many, so noise is "
            "amplified; lower the degree."
        )
        warnings.append(Caution("too_many_modes", message))
    if reconstructor.condition > POOR_CONDITION:
        message = (
            f"The spots in this pupil hardly tell some modes apart (condition number "
            f"{reconstructor.condition:.0f}); lower the degree, or fit the pupil to the spots."
        )
        warnings.append(Caution("ill_conditioned", message))
    if reconstructor.method == "B" and pupil.obscuration > 0:
        message = (
            "Method B is free of crosstalk only on a full disc, and this pupil has a central "
            "obscuration; compare with Method A at a high degree."
        )
        warnings.append(Caution("b_on_annulus", message, "note"))
    return tuple(warnings)


def sensor_warnings(sensor: Sensor) -> Iterator[Caution]:
    """A warning for each value that looks to be in the wrong unit."""
    for field, name, unit, least, most in _USUAL_VALUES:
        value = getattr(sensor, field)
        if value is not None and not least <= value <= most:
            message = f"A {name} of {value:g} {unit} is most unusual; check that it is in {unit}."
            yield Caution("unusual_sensor", message)


def pitch_warning(lenslets: Lenslets, sensor: Sensor) -> tuple[Caution, ...]:
    """A warning if the spots' spacing contradicts the sensor's values."""
    if sensor.pitch_px is None:
        return ()
    seen, tolerance = lenslets.lattice.pitch_px, _PITCH_TOLERANCE
    if lenslets.unknown:
        seen, tolerance = spot_pitch_px(lenslets), _PITCH_TOLERANCE_WITHOUT_REFERENCE
    message = (
        f"The spots are {seen:.2f} px apart, but the sensor's pitch and pixel size give "
        f"{sensor.pitch_px:.2f} px; check both values and the camera's binning."
    )
    apart = abs(seen / sensor.pitch_px - 1)
    if apart <= tolerance:
        return ()
    if not lenslets.unknown or apart <= _INCREDIBLE_DEFOCUS:
        return (Caution("pitch_mismatch", message),)
    doubt = (
        f"The pitch is {apart:.0%} off the spots' spacing, which with no reference is read as "
        "defocus; correct the pitch, clear it, or give a reference."
    )
    return (Caution("unreliable", doubt),)


def outlier_warning(flags: Ints, kept: bool) -> tuple[Caution, ...]:
    """A warning if many of the spots with these flags are outliers."""
    count = np.count_nonzero(flags & SpotFlag.OUTLIER.value)
    message = (
        f"No wavefront explains {count} of {len(flags)} spots, which were "
        f"{'kept all the same' if kept else 'left out'}; look at them for stray light or speckle."
    )
    return (Caution("many_outliers", message),) if count > _MANY_OUTLIERS * len(flags) else ()


def rad_per_um(wavelength_nm: float | None) -> float:
    """For judging what matters; with no wavelength, red light is assumed."""
    return math.tau * 1000 / (wavelength_nm or _USUAL_WAVELENGTH_NM)


def harmless_slope(coefficients: Coefficients) -> float:
    """An RMS slope too small to hold notable curl, or notable modes above these."""
    degree = coefficients.degree + 1
    of_modes = NOTABLE_RAD * math.sqrt(2 * degree * (degree + 1))
    return min(of_modes, _VORTEX_SLOPE_RAD) / rad_per_um(coefficients.wavelength_nm)


def result_warnings(
    coefficients: Coefficients, errors: Floats, content: Content | None, residual: float
) -> tuple[Caution, ...]:
    """Warnings that follow from the slopes.

    `errors` are from their noise alone, and `residual` is what the fit leaves, in pitches.
    """
    radian = 1 / rad_per_um(coefficients.wavelength_nm)
    higher = coefficients.values[3:]
    size, error = math.sqrt(higher @ higher), math.sqrt(errors @ errors)
    warnings = []
    if content and (left_out := content.beyond(coefficients.degree)) > NOTABLE_RAD * radian:
        message = (
            f"The slopes hold about {amount(left_out)} above degree {coefficients.degree}, which "
            "the result leaves out; raise the degree, or look at the zonal map."
        )
        much = left_out > _MUCH_LEFT_OUT * size
        warnings.append(Caution("modes_left_out", message, "warning" if much else "note"))
    if content and content.curl > max(_VORTEX_SLOPE_RAD * radian, _CURL_SHARE * size):
        message = (
            "The spots swirl as no smooth wavefront makes them, and the result leaves that out; "
            "look for a vortex in the phase, or for a reference from another sensor."
        )
        warnings.append(Caution("not_a_gradient", message))
    if residual > _LARGE_RESIDUAL:
        message = (
            f"The fit leaves {residual:.0%} of a pitch of the spots' movement unexplained; raise "
            "the degree, or look for noise, stray light and wrong spots."
        )
        warnings.append(
            Caution("unreliable" if residual > _USELESS_RESIDUAL else "large_residual", message)
        )
    if error > max(NOTABLE_RAD * radian, _NOTABLE_ERROR_SHARE * size):
        useless = error > max(_USELESS_ERROR_RAD * radian, _USELESS_ERROR_SHARE * size)
        message = (
            f"The standard errors add up to {amount(error)}; check the spots and the pupil, and "
            "raise the exposure or average frames."
        )
        warnings.append(Caution("unreliable" if useless else "imprecise", message))
    return tuple(warnings)
