"""`measure`: one frame, from scratch."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from napari_shzern.frames import as_frame, require_same_size
from napari_shzern.geometry import Pupil
from napari_shzern.measurement.centroids import Centroids
from napari_shzern.measurement.fit import Fit
from napari_shzern.measurement.result import Measurement
from napari_shzern.measurement.sensor import Sensor
from napari_shzern.measurement.settings import Calibration, Point, Settings
from napari_shzern.measurement.setup import make_setup
from napari_shzern.opencl import Backend
from napari_shzern.problems import InputError
from napari_shzern.spots import Spots
from napari_shzern.threads import one_blas_thread
from napari_shzern.wavefront import Method


@one_blas_thread
def measure(
    image: ArrayLike | Centroids,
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
) -> Measurement:
    """Measure the wavefront in a Hartmannogram. Frames and points are (row, column), in pixels.

    Parameters
    ----------
    image
        The frame to measure, or its `Centroids`.
    reference
        A frame of a flat wavefront, its `find_spots` or its `Centroids`. With none, an ideal
        lattice stands in, and tilt is unknown; so is defocus, unless the sensor has a pitch.
    sensor
        Pixel size, focal length and, optionally, wavelength, pitch and orientation.
    method
        "A" for least squares on the modes' gradients, or "B" for Janssen's method.
    degree
        The highest degree reported. By default the highest up to 7 that keeps the fitted modes
        within a third of the spots, or more where the slopes clearly hold more.
    fit_degree
        The highest degree fitted: by default `degree` for A and `degree` + 1 for B.
    pupil
        In the lenslet plane. By default it is fitted to the light.
    dark
        A frame to subtract from both the image and the reference.
    threshold
        A fraction of each spot's peak to subtract, in place of the automatic estimator.
    exclude
        Lenslets to leave out, by their reference positions.
    place
        Spot positions that replace those found, each for the lenslet that expects its spot nearest.
    backend
        "opencl", "numpy", or "auto" for the faster.
    calibration
        Supplies the sensor, reference and pupil where those are not given, and its exclusions.
    keep_outliers
        Fit the spots that no wavefront could explain too. They keep their flag.
    origin_px
        Where the image's first pixel lies in a reference of another size. All other positions,
        given or returned, are in the image's pixels.

    Returns
    -------
    Measurement
        Its coefficients are in µm. Read its `warnings` first.
    """
    settings = Settings(method, degree, fit_degree, pupil, exclude, place, backend, keep_outliers)
    if isinstance(image, Centroids):
        if dark is not None and isinstance(reference, Centroids | None):
            raise InputError("A dark frame cannot change a table of centroids; leave it out.")
        setup = make_setup(reference, sensor, settings, dark, threshold, calibration, origin_px)
        lenslets = setup.pair_centroids(image)
        return Fit(lenslets, setup.sensor, setup.settings).measure()
    frame = as_frame(image)
    if reference is not None and origin_px is None and not isinstance(reference, Spots | Centroids):
        reference = as_frame(reference, "reference")
        require_same_size(frame.shape, reference.shape, "reference")
    setup = make_setup(reference, sensor, settings, dark, threshold, calibration, origin_px)
    setup = setup.for_frame(frame.shape)
    lenslets = setup.pair(frame)[1].lenslets
    return Fit(lenslets, setup.sensor, setup.settings).measure()
