"""Version 1 of an analysis' `analysis.json`. Files of this version must stay readable for good."""

from typing import Annotated, Literal

from pydantic import Field

from napari_shzern.files.base.versioned import Fraction, Positive, StrictRecord
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Point, Sensor
from napari_shzern.opencl import Backend
from napari_shzern.problems import MAX_DEGREE
from napari_shzern.wavefront import Method
from napari_shzern.zernike import Convention, Mode, Unit

Role = Literal["image", "reference", "dark"]

_Degree = Annotated[int, Field(ge=1, le=MAX_DEGREE + 1)]
_Count = Annotated[int, Field(ge=0)]


class FramesRecord(StrictRecord):
    """Frames in the archive's `ROLE.npy`, or else in the file at `path`."""

    name: str
    path: str | None
    key: str | None
    table: bool  # of centroids: the one frame's rows are (row, column) or (row, column, flux)


class ChoicesRecord(StrictRecord):
    """All that decides the numbers, but for the frames and the calibration."""

    frame: _Count
    sensor: Sensor | None
    methods: Annotated[tuple[Method, ...], Field(min_length=1, max_length=2)]
    degree: _Degree | None
    fit_degree: _Degree | None
    threshold: Fraction | None
    backend: Backend
    keep_outliers: bool
    origin_px: tuple[int, int] | None
    pupils: dict[Method, Pupil]
    exclude: tuple[Point, ...]
    placed: dict[_Count, tuple[Point, ...]]


class ViewRecord(StrictRecord):
    """How the numbers are shown."""

    unit: Unit
    convention: Convention
    switched_off: frozenset[Mode]
    tilt_wanted: bool
    subtract: bool


class CoefficientsRecord(StrictRecord):
    """In µm and in ANSI order from piston."""

    values: list[float]
    errors: list[float | None] | None
    unknown: frozenset[Mode]


class PinnedRecord(StrictRecord):
    """A result that is kept for comparison."""

    name: str
    pupil: Pupil
    pixel_size_um: Positive
    coefficients: Annotated[dict[Method, CoefficientsRecord], Field(min_length=1)]


class AnalysisRecord(StrictRecord):
    """The whole file."""

    format: Literal["napari-shzern analysis"]
    version: Literal[1]
    frames: dict[Role, FramesRecord]
    calibration: str | None  # the path that the archive's `calibration.json` was loaded from
    choices: ChoicesRecord
    view: ViewRecord
    pinned: PinnedRecord | None
