"""`Tracker`: many frames from one sensor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from napari_shzern.arrays import Frame
from napari_shzern.frames import as_frame
from napari_shzern.geometry import Pupil
from napari_shzern.lenslets import SMALLEST_OUTLIER, Follower
from napari_shzern.measurement.centroids import Centroids
from napari_shzern.measurement.fit import Fit
from napari_shzern.measurement.result import Measurement
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Calibration, Point, Settings
from napari_shzern.measurement.setup import make_setup
from napari_shzern.opencl import Backend
from napari_shzern.spots import Spots
from napari_shzern.threads import one_blas_thread
from napari_shzern.wavefront import USUAL_DEGREE, Method


@dataclass(frozen=True, eq=False)
class _Lock:
    """What is kept from the last frame that was measured from scratch."""

    follower: Follower
    fit: Fit
    # Past these, a spot may be an outlier, or the noise may call for another estimator.
    largest_residual_px: float
    rms_residual_px: float
    may_rise: bool  # whether more in the slopes would raise the degree


class Tracker:
    """Measures frame after frame from one sensor, far faster than `measure`, with its options.

    The first frame is measured from scratch. After that each spot is followed from where it last
    was, and the pupil and the reconstruction matrix are kept. Any frame in which spots are lost,
    jump or turn into outliers, or in which the beam changes, is measured from scratch again.
    A tracker can be pickled, but not shared between threads.

    Parameters
    ----------
    reference, sensor, calibration, dark, origin_px
        What frames are measured against, as for `measure`.
    method, degree, fit_degree, pupil, threshold, exclude, place, keep_outliers, backend
        How, as for `measure`. An automatic degree that has risen stays there.
    """

    def __init__(
        self,
        reference: ArrayLike | Spots | Centroids | None = None,
        sensor: Sensor | None = None,
        *,
        method: Method = "B",
        degree: int | None = None,
        fit_degree: int | None = None,
        pupil: Pupil | None = None,
        dark: ArrayLike | None = None,
        threshold: float | None = None,
        exclude: Sequence[Point] = (),
        place: Sequence[Point] = (),
        backend: Backend = "auto",
        calibration: Calibration | None = None,
        keep_outliers: bool = False,
        origin_px: tuple[int, int] | None = None,
    ) -> None:
        settings = Settings(
            method, degree, fit_degree, pupil, exclude, place, backend, keep_outliers
        )
        self._setup = make_setup(
            reference, sensor, settings, dark, threshold, calibration, origin_px
        )
        self._lock: _Lock | None = None
        self._latest: Measurement | None = None

    def measure(self, frame: ArrayLike) -> Measurement:
        """Measure one frame.

        Parameters
        ----------
        frame
            Camera counts, indexed (row, column). 8- and 16-bit frames are read in place.

        Returns
        -------
        Measurement
            Its coefficients are in µm.
        """
        pixels = as_frame(frame)
        with one_blas_thread:
            return self._follow(pixels) or self._start_afresh(pixels)

    def _follow(self, frame: Frame) -> Measurement | None:
        lock = self._lock
        if lock is None or (followed := lock.follower.follow(frame)) is None:
            return None
        windows = lock.follower.windows
        result = lock.fit.follow(followed, windows.backend)
        if (
            result.residual_px > lock.rms_residual_px
            or result._largest_residual_px > lock.largest_residual_px
            or (lock.may_rise and _leaves_modes_out(result))
        ):
            return None
        self._latest = result
        if windows.warnings:
            return replace(result, warnings=result.warnings + windows.warnings)
        return result

    def _start_afresh(self, frame: Frame) -> Measurement:
        self._lock, setup = None, self._setup.for_frame(frame.shape)
        detection, paired = setup.pair(frame, self._latest._paired if self._latest else None)
        lenslets = paired.lenslets
        # A degree that fell again would put a step in a series.
        fit = Fit(
            lenslets, setup.sensor, setup.settings, self._latest.degree if self._latest else 1
        )
        self._latest = result = fit.measure()
        follower = Follower(
            frame,
            setup.dark,
            detection,
            paired,
            fit.used,
            watch_pupil=setup.settings.pupil is None,
            backend=setup.settings.backend,
        )
        smallest_outlier_px = 0.7 * SMALLEST_OUTLIER * lenslets.lattice.pitch_px
        self._lock = _Lock(
            follower,
            fit,
            largest_residual_px=max(1.5 * result._largest_residual_px, smallest_outlier_px),
            rms_residual_px=3 * result.residual_px + 1e-3,
            may_rise=setup.settings.degree is None
            and fit.degree < USUAL_DEGREE
            and not _leaves_modes_out(result),
        )
        return result


def _leaves_modes_out(result: Measurement) -> bool:
    return any(warning.code == "modes_left_out" for warning in result.warnings)
