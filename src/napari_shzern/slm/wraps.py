"""Where a flat's phase wraps. With no iris, each wrap leaves a scar in the beam."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.slm.apertures import axes_of
from napari_shzern.slm.patterns import Flat, Slm
from napari_shzern.slm.response import wrapped
from napari_shzern.zernike import interpolate_grid, zernike_basis

_SAMPLES = 160  # across the beam
_SPARSE = 7  # one sample in so many is enough for a fit
_PISTONS = 64
_CLEARANCE = 0.06  # waves; the flat may still change by this much


def with_fewest_wraps(slm: Slm, area: Pupil) -> Slm:
    """The SLM with the piston that makes its flat's wraps shortest within `area`."""
    if slm.flat is None or any(slm.ramp):
        return slm
    waves, steepness, _ = _sample(slm, area)
    # A contour's length is the sum of the gradient over the points near its level.
    lengths = np.histogram(waves % 1, _PISTONS, (0, 1), weights=steepness)[0]
    lengths = gaussian_filter1d(lengths, _CLEARANCE * _PISTONS, mode="wrap", truncate=10)
    # The gap that a short stroke leaves below a whole wave belongs to the wrap.
    gap = max(1 - slm.response.stroke_waves, 0)
    shift = -(int(lengths.argmin()) + 0.5) / _PISTONS - gap / 2
    flat = slm.in_radians(slm.flat.coefficients)
    values = flat.values.copy()
    values[0] = (values[0] + slm.response.sign * math.tau * shift) % math.tau
    return replace(slm, flat=Flat(replace(flat, values=values), slm.flat.aperture))


def wraps_per_px(slm: Slm, area: Pupil) -> float:
    """The length of the flat's wraps within `area`, over that area."""
    waves, steepness, _ = _sample(slm, area)
    near = np.abs(waves - np.rint(waves)) < _CLEARANCE
    return float(np.mean(steepness * near)) / (2 * _CLEARANCE) if len(waves) else 0.0


def amplitude_ripple(slm: Slm, area: Pupil) -> float:
    """The RMS share by which unmodulated light, beating with the flat, ripples the amplitude."""
    waves = _sample(slm, area).waves
    if slm.traits is None or not len(waves):
        return 0.0
    spread = 1 - abs(np.exp(1j * math.tau * waves).mean()) ** 2
    return math.sqrt(max(slm.traits.unmodulated * spread, 0) / 2)


def response_error_rad(slm: Slm) -> float:
    """The RMS by which the response in use misses the measured one, over the phases in reach."""
    if slm.traits is None or slm.traits.curve is None:
        return 0.0
    reach = min(float(np.ptp(slm.traits.curve[:, 1])) / math.tau, 1.0)
    return float(np.std(_misses_rad(slm, np.linspace(0, reach, 200, endpoint=False))))


def steps_rad(slm: Slm, area: Pupil, degree: int) -> float:
    """The RMS that a wrong or a short response leaves in the flat, above what `degree` corrects."""
    if slm.traits is None or slm.traits.curve is None:
        return 0.0
    samples = _sample(slm, area)
    basis = zernike_basis(degree, *samples.places[:, ::_SPARSE])
    misses = _misses_rad(slm, samples.waves[::_SPARSE])
    return float(np.std(misses - basis @ np.linalg.lstsq(basis, misses)[0]))


def _misses_rad(slm: Slm, waves: Floats) -> Floats:
    assert slm.traits is not None
    assert slm.traits.curve is not None
    response = replace(slm.response, flatness_rad=None, lookup=None)
    wanted = response.sign * math.tau * waves
    levels = response.grey_levels(wanted)
    sign = slm.registration.sign if slm.registration else 1
    misses = np.interp(levels, *slm.traits.curve.T) - sign * wanted
    return wrapped(misses - np.angle(np.exp(1j * misses).sum()))


class _Samples(NamedTuple):
    waves: Floats  # those that are turned into levels
    steepness: Floats  # in waves a pixel
    places: Floats  # rows of x and y on the unit area


def _sample(slm: Slm, area: Pupil) -> _Samples:
    step = max(round(2 * area.radius / _SAMPLES), 1)
    height, width = slm.panel.shape
    everywhere, sampled = (slice(0, height), slice(0, width)), np.s_[::step, ::step]
    x, y = (np.clip(axis[::step], -1, 1) for axis in axes_of(slm.disc, everywhere))
    across, up = (axis[::step] for axis in axes_of(area, everywhere))
    phase = slm.response.sign * interpolate_grid(slm.correction_rad, x, y)
    phase += slm.response.sign * math.tau * slm.disc.radius * slm.ramp[0] * x
    phase += slm.response.sign * math.tau * slm.disc.radius * slm.ramp[1] * y[:, None]
    steps = [np.diff(phase, axis=axis, append=np.take(phase, [-1], axis)) for axis in (0, 1)]
    if (flatness := slm.response.flatness_rad) is not None:
        flatness = flatness[sampled]
        phase = phase + flatness
        for axis in (0, 1):
            steps[axis] += wrapped(np.diff(flatness, axis=axis, append=flatness.take([-1], axis)))
    inside = np.add.outer(up**2, across**2) < 1
    steepness = np.hypot(*steps)[inside] / (math.tau * step)
    return _Samples(
        phase[inside] / math.tau, steepness, np.array(np.meshgrid(across, up))[:, inside]
    )
