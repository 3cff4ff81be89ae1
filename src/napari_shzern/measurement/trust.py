"""Warnings about a fit."""

import math
from collections.abc import Iterator

import numpy as np

from napari_shzern.arrays import Ints
from napari_shzern.geometry import Pupil
from napari_shzern.lenslets import Lenslets, spot_pitch_px
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.problems import Caution
from napari_shzern.spots import SpotFlag
from napari_shzern.wavefront import Reconstructor, fitted_modes
from napari_shzern.zernike import Coefficients

_POOR_CONDITION = 100.0
_PITCH_TOLERANCE = 0.02
# With no reference a different pitch is read as defocus, but seldom is defocus this strong.
_PITCH_TOLERANCE_WITHOUT_REFERENCE = 0.05
_INCREDIBLE_DEFOCUS = 0.2
_LARGE_RESIDUAL = 0.015  # pitches
_USELESS_RESIDUAL = 0.12  # pitches
_NOTABLE_ERROR_RAD = 0.06  # a hundredth of a wave
_NOTABLE_ERROR_SHARE = 0.03
_USELESS_ERROR_RAD = 1.0
_USELESS_ERROR_SHARE = 0.2
_USUAL_WAVELENGTH_NM = 632.8
# Wide enough for any optical sensor, and too narrow for a value in the wrong unit.
_USUAL_VALUES = (
    ("pixel_size_um", "pixel size", "µm", 0.3, 200),
    ("focal_length_mm", "focal length", "mm", 0.05, 1000),
    ("wavelength_nm", "wavelength", "nm", 100, 20_000),
)
_MANY_OUTLIERS = 0.1


def geometry_warnings(
    reconstructor: Reconstructor, spots: int, pupil: Pupil
) -> tuple[Caution, ...]:
    """Warnings that follow from the lenslets in use, whatever their slopes."""
    warnings = []
    fitted = fitted_modes(reconstructor.method, reconstructor.fit_degree)
    if 3 * fitted > spots:
        message = (
            f"{fitted} modes are fitted to {spots} spots, more than a third as many, so noise is "
            "amplified; lower the degree."
        )
        warnings.append(Caution("too_many_modes", message))
    if reconstructor.condition > _POOR_CONDITION:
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
        warnings.append(Caution("b_on_annulus", message))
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
    return Caution("pitch_mismatch", message), Caution("unreliable", doubt)


def outlier_warning(flags: Ints) -> tuple[Caution, ...]:
    """A warning if many of the spots with these flags were rejected."""
    count = np.count_nonzero(flags & SpotFlag.OUTLIER.value)
    message = (
        f"{count} of {len(flags)} spots disagree with their neighbours and were left out; "
        "look at them for stray light, speckle or too steep a wavefront."
    )
    return (Caution("many_outliers", message),) if count > _MANY_OUTLIERS * len(flags) else ()


def precision_warning(coefficients: Coefficients) -> tuple[Caution, ...]:
    """A warning if the standard errors matter, both as a phase and beside the aberration."""
    error = 0.0 if coefficients.errors is None else float(np.linalg.norm(coefficients.errors))
    error_rad = error * math.tau * 1000 / (coefficients.wavelength_nm or _USUAL_WAVELENGTH_NM)
    if error_rad < _NOTABLE_ERROR_RAD:
        return ()
    beyond_tilt = np.linalg.norm(coefficients.values[3:])
    amount = f"{error_rad:.2f} rad" if coefficients.wavelength_nm else f"{1000 * error:.0f} nm"
    if error_rad > _USELESS_ERROR_RAD and error > _USELESS_ERROR_SHARE * beyond_tilt:
        message = (
            f"The standard errors add up to {amount} RMS, a large part of the result; check the "
            "spots, the pupil and the degree."
        )
        return (Caution("unreliable", message),)
    message = (
        f"The standard errors add up to {amount} RMS; raise the degree if it is low, "
        "or else raise the exposure or average frames."
    )
    return (Caution("imprecise", message),) if error > _NOTABLE_ERROR_SHARE * beyond_tilt else ()


def residual_warning(residual_px: float, pitch_px: float) -> tuple[Caution, ...]:
    """A warning if the fit leaves much of the displacements unexplained."""
    if residual_px <= _LARGE_RESIDUAL * pitch_px:
        return ()
    if residual_px <= _USELESS_RESIDUAL * pitch_px:
        message = (
            f"The fit leaves {residual_px:.2f} px RMS of the spots' movement unexplained; raise "
            "the degree, or look for noise, stray light and wrong spots."
        )
        return (Caution("large_residual", message),)
    message = (
        f"The fit leaves {residual_px:.1f} px RMS, a large part of a pitch, so it does not "
        "describe these spots; raise the degree, and check the spots and the reference."
    )
    return Caution("large_residual", message), Caution("unreliable", message)
