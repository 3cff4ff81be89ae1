"""What stays the same from frame to frame: the sensor, the reference and the options."""

from dataclasses import dataclass, replace
from operator import index

from numpy.typing import ArrayLike

from napari_shzern.arrays import Frame
from napari_shzern.frames import as_frame, inside_frame
from napari_shzern.lenslets import Lenslets, Paired, in_region, pair, pair_with_ideal
from napari_shzern.measurement.centroids import Centroids
from napari_shzern.measurement.sensor import Sensor, require_sensor
from napari_shzern.measurement.settings import Calibration, Settings
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import Detection, Spots, detect, require_threshold

_MOSTLY_INSIDE = 0.9
_TWO_PROGRAMS = Caution(
    "mixed_centroids",
    "One of the image and the reference is a table of centroids, and the other a frame. If the "
    "table's program does not put the first pixel's centre at 0, the difference shows as tilt.",
    "note",
)


@dataclass(frozen=True, eq=False)
class Setup:
    """The arguments of `measure`, checked, with the reference's spots found."""

    sensor: Sensor
    reference: Spots | None
    settings: Settings
    dark: Frame | None
    threshold: float | None
    origin_px: tuple[int, int] | None = None
    table: Centroids | None = None  # a reference that awaits the frame's size

    def for_frame(self, shape: tuple[int, ...]) -> "Setup":
        """The same, with the reference and the dark cut to the region of a frame of this shape."""
        if self.table is not None:
            return self._with_table(self.table, shape, (_TWO_PROGRAMS,)).for_frame(shape)
        reference, dark, origin = self.reference, self.dark, self.origin_px
        if reference is None or origin is None:
            return self
        if dark is not None and dark.shape != shape and min(origin) >= 0:
            dark = dark[origin[0] :, origin[1] :][: shape[0], : shape[1]]
        reference = in_region(reference, origin, shape)
        return replace(self, reference=reference, dark=dark, origin_px=None)

    def pair(self, frame: Frame, before: Lenslets | None = None) -> tuple[Detection, Paired]:
        """Find a frame's spots from scratch, and pair them with the reference."""
        found = detect(
            frame,
            dark=self.dark,
            threshold=self.threshold,
            reference=self.reference,
            backend=self.settings.backend,
        )
        if self.reference is None:
            return found, pair_with_ideal(found.spots, self.sensor.pitch_px)
        return found, pair(found.spots, self.reference, before)

    def pair_centroids(self, image: Centroids) -> Lenslets:
        """Pair spots that were found elsewhere with the reference."""
        setup, shape = self, image.shape
        if self.table is not None:
            shape = max(shape[0], self.table.shape[0]), max(shape[1], self.table.shape[1])
            setup = self._with_table(self.table, shape, ())
        reference = setup.for_frame(shape).reference
        if reference is None:
            return pair_with_ideal(image.spots(), self.sensor.pitch_px).lenslets
        spots = image.spots(reference.frame_shape, reference=reference)
        if reference.width_px:
            spots = replace(spots, warnings=(*spots.warnings, _TWO_PROGRAMS))
        return pair(spots, reference).lenslets

    def _with_table(
        self, table: Centroids, shape: tuple[int, ...], notes: tuple[Caution, ...]
    ) -> "Setup":
        if self.origin_px is not None:
            shape = table.shape
        elif notes and inside_frame(table.points_px, shape, 0).mean() < _MOSTLY_INSIDE:
            raise InputError(
                f"Many of the reference's centroids lie outside the frame of {shape[0]} × "
                f"{shape[1]} pixels; check which column is which, or give origin_px."
            )
        spots = table.spots(shape, name="reference")
        return replace(self, reference=replace(spots, warnings=spots.warnings + notes), table=None)


def make_setup(
    reference: ArrayLike | Spots | Centroids | None,
    sensor: Sensor | None,
    settings: Settings,
    dark: ArrayLike | None,
    threshold: float | None,
    calibration: Calibration | None,
    origin_px: tuple[int, int] | None = None,
) -> Setup:
    """What is given outright wins over what the calibration holds."""
    origin_px = _require_origin(origin_px)
    require_threshold(threshold)
    if calibration is not None:
        if not isinstance(calibration, Calibration):
            raise InputError("`calibration` must be a Calibration; see read_calibration.")
        sensor = calibration.sensor if sensor is None else sensor
        reference = calibration.reference if reference is None else reference
        top, left = origin_px or (0, 0)
        pupils = {method: p.seen_from((top, left)) for method, p in calibration.pupils.items()}
        settings = replace(
            settings,
            pupil=settings.pupil or pupils.get(settings.method),
            calibrated_pupils=pupils,
            exclude=(*((r - top, c - left) for r, c in calibration.exclude), *settings.exclude),
        )
    sensor = require_sensor(sensor)
    dark = None if dark is None else as_frame(dark, "dark frame").copy()
    if isinstance(reference, Centroids):
        if threshold is not None:
            raise InputError("A threshold cannot change the reference's centroids; leave it out.")
        return Setup(sensor, None, settings, dark, threshold, origin_px, reference)
    if isinstance(reference, Spots):
        kept = reference.estimators[0].threshold
        if threshold not in (None, kept):
            how = "the automatic estimator" if kept is None else f"the threshold {kept:g}"
            raise InputError(
                f"The reference spots were measured with {how}, and the frame must be too; "
                "leave out the threshold, or give the reference frame itself."
            )
    elif reference is not None:
        reference = as_frame(reference, "reference")
        # A dark frame of the region alone cannot serve a reference of the whole chip.
        own = dark if origin_px is None or dark is None or dark.shape == reference.shape else None
        reference = detect(
            reference, dark=own, threshold=threshold, name="reference", backend=settings.backend
        ).spots
    elif origin_px is not None:
        raise InputError("The origin says where the frame lies in a reference, but there is none.")
    return Setup(sensor, reference, settings, dark, threshold, origin_px)


def _require_origin(origin_px: tuple[int, int] | None) -> tuple[int, int] | None:
    if origin_px is None:
        return None
    try:
        row, col = origin_px
        return index(row), index(col)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The origin is a (row, column) in whole pixels, not {origin_px!r}."
        ) from error
