"""The choices that shape a fit, and a calibration that supplies some of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from napari_shzern.geometry import Pupil
from napari_shzern.measurement.sensor import Sensor, require_sensor
from napari_shzern.opencl import Backend, require_backend
from napari_shzern.problems import MAX_DEGREE, InputError, require_finite, require_whole
from napari_shzern.spots import LEFT_OUT, SpotFlag, Spots
from napari_shzern.wavefront import METHODS, Method

Point = tuple[float, float]


@dataclass(frozen=True)
class Settings:
    """The options of `measure` that apply once the spots are paired."""

    method: Method = "B"
    degree: int | None = None
    fit_degree: int | None = None
    pupil: Pupil | None = None
    exclude: Sequence[Point] = ()
    place: Sequence[Point] = ()
    backend: Backend = "auto"
    keep_outliers: bool = False
    calibrated_pupils: Mapping[Method, Pupil] = field(default_factory=dict, compare=False)

    @property
    def left_out(self) -> int:
        """The flags that take a spot out of the fit."""
        return LEFT_OUT & ~SpotFlag.OUTLIER.value if self.keep_outliers else LEFT_OUT

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f'The method must be "A" or "B", not {self.method!r}.')
        require_backend(self.backend)
        if self.degree is not None:
            require_whole("degree", self.degree, 1, MAX_DEGREE)
        if self.fit_degree is not None:
            require_whole("fit degree", self.fit_degree, 1, MAX_DEGREE + (self.method == "B"))
        if not isinstance(self.pupil, Pupil | None):
            raise InputError(f"The pupil must be a Pupil(row, col, radius), not {self.pupil!r}.")
        for name in ("exclude", "place"):
            object.__setattr__(self, name, _points(name, getattr(self, name)))


@dataclass(frozen=True, eq=False)
class Calibration:
    """All that a measurement needs besides the frame.

    Attributes
    ----------
    sensor
        The `Sensor`.
    reference
        The spots of a flat wave, from `find_spots`.
    pupils
        {"A": pupil, "B": pupil}, in pixels. A method with none finds its own in each frame.
    exclude
        Lenslets to leave out, by their (row, column) in the reference, in pixels.
    """

    sensor: Sensor
    reference: Spots
    pupils: Mapping[Method, Pupil] = field(default_factory=dict)
    exclude: tuple[Point, ...] = ()

    def __post_init__(self) -> None:
        require_sensor(self.sensor)
        if not isinstance(self.reference, Spots):
            raise InputError("A calibration's reference must be the result of find_spots(frame).")
        if not isinstance(self.pupils, Mapping) or not all(
            method in METHODS and isinstance(pupil, Pupil) for method, pupil in self.pupils.items()
        ):
            raise InputError('A calibration\'s pupils must be like {"A": pupil, "B": pupil}.')
        object.__setattr__(self, "exclude", _points("exclude", self.exclude))


def _points(name: str, points: Iterable[Point]) -> tuple[Point, ...]:
    try:
        return tuple((require_finite("row", r), require_finite("column", c)) for r, c in points)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must be a list of finite (row, column) pairs.") from error
