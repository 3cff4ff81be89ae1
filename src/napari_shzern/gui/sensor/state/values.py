"""What the sensor dock is asked to measure, how to show it, and what came of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from napari_shzern.arrays import Frame
from napari_shzern.geometry import Pupil
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.measurement import Calibration, Measurement, Point, Sensor
from napari_shzern.opencl import Backend
from napari_shzern.problems import Caution
from napari_shzern.spots import Spots
from napari_shzern.wavefront import Method
from napari_shzern.zernike import DEFOCUS, TILT, Coefficients, Convention, Mode, Unit, mode_index

Colouring = Literal["status", "flux", "residual"]

MAP_LAYERS = ("wavefront A", "wavefront B", "wavefront A − B")
FIRST_LAYERS = frozenset({"spots", "displacements", "pupil", "wavefront B"})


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
    def stream_options(self) -> dict[str, Any]:
        """The options of a `Tracker` for these frames, but for the dark frame."""
        return self.settings(self.methods[0]) | {"place": (), "threshold": self.threshold}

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
        }


@dataclass(frozen=True)
class Display:
    """Choices that change what is shown, and no fit."""

    unit: Unit = "um"
    convention: Convention = "ansi"
    without_tilt: bool = False
    without_defocus: bool = False
    colouring: Colouring = "status"
    magnification: float | None = None  # None suits it to the displacements
    layers: frozenset[str] = FIRST_LAYERS  # the visible ones

    @property
    def left_out(self) -> tuple[Mode, ...]:
        """The modes that the user has switched off."""
        return TILT * self.without_tilt + DEFOCUS * self.without_defocus

    def listed(self, modes: Iterable[Mode]) -> list[Mode]:
        """The modes that are not left out, in the order of the chosen convention."""
        kept = (mode for mode in modes if mode not in self.left_out)
        return sorted(kept, key=lambda mode: mode_index(mode[0], mode[1], self.convention))

    def unit_for(self, coefficients: Coefficients) -> Unit:
        """The chosen unit, or µm for as long as a phase lacks its wavelength."""
        lacking = coefficients.wavelength_nm is None and self.unit in ("rad", "waves")
        return "um" if lacking else self.unit

    def shown(self, coefficients: Coefficients) -> Coefficients:
        """These coefficients in the chosen unit, with the modes left out set to zero."""
        return coefficients.without(self.left_out).to(self.unit_for(coefficients))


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

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """Those of every fit, each kind once."""
        sources: list[Measurement | Spots] = [*self.fits.values()]
        sources += [] if self.spots is None else [self.spots]
        by_code = {caution.code: caution for source in sources for caution in source.warnings}
        return tuple(by_code.values())
