"""The point spread function of a uniformly lit pupil, its Strehl ratio and its MTF."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from napari_shzern.arrays import Complexes, Floats
from napari_shzern.problems import InputError, require_obscuration
from napari_shzern.wavefront.maps import sample_grid
from napari_shzern.zernike import TILT, Coefficients, require_coefficients

_MIN_PUPIL_SAMPLES = 256
_QUICK_PUPIL_SAMPLES = 64
# The picture's reach from its middle, in λ/D.
_MIN_REACH = 16
_MAX_REACH = 400
_RIVAL_LOBES = 3


@dataclass(frozen=True, eq=False)
class Psf:
    """`intensity` is indexed (row, column) like the frame, with samples `step` λ/D apart.

    It is 1 at the peak of the same pupil without aberration, which lies on the middle sample.
    `strehl` is its highest value, also between the samples.
    """

    intensity: Floats
    strehl: float
    step: float


@dataclass(frozen=True, eq=False)
class Mtf:
    """`values` is indexed (row, column) like the frame, with zero frequency on the middle sample.

    The samples are `step` apart, in units of the cut-off frequency D/λ.
    """

    values: Floats
    step: float

    @property
    def frequencies(self) -> Floats:
        """Those of `along_x` and `along_y`, from 0 to the cut-off at 1."""
        return self.step * np.arange(len(self.values) // 2 + 1)

    @property
    def along_x(self) -> Floats:
        """The contrast of a pattern that varies along x."""
        middle = len(self.values) // 2
        return self.values[middle, middle:]

    @property
    def along_y(self) -> Floats:
        """The contrast of a pattern that varies along y."""
        middle = len(self.values) // 2
        return self.values[middle:, middle]


def psf(coefficients: Coefficients, obscuration: float = 0.0) -> Psf:
    """The Fraunhofer pattern of a uniformly lit pupil. Tilt only moves it, and so is left out.

    The picture and the pupil's sampling grow with the wavefront's steepest slope, so that no light
    wraps round.

    Parameters
    ----------
    coefficients
        In rad or waves, or in µm or nm with their wavelength.
    obscuration
        The radius of the central hole, as a fraction of the pupil's.

    Returns
    -------
    Psf
        `intensity`, which is 1 at the peak of a flat wave; `step` between its samples, in λ/D; and
        `strehl`.
    """
    x, field, reach = _pupil_field(coefficients, obscuration, _MIN_PUPIL_SAMPLES, _MIN_REACH)
    # Intensity needs a sample every λ/2D; a small pattern can afford more.
    per_unit = 8 if reach <= 32 else 4 if reach <= 128 else 2
    angles = np.arange(-reach * per_unit, reach * per_unit + 1) / per_unit
    intensity = _focus(field, x, angles, angles)
    return Psf(intensity, _peak(field, x, angles, intensity), 1 / per_unit)


def strehl_ratio(coefficients: Coefficients, obscuration: float = 0.0) -> float:
    """`psf(...).strehl` to about 0.002, quickly enough for every frame of a series."""
    x, field, reach = _pupil_field(coefficients, obscuration, _QUICK_PUPIL_SAMPLES, 0)
    field, per_unit = field.astype(np.complex64), 4 if reach <= 32 else 2
    angles = np.arange(-reach * per_unit, reach * per_unit + 1) / per_unit
    return _peak(field, x, angles, _focus(field, x, angles, angles))


def mtf(coefficients: Coefficients, obscuration: float = 0.0) -> Mtf:
    """The modulation transfer function: the size of the pupil field's autocorrelation.

    Parameters
    ----------
    coefficients
        In rad or waves, or in µm or nm with their wavelength.
    obscuration
        The radius of the central hole, as a fraction of the pupil's.

    Returns
    -------
    Mtf
        `along_x` and `along_y` at `frequencies` from 0 to 1, in units of the cut-off D/λ; and all
        of it as `values`, with zero frequency in the middle.
    """
    x, field, _ = _pupil_field(coefficients, obscuration, _MIN_PUPIL_SAMPLES, 0)
    size, shifts = fft.next_fast_len(2 * len(x) + 1), np.arange(-len(x), len(x) + 1)
    overlap = np.abs(fft.ifft2(np.abs(fft.fft2(field, (size, size))) ** 2))
    # The half-lit samples of the rim count for a half with themselves too, not for a quarter.
    whole = np.abs(field).sum() * np.abs(field).max()
    overlap[0, 0] = whole
    return Mtf(overlap[np.ix_(shifts, shifts)] / whole, 1 / len(x))


def _pupil_field(
    coefficients: Coefficients, obscuration: float, samples: int, least_reach: int
) -> tuple[Floats, Complexes, int]:
    """The samples' x, a field whose flat wave would focus to 1, and the light's reach in λ/D."""
    obscuration = require_obscuration(obscuration)
    phase = require_coefficients(coefficients).to("rad").without(((0, 0), *TILT))
    if not np.isfinite(phase.values).all():
        raise InputError("The PSF needs finite coefficients.")
    reach = max(_reach(phase, obscuration, samples), least_reach)
    # A sampled pupil repeats its pattern every so many λ/D as it has samples across.
    x, amplitude = _aperture(max(samples, 3 * reach), obscuration)
    field = amplitude / amplitude.sum() * np.exp(1j * sample_grid(phase, x, -x))
    return x, np.asarray(field, dtype=complex), reach


def _peak(field: Complexes, x: Floats, angles: Floats, intensity: Floats) -> float:
    """The highest intensity, also between the samples, where another lobe may come out on top."""
    bright = np.nonzero(intensity > 0.8 * intensity.max())
    around = sliding_window_view(np.pad(intensity, 1), (3, 3))[bright].max(axis=(1, 2))
    tops = np.transpose(bright)[intensity[bright] == around]
    highest = 0.0
    for row, col in tops[np.argsort(-intensity[*tops.T])[:_RIVAL_LOBES]]:
        rows, cols, span = angles, angles, angles[1] - angles[0]
        for _ in range(2):
            offsets = np.linspace(-span, span, 17)
            rows, cols, span = rows[row] + offsets, cols[col] + offsets, span / 8
            near = _focus(field, x, rows, cols)
            row, col = np.unravel_index(near.argmax(), near.shape)
        highest = max(highest, float(near.max()))
    return min(highest, 1.0)


def _reach(phase: Coefficients, obscuration: float, samples: int) -> int:
    """How far the light spreads, in λ/D: to the steepest ray, with room for its fringes."""
    x, amplitude = _aperture(samples, obscuration)
    slopes = np.hypot(*np.gradient(sample_grid(phase, x, -x), x[1] - x[0], edge_order=2))
    rays = float(slopes[amplitude > 0].max()) / math.pi
    reach = 1.2 * rays + _MIN_REACH / 2
    if reach > _MAX_REACH:
        raise InputError(
            f"This wavefront spreads its light over {2 * rays:.0f} λ/D, too far to compute a "
            "PSF; leave out the defocus, or lower the degree."
        )
    return math.ceil(reach)


@lru_cache(maxsize=2)
def _aperture(samples: int, obscuration: float) -> tuple[Floats, Floats]:
    """The samples' x, and the part of each that is lit: a stepped edge would add false rings."""
    step = 2 / samples
    x = (np.arange(samples) + 0.5) * step - 1
    radii = np.hypot(x, x[:, None])
    amplitude = np.clip((1 - radii) / step + 0.5, 0, 1)
    if obscuration:
        amplitude -= np.clip((obscuration - radii) / step + 0.5, 0, 1)
    return x, amplitude


def _focus(field: Complexes, x: Floats, rows: Floats, cols: Floats) -> Floats:
    """Intensity at these angles in λ/D. The sign sends light along +∇W, as it does the spots."""
    down = _waves(rows, x).astype(field.dtype)
    across = down if cols is rows else _waves(cols, x).astype(field.dtype)
    return np.asarray(np.abs(down @ field @ across.T) ** 2)


def _waves(angles: Floats, x: Floats) -> Complexes:
    """exp(−iπ·angle·x) for evenly spaced angles, as products, which cost far less."""
    waves = np.empty((len(angles), len(x)), complex)
    waves[0] = np.exp(-1j * np.pi * angles[0] * x)
    waves[1:] = np.exp(-1j * np.pi * (angles[1] - angles[0]) * x)
    return np.cumprod(waves, axis=0, out=waves)
