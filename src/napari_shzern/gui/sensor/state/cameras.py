"""The work done with each camera, put by while another's frames are measured."""

from dataclasses import dataclass, field, replace

from napari_shzern.gui.sensor.state.display import Display
from napari_shzern.gui.sensor.state.edits import History
from napari_shzern.gui.sensor.state.values import Inputs
from napari_shzern.measurement import Sensor


@dataclass(frozen=True)
class Camera:
    """Frames of one size. Those of a sample or a virtual bench also name their `sensor`."""

    frame_shape: tuple[int, ...] | None = None
    sensor: Sensor | None = None

    @property
    def borrowed(self) -> bool:
        """Whether its sensor is not the user's."""
        return self.sensor is not None


@dataclass(frozen=True, eq=False)
class Work:
    """All that belongs to one camera."""

    inputs: Inputs
    display: Display
    history: History = field(default_factory=History)


class Shelf:
    """Knows the `camera` in use, and holds the work of the others."""

    def __init__(self) -> None:
        self.camera = Camera()
        self.returned = False  # whether the camera in use has been used before
        self._shelved: dict[Camera, Work] = {}

    @property
    def own_camera(self) -> Camera:
        """The user's own that was used last."""
        return next(each for each in [self.camera, *reversed(self._shelved)] if not each.borrowed)

    def switch(self, camera: Camera, present: Work) -> Work:
        """Put the present work by, and give that of `camera`."""
        if camera == self.camera:
            return present
        own = self.own_camera
        self._shelved.pop(self.camera, None)
        self._shelved[self.camera], self.camera = present, camera
        latest, self.returned = self._shelved[own], camera in self._shelved
        calibration = latest.inputs.calibration
        suits = calibration is not None and calibration.reference.frame_shape == camera.frame_shape
        if not camera.borrowed and (own.frame_shape is None or (suits and not self.returned)):
            work = latest
        else:
            work = self._shelved.get(camera) or Work(
                Inputs(sensor=camera.sensor or latest.inputs.sensor),
                Display(),
            )
        # How the user likes results is no matter of the camera, but a sample's choices are its own.
        taste = work if camera.borrowed and self.returned else latest
        return Work(
            replace(work.inputs, methods=taste.inputs.methods, backend=taste.inputs.backend),
            replace(
                present.display,
                unit=taste.display.unit,
                switched_off=work.display.switched_off,
                tilt_wanted=work.display.tilt_wanted,
                subtract=work.display.subtract,
                map_limits_um=work.display.map_limits_um,
                selected=None,
            ),
            work.history,
        )
