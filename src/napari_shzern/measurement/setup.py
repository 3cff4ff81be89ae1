"""What stays the same from frame to frame: the sensor, the reference and the options."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from napari_shzern.arrays import Frame
from napari_shzern.frames import as_frame
from napari_shzern.lenslets import Lenslets, pair, pair_with_ideal
from napari_shzern.measurement.sensor import Sensor, require_sensor
from napari_shzern.measurement.settings import Calibration, Settings
from napari_shzern.problems import InputError
from napari_shzern.spots import Detection, Spots, detect, require_threshold


@dataclass(frozen=True, eq=False)
class Setup:
    """The arguments of `measure`, checked, with the reference's spots found."""

    sensor: Sensor
    reference: Spots | None
    settings: Settings
    dark: Frame | None
    threshold: float | None

    def pair(self, image: ArrayLike, before: Lenslets | None = None) -> tuple[Detection, Lenslets]:
        """Find a frame's spots from scratch, and pair them with the reference."""
        found = detect(image, dark=self.dark, threshold=self.threshold, reference=self.reference)
        if self.reference is None:
            return found, pair_with_ideal(found.spots, self.sensor.pitch_px)
        return found, pair(found.spots, self.reference, before)


def make_setup(
    reference: ArrayLike | Spots | None,
    sensor: Sensor | None,
    settings: Settings,
    dark: ArrayLike | None,
    threshold: float | None,
    calibration: Calibration | None,
) -> Setup:
    """What is given outright wins over what the calibration holds."""
    require_threshold(threshold)
    if calibration is not None:
        if not isinstance(calibration, Calibration):
            raise InputError("`calibration` must be a Calibration; see read_calibration.")
        sensor = calibration.sensor if sensor is None else sensor
        reference = calibration.reference if reference is None else reference
        settings = replace(
            settings,
            pupil=settings.pupil or calibration.pupils.get(settings.method),
            calibrated_pupils=dict(calibration.pupils),
            exclude=(*calibration.exclude, *settings.exclude),
        )
    sensor = require_sensor(sensor)
    dark = None if dark is None else as_frame(dark, "dark frame").copy()
    if isinstance(reference, Spots):
        kept = reference.estimators[0].threshold
        if threshold not in (None, kept):
            how = "the automatic estimator" if kept is None else f"the threshold {kept:g}"
            raise InputError(
                f"The reference spots were measured with {how}, and the frame must be too; "
                "leave out the threshold, or give the reference frame itself."
            )
    elif reference is not None:
        reference = detect(reference, dark=dark, threshold=threshold, name="reference").spots
    return Setup(sensor, reference, settings, dark, threshold)
