"""The calibration file. Version 1 lacks the fields that have defaults, and stays readable."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from napari_shzern.beam import BeamShape
from napari_shzern.files.base.versioned import (
    Fraction,
    Positive,
    PupilRecord,
    StrictRecord,
    WarningRecord,
)
from napari_shzern.geometry import Lattice
from napari_shzern.problems import MAX_SPOTS

_Index = Annotated[int, Field(ge=-MAX_SPOTS, le=MAX_SPOTS)]
_Side = Annotated[int, Field(gt=0, lt=2**31)]
_Length = Annotated[float, Field(ge=0)]
_Point = tuple[float, float]
_Flag = Literal["saturated", "dim", "edge", "outlier", "excluded", "lost", "placed"]


class _Sensor(StrictRecord):
    pixel_size_um: Positive
    focal_length_mm: Positive
    wavelength_nm: Positive | None
    pitch_um: Positive | None
    rotation_deg: float = 0.0
    mirrored: bool = False
    magnification: Positive = 1.0


class _Lattice(StrictRecord):
    kind: Literal["square", "hexagonal"]
    pitch_px: Positive
    rotation_deg: float
    origin_px: _Point


class _Estimator(StrictRecord):
    radius_px: Positive
    threshold: Fraction | None
    band_pass: bool = False


class _Spot(StrictRecord):
    indices: tuple[_Index, _Index]
    centroids_px: list[_Point | None]
    flux: float
    flags: list[_Flag]


class _Reference(StrictRecord):
    frame_shape: tuple[_Side, _Side]
    lattice: _Lattice
    pupil: PupilRecord
    estimators: Annotated[list[_Estimator], Field(min_length=1)]
    warnings: list[WarningRecord]
    rejected_px: list[_Point]
    beam_shape: BeamShape | None = None
    pupil_errors_px: tuple[_Length, _Length, _Length] = (0.0, 0.0, 0.0)
    width_px: _Length = 0.0
    spots: Annotated[list[_Spot], Field(min_length=3, max_length=MAX_SPOTS)]

    @model_validator(mode="after")
    def _check_spots(self) -> Self:
        if len({spot.indices for spot in self.spots}) < len(self.spots):
            raise ValueError("two spots have the same lattice indices")
        pitch, (rows, cols) = self.lattice.pitch_px, self.frame_shape
        if pitch > max(rows, cols):
            raise ValueError("the pitch is wider than the frame")
        for number, spot in enumerate(self.spots):
            if len(spot.centroids_px) != len(self.estimators) or spot.centroids_px[0] is None:
                raise ValueError(f"spot {number} does not have one centroid for each estimator")
            for row, col in filter(None, spot.centroids_px):
                if not (-pitch < row < rows + pitch and -pitch < col < cols + pitch):
                    raise ValueError(f"spot {number} lies outside the frame")
        # An aberrated reference bends the lattice, but never so far as this.
        ideal = Lattice(**dict(self.lattice)).positions([spot.indices for spot in self.spots])
        found = [spot.centroids_px[0] for spot in self.spots]
        if np.median(np.linalg.norm(ideal - np.array(found), axis=1)) > 2 * pitch:
            raise ValueError("the spots lie off the lattice")
        return self


class CalibrationRecord(StrictRecord):
    """The whole file."""

    format: Literal["napari-shzern calibration"]
    version: Literal[1, 2]
    sensor: _Sensor
    pupils: dict[Literal["A", "B"], PupilRecord]
    exclude: list[_Point]
    reference: _Reference
