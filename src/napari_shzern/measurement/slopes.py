"""`measure_slopes`: Zernike coefficients from the slopes of another sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil, to_row_col
from napari_shzern.lenslets.given import from_displacements
from napari_shzern.measurement.centroids import as_flux, as_pairs, spacing, with_rim_doubt
from napari_shzern.measurement.fit import Fit
from napari_shzern.measurement.result import Measurement
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Settings
from napari_shzern.opencl import Backend
from napari_shzern.problems import Caution, InputError, NoSpotsError
from napari_shzern.spots import FEWEST_SPOTS, spots_at
from napari_shzern.wavefront import Method

# The slopes are drawn as spots on a sensor of usual proportions, for the same limits to judge.
_PITCH_PX = 30.0
_FOCAL_RATIO = 30.0
_MARGIN = 3.0  # pitches


@dataclass(frozen=True, eq=False)
class Slopes:
    """Another sensor's slopes, as `read_slopes` gives them; see `measure_slopes` for the fields."""

    positions_mm: Floats
    slopes_mrad: Floats
    flux: Floats | None = None
    wavelength_nm: float | None = None
    warnings: tuple[Caution, ...] = ()

    def __sub__(self, reference: "Slopes") -> "Slopes":
        """These slopes, less those of a flat wave on the same lenslets."""
        alike = self.positions_mm.shape == reference.positions_mm.shape
        if not alike or not np.allclose(self.positions_mm, reference.positions_mm, atol=1e-3):
            raise InputError("The slopes and their reference are not of the same lenslets.")
        warnings = tuple(dict.fromkeys((*self.warnings, *reference.warnings)))
        return replace(
            self, slopes_mrad=self.slopes_mrad - reference.slopes_mrad, warnings=warnings
        )


def measure_slopes(
    positions_mm: ArrayLike | Slopes,
    slopes_mrad: ArrayLike | None = None,
    *,
    pupil_mm: Sequence[float] | None = None,
    method: Method = "B",
    degree: int | None = None,
    fit_degree: int | None = None,
    wavelength_nm: float | None = None,
    flux: ArrayLike | None = None,
    keep_outliers: bool = False,
    backend: Backend = "auto",
    rotation_deg: float = 0.0,
    mirrored: bool = False,
    magnification: float = 1.0,
) -> Measurement:
    """Measure the wavefront from the mean slope over each lenslet, with x right and y up.

    Parameters
    ----------
    positions_mm
        (lenslets, 2): their middles, on a square or hexagonal lattice, in any order. The result of
        `read_slopes` stands for the positions, slopes, flux and wavelength.
    slopes_mrad
        (lenslets, 2): ∂W/∂x and ∂W/∂y, with NaN where a lenslet is dark.
    pupil_mm
        (x, y, radius), and optionally the obscuration. By default it is fitted to the lit lenslets.
    method, degree, fit_degree, keep_outliers, backend
        As for `measure`.
    wavelength_nm, rotation_deg, mirrored, magnification
        As for `Sensor`.
    flux
        Each lenslet's light, in any unit.

    Returns
    -------
    Measurement
        Its pixels, and its `sensor`, are those of a stand-in with about 30 pixels to a pitch.
    """
    given = _checked(positions_mm, slopes_mrad, flux)
    settings = Settings(method, degree, fit_degree, backend=backend, keep_outliers=keep_outliers)
    pitch_mm = spacing(given.positions_mm)
    pixel_mm = float(np.clip(pitch_mm / _PITCH_PX, 1e-3, 0.1))
    sensor = Sensor(
        1000 * pixel_mm,
        float(np.clip(_FOCAL_RATIO * pitch_mm, 0.1, 1000)),
        given.wavelength_nm if wavelength_nm is None else wavelength_nm,
        rotation_deg=rotation_deg,
        mirrored=mirrored,
        magnification=magnification,
    )
    offsets = to_row_col(given.positions_mm) / pixel_mm
    # A whole rectangle of lenslets is the sensor itself, so the beam may go on beyond it.
    whole = len(offsets) > 0.95 * np.prod(np.ptp(given.positions_mm, axis=0) / pitch_mm + 1)
    margin = (0.5 if whole else _MARGIN) * pitch_mm / pixel_mm
    zero_px = margin - offsets.min(axis=0)
    rows, cols = np.ceil(np.ptp(offsets, axis=0) + 2 * margin + 1)
    lit = np.isfinite(given.slopes_mrad).all(axis=1)
    centres, light = (offsets + zero_px)[lit], None if given.flux is None else given.flux[lit]
    moves = to_row_col(given.slopes_mrad[lit]) * sensor.focal_length_mm / sensor.pixel_size_um
    try:
        spots = spots_at(centres, (int(rows), int(cols)), flux=light)
    except NoSpotsError as error:
        raise InputError("The lit lenslets form no square or hexagonal lattice.") from error
    lenslets = from_displacements(
        with_rim_doubt(spots, has_flux=light is not None), centres, moves, light
    )
    lenslets = replace(lenslets, warnings=(*lenslets.warnings, *given.warnings))
    if pupil_mm is not None:
        settings = replace(settings, pupil=_pupil(pupil_mm, zero_px, pixel_mm))
    return Fit(lenslets, sensor, settings).measure()


def _checked(positions: ArrayLike | Slopes, slopes: ArrayLike | None, flux: Any) -> Slopes:
    if isinstance(positions, Slopes) == (slopes is not None):
        raise InputError("Give the positions and the slopes, or else the result of read_slopes.")
    given = positions if isinstance(positions, Slopes) else Slopes(positions, slopes)  # type: ignore[arg-type]
    places, values = (
        as_pairs(given.positions_mm, "positions"),
        as_pairs(given.slopes_mrad, "slopes"),
    )
    if len(places) != len(values):
        raise InputError(f"There are {len(places)} positions but {len(values)} pairs of slopes.")
    if not np.isfinite(places).all() or len(np.unique(places, axis=0)) < len(places):
        raise InputError("Each lenslet needs a finite position of its own.")
    if (count := np.count_nonzero(np.isfinite(values).all(axis=1))) < FEWEST_SPOTS:
        raise InputError(f"Only {count} lenslets have slopes; a lattice needs {FEWEST_SPOTS}.")
    flux = given.flux if flux is None else flux
    light = None if flux is None else as_flux(flux, len(places))
    return replace(given, positions_mm=places, slopes_mrad=values, flux=light)


def _pupil(pupil_mm: Sequence[float], zero_px: Floats, pixel_mm: float) -> Pupil:
    try:
        x, y, radius, *hole = map(float, pupil_mm)
        [obscuration] = hole or [0.0]
    except (TypeError, ValueError) as error:
        raise InputError(f"The pupil is (x, y, radius) in mm, not {pupil_mm!r}.") from error
    if not radius > 0:
        raise InputError(f"The pupil's radius must be above zero, not {radius:g} mm.")
    row, col = zero_px + to_row_col((x, y)) / pixel_mm
    return Pupil(row, col, radius / pixel_mm, obscuration)
