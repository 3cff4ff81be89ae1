"""What the SLM dock shows and how it closes the loop, with no Qt."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, astuple, dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np
from psygnal import Signal
from pydantic import ConfigDict, Field, TypeAdapter, with_config

from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution, InputError
from napari_shzern.simulation import VirtualBench
from napari_shzern.slm import (
    DEFAULT_GAIN,
    DEFAULT_ITERATIONS,
    PANELS,
    Panel,
    Pattern,
    Response,
    Slm,
    alignment_pattern,
    setup_warnings,
)
from napari_shzern.zernike import DEFOCUS, PAPER_ABERRATIONS, TILT, Coefficients, Mode

Table = Literal["phase_table", "lookup", "flatness_rad"]

GAINS = (0.05, 1.5)
MOST_ITERATIONS = 200
LONGEST_SETTLE_MS = 100_000


@dataclass(frozen=True, eq=False)
class Picture:
    """Everything that decides the grey levels. A copy is safe to hand to another thread."""

    slm: Slm
    aberration: Mapping[Mode, float] = field(default_factory=dict)  # in radians
    aberration_on: bool = True
    test_pattern: str | None = None
    blanked: bool = False
    table_names: Mapping[Table, str] = field(default_factory=dict)

    def render(self) -> Pattern:
        """The pattern. A blank or a test pattern has steps on purpose, and is not checked."""
        slm = self.slm
        if self.blanked:
            grey = np.zeros(slm.panel.shape, np.uint8)
        elif self.test_pattern is not None:
            grey = alignment_pattern(slm, self.test_pattern)
        else:
            added = self.aberration if self.aberration_on else {}
            pattern = slm.pattern(Coefficients.from_modes(added, "rad"))
            return replace(pattern, warnings=(*pattern.warnings, *setup_warnings(slm)))
        return Pattern(grey, np.zeros(grey.shape, bool), 0.0)


@with_config(ConfigDict(extra="forbid"))
@dataclass(frozen=True)
class LoopSettings:
    """How the loop is run. Remembered values are held to these limits."""

    use_reference: bool = True
    settle_ms: Annotated[int, Field(ge=0, le=LONGEST_SETTLE_MS)] = 200
    gain: Annotated[float, Field(ge=GAINS[0], le=GAINS[1])] = DEFAULT_GAIN
    iterations: Annotated[int, Field(ge=1, le=MOST_ITERATIONS)] = DEFAULT_ITERATIONS
    without_tilt: bool = False
    without_defocus: bool = False
    known: str = "3_zerns_1"

    @property
    def flatten_options(self) -> dict[str, Any]:
        """The keywords of `flatten`."""
        left_out = TILT * self.without_tilt + DEFOCUS * self.without_defocus
        return {"gain": self.gain, "iterations": self.iterations, "leave_out": left_out}


@dataclass(frozen=True)
class Notice:
    """What one part of the dock has to say."""

    error: str | None = None
    warnings: tuple[Caution, ...] = ()
    note: str | None = None


class SlmModel:
    """Holds `picture` and `loop`. A change that is refused raises, and leaves both as they were."""

    picture_changed = Signal()
    loop_changed = Signal()
    running_changed = Signal()
    notices_changed = Signal()

    def __init__(self, remembered: Mapping[str, Any] | None = None) -> None:
        self.picture = Picture(_recalled(remembered or {}))
        self.loop = _recalled_loop((remembered or {}).get("loop"))
        self.bench: VirtualBench | None = None
        self.running = False
        self.notices: dict[str, Notice] = {}
        self._own_picture = self.picture

    @property
    def slm(self) -> Slm:
        """The SLM as it is set up now."""
        return self.picture.slm

    def update(self, **changes: Any) -> None:
        """Change fields of `picture`."""
        self.picture = replace(self.picture, **changes)
        if self.bench is not None:
            x, y = (self.slm.response.sign * cycles for cycles in self.slm.ramp)
            self.bench.ramp = x, y  # as a user would move the iris
        self.picture_changed.emit()

    def set_slm(self, **changes: Any) -> None:
        """Change fields of the SLM. What was measured on a panel of another size goes."""
        slm = self.slm
        drops = changes.get("panel", slm.panel).shape != slm.panel.shape and slm.traits is not None
        self.update(slm=replace(slm.uncalibrated() if drops else slm, **changes))
        if drops:
            note = f"The flat and the calibration were for {slm.panel} pixels, and are dropped."
            self.notify("action", note=note)

    def set_loop(self, **changes: Any) -> None:
        """Change fields of `loop`."""
        self.loop = replace(self.loop, **changes)
        self.loop_changed.emit()

    def set_response(self, **changes: Any) -> None:
        """Change fields of the SLM's response."""
        self.update(slm=self.slm.with_response(replace(self.slm.response, **changes)))

    def set_table(self, table: Table, values: Any, name: str = "") -> None:
        """Use the values of the file called `name`, or with None, stop using any."""
        slm = self.slm.with_response(replace(self.slm.response, **{table: values}))
        self.update(slm=slm, table_names={**self.picture.table_names, table: name})

    def set_aberration(self, values: Mapping[Mode, float]) -> None:
        """Show these radians on top of the flat."""
        self.update(aberration=dict(values), aberration_on=True, test_pattern=None)

    def use_coefficients(self, coefficients: Coefficients) -> None:
        """Show these coefficients, of any unit, on top of the flat."""
        phase = self.slm.in_radians(coefficients)
        self.set_aberration({mode: value for mode, value in phase.items() if abs(value) > 0})

    def undo_measurement(self, result: Measurement | None) -> tuple[Caution, ...]:
        """Show the negative of what the sensor measured, and say what is doubtful about that."""
        if result is None:
            raise InputError("There is no measurement yet; make one in the Wavefront sensor dock.")
        negated, registration = -result.frame_coefficients, self.slm.registration
        self.use_coefficients(negated if registration is None else registration.to_slm(negated))
        doubts = tuple(caution for caution in result.warnings if caution.severity == "unreliable")
        if registration is not None:
            return doubts
        message = (
            "The SLM is not registered, so the sensor may see this turned, mirrored or with the "
            "wrong sign; press Calibrate under Closed loop."
        )
        return (*doubts, Caution("not_registered", message))

    def use_bench(self, bench: VirtualBench | None) -> None:
        """Take on a virtual bench's SLM, or with None, go back to the user's own."""
        if self.bench is None:
            self._own_picture = self.picture
        self.bench = bench
        self.picture = self._own_picture if bench is None else Picture(bench.slm)
        self.picture_changed.emit()

    def set_running(self, running: bool) -> None:
        """While a loop runs, it alone sends patterns."""
        self.running = running
        self.running_changed.emit()

    def notify(self, source: str, **parts: Any) -> None:
        """Replace the `Notice` of one source; with no parts, withdraw it."""
        self.notices[source] = Notice(**parts)
        self.notices_changed.emit()

    def to_remember(self) -> dict[str, Any]:
        """The typed settings of the user's own SLM. Tables and the flat belong in a saved file."""
        slm = (self.picture if self.bench is None else self._own_picture).slm.uncalibrated()
        return {
            "panel": list(astuple(slm.panel)),
            "aperture": slm.aperture and list(astuple(slm.aperture)),
            "wavelength_nm": slm.wavelength_nm,
            "ramp": list(slm.ramp),
            "response": [slm.response.level_2pi, slm.response.inverted],
            "loop": asdict(self.loop),
        }


def _recalled(values: Mapping[str, Any]) -> Slm:
    with suppress(KeyError, TypeError, ValueError):
        level, inverted = values["response"]
        return Slm(
            Panel(*values["panel"]),
            values["aperture"] and Pupil(*values["aperture"]),
            values["wavelength_nm"],
            values["ramp"],
            Response(level, bool(inverted)),
        )
    return Slm(PANELS["Holoeye PLUTO"])


def _recalled_loop(values: Any) -> LoopSettings:
    with suppress(ValueError):
        loop = TypeAdapter(LoopSettings).validate_python(values)
        if loop.known in PAPER_ABERRATIONS:
            return loop
    return LoopSettings()
