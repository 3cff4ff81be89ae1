"""What the sensor dock is asked to measure, and what came of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.geometry import Pupil
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.measurement import (
    Calibration,
    Centroids,
    Measurement,
    Point,
    Sensor,
    names_an_amount,
)
from napari_shzern.opencl import Backend
from napari_shzern.plots import Exposure, measure_exposure
from napari_shzern.problems import SEVERITIES, Caution
from napari_shzern.spots import Spots
from napari_shzern.wavefront import Method
from napari_shzern.zernike import Unit


@dataclass(frozen=True, eq=False)
class Inputs:
    """Everything that decides the numbers. A copy is safe to hand to another thread.

    A reference or dark with several frames is averaged. A `calibration` stands in for the
    reference; its other values are copied here when it is loaded, so that they can be edited.
    """

    image: Frames | None = None
    frame: int = 0
    reference: Frames | None = None
    dark: Frames | None = None
    calibration: Calibration | None = None
    calibration_path: str | None = None
    sensor: Sensor | None = None
    methods: tuple[Method, ...] = ("B",)
    degree: int | None = None
    fit_degree: int | None = None
    threshold: float | None = None
    backend: Backend = "auto"
    keep_outliers: bool = False
    origin_px: tuple[int, int] | None = None
    pupils: Mapping[Method, Pupil] = field(default_factory=dict)  # automatic where there is none
    exclude: tuple[Point, ...] = ()
    placed: Mapping[int, tuple[Point, ...]] = field(default_factory=dict)  # by frame

    @property
    def is_own_reference(self) -> bool:
        """Whether one frame has both roles. A stack may well be compared with its own mean."""
        image, reference = self.image, self.reference
        if image is None or reference is None:
            return False
        return len(image) == 1 and image.source == reference.source

    @property
    def is_stack(self) -> bool:
        """Whether the image has several frames."""
        return len(self.image or ()) > 1

    @property
    def frame_tag(self) -> str:
        """What follows the image's name, to say which frame of a stack is meant."""
        return f" [{self.frame}]" if self.is_stack else ""

    @property
    def reference_table(self) -> Centroids | None:
        """The reference, if it is a table of centroids."""
        return None if self.reference is None else self.reference.centroids

    @property
    def pairing(self) -> dict[str, Any]:
        """The options of `measure` that need the spots found and paired again, where set."""
        referenced = self.reference is not None or self.calibration is not None
        options = {"threshold": self.threshold, "origin_px": self.origin_px if referenced else None}
        return {name: each for name, each in options.items() if each is not None}

    @property
    def stream_options(self) -> dict[str, Any]:
        """The options of a `Tracker` for these frames, but for the dark frame."""
        return self.settings(self.methods[0]) | {"place": ()} | self.pairing

    def settings(self, method: Method) -> dict[str, Any]:
        """The options of `measure` that `Measurement.refit` can change."""
        return {
            "method": method,
            "degree": self.degree,
            "fit_degree": self.fit_degree,
            "pupil": self.pupils.get(method),
            "exclude": self.exclude,
            "place": self.placed.get(self.frame, ()),
            "backend": self.backend,
            "keep_outliers": self.keep_outliers,
        }

    def has_sources_of(self, other: "Inputs") -> bool:
        """Whether both measure the same layers; the frame of a stack or a live layer may differ."""

        def sources(inputs: Inputs) -> list[object]:
            roles = (inputs.image, inputs.reference, inputs.dark)
            layers = [None if role is None else role.source or role for role in roles]
            return [*layers, inputs.calibration]

        return sources(self) == sources(other)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of `inputs`, as far as they went.

    Until the sensor is known, `fits` use a stand-in: their spots and pupil are right, and their
    coefficients have no scale. Where nothing could be fitted, `spots` may still hold the frame's.
    """

    inputs: Inputs
    fits: Mapping[Method, Measurement] = field(default_factory=dict)
    spots: Spots | None = None
    reference: Spots | None = None
    dark: Frame | None = None
    error: str | None = None
    frame: Frame | None = None  # the pixels that the spots lie in
    reference_frame: Frame | None = None
    cautions: tuple[Caution, ...] = ()  # about the frames that were averaged

    @property
    def fit(self) -> Measurement | None:
        """The fit whose spots and pupil are drawn: Method B's, where both ran."""
        return self.fits.get("B") or self.fits.get("A")

    @property
    def has_reference(self) -> bool:
        """Whether the reference that was asked for, if any, could be used."""
        return self.reference is not None or self.inputs.reference is None

    @property
    def pupil(self) -> Pupil | None:
        """The pupil that was used, or else the one that the spots suggest."""
        source = self.fit or self.spots
        return None if source is None else source.pupil

    @property
    def results(self) -> Mapping[Method, Measurement]:
        """The measurement by each method; none until the sensor is known."""
        return {} if self.inputs.sensor is None else self.fits

    def warnings_in(self, unit: Unit) -> tuple[Caution, ...]:
        """The warnings of every fit, each kind once, as its gravest."""
        # The stand-in for a sensor that is not yet known gets every amount wrong.
        every = [
            caution
            for fit in self.fits.values()
            for own, caution in zip(fit.warnings, fit.warnings_in(unit), strict=True)
            if self.inputs.sensor is not None or not names_an_amount(own)
        ]
        every += () if self.spots is None else self.spots.warnings
        every.sort(key=lambda caution: SEVERITIES.index(caution.severity))
        return (*self.cautions, *{caution.code: caution for caution in every}.values())

    @cached_property
    def exposure(self) -> Exposure | None:
        """How bright the spots are, if there are any."""
        if self.fit is not None:
            positions = self.fit.lenslets.spots_px
        elif self.spots is not None:
            positions = self.spots.positions_px
        else:
            return None
        found = positions[np.isfinite(positions[:, 0])]
        return None if self.frame is None else measure_exposure(self.frame, found)
