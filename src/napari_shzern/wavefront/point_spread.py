"""The point spread function of a uniformly lit pupil, and the Strehl ratio."""

import math
from dataclasses import dataclass

import numpy as np

from napari_shzern.arrays import Complexes, Floats
from napari_shzern.problems import InputError
from napari_shzern.wavefront.maps import sample_grid
from napari_shzern.wavefront.outlines import require_obscuration
from napari_shzern.zernike import TILT, Coefficients, require_coefficients

_MIN_PUPIL_SAMPLES = 256
# The picture's reach from its middle, in λ/D.
_MIN_REACH = 16
_MAX_REACH = 400


@dataclass(frozen=True, eq=False)
class Psf:
    """`intensity` is indexed (row, column) like the frame, with samples `step` λ/D apart.

    It is 1 at the peak of the same pupil without aberration, which lies on the middle sample.
    `strehl` is its highest value, also between the samples.
    """

    intensity: Floats
    strehl: float
    step: float


def psf(coefficients: Coefficients, obscuration: float = 0.0) -> Psf:
    """The Fraunhofer pattern of a wavefront. Tilt only moves it, and so is left out.

    The picture and the pupil's sampling grow with the wavefront's steepest slope, so that no
    light wraps round. Coefficients in µm or nm must hold their wavelength.
    """
    obscuration = require_obscuration(obscuration)
    phase = require_coefficients(coefficients).to("rad").without(((0, 0), *TILT))
    if not np.isfinite(phase.values).all():
        raise InputError("The PSF needs finite coefficients.")
    reach = _reach(phase, obscuration)
    # A sampled pupil repeats its pattern every so many λ/D as it has samples across.
    x, amplitude = _aperture(max(_MIN_PUPIL_SAMPLES, 3 * reach), obscuration)
    field = amplitude / amplitude.sum() * np.exp(1j * sample_grid(phase, x, -x))

    # Intensity needs a sample every λ/2D; a small pattern can afford more.
    per_unit = 8 if reach <= 32 else 4 if reach <= 128 else 2
    angles = np.arange(-reach * per_unit, reach * per_unit + 1) / per_unit
    intensity = _focus(field, x, angles, angles)

    rows, cols, near, span = angles, angles, intensity, 1 / per_unit
    for _ in range(2):
        row, col = np.unravel_index(near.argmax(), near.shape)
        offsets = np.linspace(-span, span, 17)
        rows, cols, span = rows[row] + offsets, cols[col] + offsets, span / 8
        near = _focus(field, x, rows, cols)
    return Psf(intensity, min(float(near.max()), 1.0), 1 / per_unit)


def _reach(phase: Coefficients, obscuration: float) -> int:
    """How far the light spreads, in λ/D: to the steepest ray, with room for its fringes."""
    x, amplitude = _aperture(_MIN_PUPIL_SAMPLES, obscuration)
    slopes = np.hypot(*np.gradient(sample_grid(phase, x, -x), x[1] - x[0], edge_order=2))
    rays = float(slopes[amplitude > 0].max()) / math.pi
    reach = 1.2 * rays + _MIN_REACH / 2
    if reach > _MAX_REACH:
        raise InputError(
            f"This wavefront spreads its light over {2 * rays:.0f} λ/D, too far to compute a "
            "PSF; leave out the defocus, or lower the degree."
        )
    return max(math.ceil(reach), _MIN_REACH)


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
    down, across = (np.exp(-1j * np.pi * np.outer(angles, x)) for angles in (rows, cols))
    return np.asarray(np.abs(down @ field @ across.T) ** 2)
