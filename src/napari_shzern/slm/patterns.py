"""An SLM's settings, and the patterns that follow from them."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from napari_shzern.arrays import Mask
from napari_shzern.geometry import Pupil
from napari_shzern.problems import Caution, InputError, require_finite, require_positive
from napari_shzern.slm.aliasing import find_aliasing
from napari_shzern.slm.apertures import axes_of, moved, overhang_px
from napari_shzern.slm.panel import GreyLevels, Panel
from napari_shzern.slm.relay import Registration
from napari_shzern.slm.response import Response
from napari_shzern.slm.traits import Traits
from napari_shzern.zernike import Coefficients, interpolate_grid, require_coefficients

# Past this, double precision no longer holds a phase to a grey level.
_MAX_PHASE_RAD = 1e9
# Rows worked on at a time, so that the temporaries stay in the processor's cache.
_BAND_ROWS = 64
# An aperture that was put on the beam's edge is drawn this much wider, as that edge may be soft.
_FOUND_REACH = 1.08


@dataclass(frozen=True, eq=False)
class Pattern:
    """The 8-bit levels to send, indexed (row, column), and where they are too steep."""

    grey: GreyLevels
    aliased: Mask
    max_step_rad: float
    warnings: tuple[Caution, ...] = ()

    @property
    def aliased_pixels(self) -> int:
        """How many pixels differ from a neighbour by more than π/2."""
        return int(np.count_nonzero(self.aliased))


@dataclass(frozen=True, eq=False)
class Flat:
    """The correction that flattens a beam, in the SLM's axes, and the aperture it was found on."""

    coefficients: Coefficients
    aperture: Pupil


@dataclass(frozen=True, eq=False)
class Slm:
    """A spatial light modulator as it is set up.

    Attributes
    ----------
    panel
        Its pixels.
    aperture
        In the panel's pixels; by default the largest disc that fits.
    wavelength_nm
        Needed for coefficients that are lengths.
    ramp
        (x, y) in cycles a pixel, with y up. Its phase is zero at the aperture's centre.
    response
        How phase becomes grey levels.
    flat
        The correction that `flatten` found.
    registration, traits
        What `calibrate_slm` found.
    """

    panel: Panel
    aperture: Pupil | None = None
    wavelength_nm: float | None = None
    ramp: tuple[float, float] = (0.0, 0.0)
    response: Response = field(default_factory=Response)
    flat: Flat | None = None
    registration: Registration | None = None
    traits: Traits | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.panel, Panel):
            raise InputError(f"The panel must be a Panel(width, height), not {self.panel!r}.")
        if not isinstance(self.aperture, Pupil | None):
            raise InputError(
                f"The aperture must be a Pupil(row, col, radius), not {self.aperture!r}."
            )
        if not isinstance(self.response, Response):
            raise InputError(f"The response must be a Response(level_2pi), not {self.response!r}.")
        if not isinstance(self.flat, Flat | None) or not isinstance(
            self.registration, Registration | None
        ):
            raise InputError("A flat and a registration are those of another Slm, or None.")
        if not isinstance(self.traits, Traits | None):
            raise InputError("The traits are those of a calibrated Slm, or None.")
        if self.wavelength_nm is not None:
            require_positive("wavelength", self.wavelength_nm)
        try:
            x, y = self.ramp
        except (TypeError, ValueError) as error:
            raise InputError(f"The ramp is (x, y) in cycles a pixel, not {self.ramp!r}.") from error
        object.__setattr__(self, "ramp", (require_finite("ramp", x), require_finite("ramp", y)))
        if self.response.flatness_rad is not None:
            self.panel.require_fit("The flatness map", self.response.flatness_rad.shape)

    @property
    def disc(self) -> Pupil:
        """The aperture in use."""
        return self.aperture or self.panel.largest_aperture

    @property
    def aperture_is_own(self) -> bool:
        """Whether the user set the aperture, and not a calibration."""
        return self.aperture not in (None, (self.traits.aperture if self.traits else None))

    @property
    def table_is_own(self) -> bool:
        """Whether the user gave the phase table, and not a calibration."""
        table, curve = self.response.phase_table, (self.traits.curve if self.traits else None)
        if table is None or curve is None or table.shape != curve.shape:
            return table is not None
        return not np.allclose(table, curve)

    @property
    def behind_iris(self) -> bool:
        """Whether only the ramp's first order goes on, as is assumed until it is measured."""
        return any(self.ramp) and (self.traits is None or self.traits.iris is not False)

    @property
    def drawn(self) -> Pupil:
        """The disc that a pattern covers."""
        if self.aperture is None or self.aperture_is_own:
            return self.disc
        return replace(self.disc, radius=_FOUND_REACH * self.disc.radius)

    @property
    def correction_rad(self) -> Coefficients:
        """The flat as modes of the aperture in use; it stays put when the aperture moves."""
        if self.flat is None:
            return self.in_radians(None)
        return moved(self.in_radians(self.flat.coefficients), self.flat.aperture, self.disc)

    def in_radians(self, coefficients: Coefficients | None) -> Coefficients:
        """These coefficients as phase at the wavelength in use.

        Parameters
        ----------
        coefficients
            In any unit; None gives zero.
        """
        if coefficients is None:
            return Coefficients.from_modes({}, "rad", self.wavelength_nm)
        return require_coefficients(coefficients).to("rad", self.wavelength_nm)

    def with_response(self, response: Response) -> Self:
        """A copy with another response. Should the sign change, flat and registration follow.

        Parameters
        ----------
        response
            The one to use from now on.
        """
        flat, registration = self.flat, self.registration
        if response.sign != self.response.sign:
            flat = flat and replace(flat, coefficients=-flat.coefficients)
            registration = registration and replace(registration, sign=-registration.sign)
        return replace(self, response=response, flat=flat, registration=registration)

    def uncalibrated(self) -> Self:
        """A copy with the user's own settings alone: no flat, and nothing that was measured."""
        response = self.response
        if response.phase_table is not None and not self.table_is_own:
            response = replace(response, phase_table=None, inverted=response.sign < 0)
        aperture = self.aperture if self.aperture_is_own else None
        return type(self)(self.panel, aperture, self.wavelength_nm, self.ramp, response)

    def pattern(self, coefficients: Coefficients | None = None) -> Pattern:
        """(flat + `coefficients` + ramp) mod 2π on the aperture, as grey levels.

        Outside the aperture the phase is zero, so that light there stays in the zeroth order.
        The maker's flatness map belongs to the device, and covers the whole panel.

        Parameters
        ----------
        coefficients
            Modes of the aperture, in the SLM's axes and any unit.
        """
        phase = self.correction_rad + self.in_radians(coefficients) + self._ramp_rad()
        if not np.abs(phase.values).max() < _MAX_PHASE_RAD:
            raise InputError(
                "The pattern's phase is too large to compute; check the coefficients' unit, "
                "the ramp and the aperture."
            )
        disc, response = self.disc, self.response
        rows, cols = window = self._window()
        x, y = axes_of(disc, window)
        whole = interpolate_grid(phase, x, y)
        grey = response.blank(self.panel.shape)
        aliased = np.zeros(self.panel.shape, bool)
        max_step, lit, reach = 0.0, False, self.drawn.radius / disc.radius
        for start in range(0, len(y), _BAND_ROWS):
            # Bands share a row, so that the steps between them are seen.
            stop = min(start + _BAND_ROWS + 1, len(y))
            band = (slice(rows.start + start, rows.start + stop), cols)
            radius2 = np.add.outer(y[start:stop] ** 2, x**2)
            inside = (radius2 <= reach**2) & (radius2 >= disc.obscuration**2)
            lit = lit or bool(inside.any())
            np.copyto(grey[band], response.grey_levels(whole[start:stop], band), where=inside)
            inside &= radius2 <= 1
            steep, step = find_aliasing(whole[start:stop], inside, response.map_steps_rad(band))
            aliased[band] |= steep
            max_step = max(max_step, step)
        if not lit:
            raise InputError(f"The aperture holds no pixel of the {self.panel} panel.")
        return Pattern(grey, aliased, max_step, self._warnings(aliased, max_step))

    def _ramp_rad(self) -> Coefficients:
        # A unit tilt is 2x, or 2y, on the unit aperture.
        x, y = (math.pi * cycles * self.disc.radius for cycles in self.ramp)
        return Coefficients(np.array([0.0, y, x]), "rad")

    def _window(self) -> tuple[slice, slice]:
        """The rows and columns of the panel that the aperture spans."""
        disc = self.drawn
        rows, cols = (
            slice(
                min(max(math.ceil(centre - disc.radius), 0), size),
                min(max(math.floor(centre + disc.radius) + 1, 0), size),
            )
            for centre, size in zip((disc.row, disc.col), self.panel.shape, strict=True)
        )
        return rows, cols

    def _warnings(self, aliased: Mask, max_step_rad: float) -> tuple[Caution, ...]:
        found = []
        if count := np.count_nonzero(aliased):
            message = (
                f"{count} pixels differ from a neighbour by more than π/2, up to "
                f"{max_step_rad / math.pi:.2f}π; reduce the ramp or the coefficients."
            )
            found.append(Caution("aliased", message))
        disc, (height, width) = self.disc, self.panel.shape
        if min(disc.row, disc.col, height - 1 - disc.row, width - 1 - disc.col) + 1 < disc.radius:
            what, remedy = "aperture", "move it or make it smaller"
            if not self.aperture_is_own:
                what, remedy = "beam", "centre it on the panel or narrow it, and calibrate again"
            message = f"The {what} reaches past the panel's edge; {remedy}."
            found.append(Caution("aperture_clipped", message))
        if self.flat is not None:
            known = self.flat.aperture
            # Where the beam has no light, the flat does not matter.
            beam = self.registration.beam if self.registration else None
            lit = (disc, beam) if beam else (disc,)
            hole = max(each.radius * each.obscuration for each in lit)
            if min(overhang_px(each, known) for each in lit) > 0.02 * known.radius or (
                hole < 0.98 * known.radius * known.obscuration
            ):
                message = (
                    "The aperture reaches past the one that was flattened, where the flat is "
                    "only extrapolated; flatten again."
                )
                found.append(Caution("flat_extrapolated", message))
        if self.traits is not None:
            found += self.traits.changes(self.wavelength_nm, self.response.lookup)
        return (*found, *self.response.warnings)
