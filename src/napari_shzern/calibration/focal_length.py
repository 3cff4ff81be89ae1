"""The lenslets' effective focal length, from known tilts or from a point source.

Both rest on ratios of spot displacement to position, so neither depends on the pupil's radius
or on the focal length that the frames were measured with.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.calibration.frames import inherited_warnings, require_one_for_each
from napari_shzern.calibration.rounding import with_error
from napari_shzern.measurement import Measurement, Sensor
from napari_shzern.problems import Caution, InputError, require_finite
from napari_shzern.zernike import Mode

Source = Literal["tilt", "distance"]

_UNCERTAIN = 0.01  # of the focal length
_NONLINEAR = 0.02  # of the range measured
_SURPRISING = 0.2  # of the focal length entered


@dataclass(frozen=True, eq=False)
class FocalLengthFit:
    """`sensor` holds the new focal length, and `error_mm` is its standard error.

    The arrays make the linearity plot, one entry a frame: what was `applied`, what was `measured`
    and the `fitted` line, in the units that the two labels state.
    """

    sensor: Sensor
    error_mm: float
    entered_mm: float
    source: Source
    applied: Floats
    measured: Floats
    fitted: Floats
    warnings: tuple[Caution, ...]

    def __str__(self) -> str:
        return f"{with_error(self.focal_length_mm, self.error_mm)} mm"

    @property
    def focal_length_mm(self) -> float:
        """The effective focal length: the distance from the lenslets to the chip."""
        return self.sensor.focal_length_mm

    @property
    def usable(self) -> bool:
        """False if one of the frames cannot be trusted."""
        return all(each.severity != "unreliable" for each in self.warnings)

    @property
    def nonlinearity(self) -> float:
        """The largest departure from the line, over the range measured."""
        span = np.ptp(self.fitted) or np.abs(self.fitted).max()
        return float(np.abs(self.measured - self.fitted).max() / span)

    @property
    def labels(self) -> tuple[str, str]:
        """What `applied` and `measured` are."""
        if self.source == "tilt":
            return "Tilt of the beam (mrad)", "Spot shift (µm)"
        return "1 / distance (1/m)", "Spacing growth (‰)"


def focal_length_from_tilts(
    measurements: Sequence[Measurement], tilts_mrad: Sequence[float]
) -> FocalLengthFit:
    """Fit shift = f·tan θ to frames of a beam turned about one axis, which may lie any way.

    Parameters
    ----------
    measurements
        One for each frame, against a reference.
    tilts_mrad
        The beam's angles, twice those of a mirror that turns it. One alone counts from the
        reference; with more, the zero is fitted too.

    Returns
    -------
    FocalLengthFit
        `focal_length_mm` with its standard `error_mm`, the `sensor` that holds it, and `warnings`.
    """
    require_one_for_each(measurements, tilts_mrad, "tilt")
    tilts = np.array([require_finite("tilt", tilt) for tilt in tilts_mrad])
    if np.abs(tilts).max() >= 500 * math.pi:
        raise InputError("A tilt of a right angle or more cannot reach the sensor; give mrad.")
    shifts_um, errors_um = np.empty((2, len(tilts), 2))
    for frame, result in enumerate(measurements):
        # The unit-RMS tilt is 2x, and a slope s moves a spot by f·s.
        scale = 2 * 1000 * result.sensor.focal_length_mm / _radius_um(result)
        for axis, mode in enumerate([(1, 1), (1, -1)]):
            shifts_um[frame, axis], errors_um[frame, axis] = scale * _read(result, mode, "tilts")
    tangents = 1000 * np.tan(tilts / 1000)
    direction, _ = _line(tangents, shifts_um)
    along = direction / (np.linalg.norm(direction) or 1.0)
    noise = np.sqrt(errors_um**2 @ along**2)
    return _fit(measurements, "tilt", tangents, shifts_um @ along, noise)


def focal_length_from_distances(
    measurements: Sequence[Measurement], distances_mm: Sequence[float]
) -> FocalLengthFit:
    """Fit growth of the spots' spacing = f/L to frames of a point source at distances L.

    Parameters
    ----------
    measurements
        One for each frame. With one distance only, the reference must be collimated.
    distances_mm
        From the lenslets. Infinity is a collimated beam, and a negative distance a converging one.

    Returns
    -------
    FocalLengthFit
        `focal_length_mm` with its standard `error_mm`, the `sensor` that holds it, and `warnings`.
    """
    require_one_for_each(measurements, distances_mm, "distance")
    distances = [d if d == math.inf else require_finite("distance", d) for d in distances_mm]
    if 0 in distances:
        raise InputError("A point source cannot be at distance zero; a collimated beam is at inf.")
    # A sphere of radius L has the defocus R²/(4√3·L).
    growth, noise = np.transpose(
        [
            _read(result, (2, 0), "distances")
            * (4e6 * math.sqrt(3) * result.sensor.focal_length_mm / _radius_um(result) ** 2)
            for result in measurements
        ]
    )
    return _fit(measurements, "distance", 1000 / np.array(distances), growth, noise)


def _radius_um(result: Measurement) -> float:
    return result.pupil.radius * result.sensor.pixel_size_um


def _read(result: Measurement, mode: Mode, known: str) -> Floats:
    """One coefficient and its error, from a fit of few modes, where they are least noisy."""
    if mode in result.coefficients.unknown:
        raise InputError(f"Finding the focal length from {known} needs a reference frame.")
    low = result.refit(method="A", degree=2, fit_degree=None, pupil=result.pupil)
    return np.nan_to_num([low.frame_coefficients[mode], low.frame_coefficients.error(*mode)])


def _line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Slope and intercept; through the origin if there is only one x."""
    if np.ptp(x):
        slope, intercept = np.polyfit(x, y, 1)
        return slope, intercept
    if not x[0]:
        raise InputError("At least one frame must differ from the reference in tilt or distance.")
    return y.mean(axis=0) / x[0], np.zeros_like(y[0])


def _fit(
    measurements: Sequence[Measurement], source: Source, x: Floats, y: Floats, noise: Floats
) -> FocalLengthFit:
    slope, intercept = map(float, _line(x, y))
    fitted = slope * x + intercept
    free_zero = bool(np.ptp(x))
    spare = len(x) - 1 - free_zero
    # Scatter about the line takes in the errors of the stage, which the spots know nothing of.
    scatter = np.sum((y - fitted) ** 2) / spare if spare else 0.0
    lever = np.sum((x - x.mean() * free_zero) ** 2)
    error = math.sqrt(max(scatter, np.mean(noise**2)) / lever)
    if slope <= 3 * error:
        hint = ", and that each is positive for a diverging beam" if source == "distance" else ""
        raise InputError(
            f"The spots do not follow the given {source}s; check that these are in the frames' "
            f"order{hint}."
        )
    # A reference that is not collimated has itself stretched the lattice that growth is read on.
    stretch = 1 + intercept / 1000 if source == "distance" else 1.0
    sensor = measurements[0].sensor
    fit = FocalLengthFit(
        sensor=replace(sensor, focal_length_mm=slope / stretch),
        error_mm=error / stretch,
        entered_mm=sensor.focal_length_mm,
        source=source,
        applied=x,
        measured=y,
        fitted=fitted,
        warnings=inherited_warnings([each.refit(method="A") for each in measurements]),
    )
    return replace(fit, warnings=(*_check(fit), *fit.warnings))


def _check(fit: FocalLengthFit) -> Iterator[Caution]:
    if len(set(fit.applied)) < 3:
        yield Caution(
            "few_calibration_points",
            f"With fewer than three different {fit.source}s, linearity is untested and the "
            "uncertainty holds little but the spots' noise. Five or more are better.",
        )
    if fit.nonlinearity > _NONLINEAR:
        worst = int(np.argmax(np.abs(fit.measured - fit.fitted))) + 1
        yield Caution(
            "nonlinear_response",
            f"Frame {worst} of {len(fit.applied)} is off the line by {fit.nonlinearity:.0%} of the "
            f"range. Check its {fit.source} and its spots, or use a narrower range.",
        )
    if (share := fit.error_mm / fit.focal_length_mm) > _UNCERTAIN:
        yield Caution(
            "focal_length_uncertain",
            f"The focal length is known only to {share:.1%}. Use more frames, over a wider range.",
        )
    if abs(fit.focal_length_mm / fit.entered_mm - 1) > _SURPRISING:
        advice = {
            "tilt": "the pixel size, and that the tilts are in mrad and those of the beam, which "
            "turns twice as far as a mirror",
            "distance": "that the distances are in mm and count from the lenslets",
        }
        yield Caution(
            "focal_length_surprising",
            f"The focal length found, {fit.focal_length_mm:.4g} mm, is far from the "
            f"{fit.entered_mm:.4g} mm entered. Check {advice[fit.source]}.",
        )
