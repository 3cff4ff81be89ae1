"""How a device turns grey levels into phase, and so how phase becomes grey levels."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from napari_shzern.arrays import Floats
from napari_shzern.problems import Caution, InputError, require_finite
from napari_shzern.slm.panel import GreyLevels

LEVELS = 256
MAX_LEVEL_2PI = 4096

# Rounding error must not drop a phase that lies exactly on a level to the one below.
_NUDGE_WAVES = 1e-9
# A measured table is inverted on this many steps of a wave, far finer than the levels.
_TABLE_STEPS = 8192
_FULL_STROKE = 0.98
_FEW_LEVELS = 64
_WHOLE = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class Response:
    """By default, grey level = floor(`level_2pi` × (phase mod 2π) / 2π).

    Attributes
    ----------
    level_2pi
        The grey level of one wave.
    inverted
        For a device on which more phase takes a lower level.
    phase_table
        Measured rows of (grey level, phase in radians), which take the place of `level_2pi`. Phase
        that falls along it reverses the sign.
    flatness_rad
        The maker's wrapped correction for every pixel, which counts along rising grey levels
        whatever the sign.
    lookup
        The level to send for each of the 256, applied last.
    """

    level_2pi: float = float(LEVELS)
    inverted: bool = False
    phase_table: Floats | None = None
    flatness_rad: Floats | None = None
    lookup: GreyLevels | None = None

    def __post_init__(self) -> None:
        level = require_finite("2π grey level", self.level_2pi)
        if not 2 <= level <= MAX_LEVEL_2PI:
            raise InputError(f"The 2π grey level must be from 2 to {MAX_LEVEL_2PI}, not {level:g}.")
        object.__setattr__(self, "level_2pi", level)
        for name, check in (
            ("phase_table", _checked_table),
            ("flatness_rad", _checked_flatness),
            ("lookup", _checked_lookup),
        ):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(getattr(self, name)))

    @property
    def sign(self) -> int:
        """1 where more phase takes a higher grey level, and −1 where it takes a lower one."""
        table = self.phase_table
        falling = table is not None and bool(table[-1, 1] < table[0, 1])
        return -1 if self.inverted != falling else 1

    @property
    def stroke_waves(self) -> float:
        """The phase that the grey levels span."""
        if self.phase_table is None:
            return LEVELS / self.level_2pi
        return float(np.ptp(self.phase_table[:, 1])) / math.tau

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """What keeps this device from showing every phase."""
        found = []
        if self.stroke_waves < _FULL_STROKE:
            message = (
                f"The grey levels span only {self.stroke_waves:.2f} of a wave, so some phases "
                "cannot be shown; use a ramp and an iris, or raise the SLM's voltage range."
            )
            found.append(Caution("short_stroke", message))
        count = len(np.unique(self._levels))
        if self.lookup is not None and count < _FEW_LEVELS:
            message = (
                f"The lookup table leaves {count} distinct 8-bit levels for a wave; "
                "leave it out if the maker's driver can apply it."
            )
            found.append(Caution("coarse_lookup_table", message))
        return tuple(found)

    def grey_levels(self, phase_rad: Floats, window: tuple[slice, slice] = _WHOLE) -> GreyLevels:
        """The levels for a phase.

        Parameters
        ----------
        phase_rad
            Unwrapped, and covering the window.
        window
            Slices of the panel's rows and columns; by default all of them.
        """
        waves = phase_rad * (self.sign / math.tau)
        if self.flatness_rad is not None:
            waves += self.flatness_rad[window] * (1 / math.tau)
        waves += _NUDGE_WAVES
        waves -= np.floor(waves)
        waves *= self.level_2pi if self.phase_table is None else _TABLE_STEPS
        return np.take(self._levels, waves.astype(np.intp), mode="clip")

    def blank(self, shape: tuple[int, int]) -> GreyLevels:
        """A new pattern of zero phase, which still holds the flatness map.

        Parameters
        ----------
        shape
            The panel's (rows, columns).
        """
        if self.flatness_rad is None:
            return np.full(shape, self._levels[0])
        return self._flatness_levels.copy()

    def map_steps_rad(self, window: tuple[slice, slice]) -> tuple[Floats, Floats] | None:
        """The flatness map's steps down and across a window. It is wrapped, so they are too.

        Parameters
        ----------
        window
            Slices of the panel's rows and columns.
        """
        if self.flatness_rad is None:
            return None
        rows, cols = window
        down, across = self._map_steps_rad
        return down[rows.start : rows.stop - 1, cols], across[rows, cols.start : cols.stop - 1]

    @cached_property
    def _map_steps_rad(self) -> list[Floats]:
        steps = (np.diff(np.asarray(self.flatness_rad), axis=axis) for axis in (0, 1))
        return [wrapped(self.sign * step).astype(np.float32) for step in steps]

    @cached_property
    def _flatness_levels(self) -> GreyLevels:
        return self.grey_levels(np.zeros_like(self.flatness_rad))

    @cached_property
    def _levels(self) -> GreyLevels:
        """The level to send for each equal step of one wave."""
        if self.phase_table is None:
            levels = np.arange(math.ceil(self.level_2pi), dtype=float)
            waves = levels / self.level_2pi
        else:
            waves = np.arange(_TABLE_STEPS) / _TABLE_STEPS
            grey, phase = self.phase_table.T
            # Where the phase stands still, the last such level is where it sets off again.
            levels = np.interp(waves * math.tau, np.abs(phase - phase[0]), grey)
        # A phase out of reach takes the nearer end, and the lowest level is also a whole wave.
        levels[waves > (1 + self.stroke_waves) / 2] = levels[0]
        sent = np.minimum(levels, LEVELS - 1).astype(np.uint8)
        return np.asarray(sent if self.lookup is None else self.lookup[sent])


def wrapped(phase_rad: Floats) -> Floats:
    """The same phase within ±π."""
    return np.asarray(phase_rad - math.tau * np.rint(phase_rad / math.tau))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {name} must be an array of numbers.") from error
    if not np.isfinite(array).all():
        raise InputError(f"The {name} holds a value that is not a finite number.")
    return array


def _checked_flatness(values: ArrayLike) -> Floats:
    flatness = _numbers("flatness map", values)
    if flatness.ndim != 2:
        raise InputError(f"The flatness map must be one image, not of shape {flatness.shape}.")
    return flatness


def _checked_lookup(values: ArrayLike) -> GreyLevels:
    lookup = _numbers("lookup table", values)
    if lookup.shape != (LEVELS,) or not np.isin(lookup, np.arange(LEVELS)).all():
        raise InputError("A lookup table holds 256 whole grey levels, each from 0 to 255.")
    return lookup.astype(np.uint8)


def _checked_table(values: ArrayLike) -> Floats:
    """Sorted by level, unwrapped, and with the noise that makes it turn back ironed out."""
    table = _numbers("phase table", values)
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 2:
        raise InputError("A phase table needs two or more rows of grey level and phase.")
    grey, phase = table[np.argsort(table[:, 0])].T
    if grey[0] < 0 or grey[-1] > LEVELS:
        raise InputError(
            f"The phase table's grey levels run from {grey[0]:g} to {grey[-1]:g}, "
            "but the panel's run from 0 to 255."
        )
    if not np.diff(grey).all():
        repeated = grey[1:][np.diff(grey) == 0][0]
        raise InputError(f"The phase table gives grey level {repeated:g} more than once.")
    for candidate in (phase, np.unwrap(phase)):
        rising = bool(candidate[-1] > candidate[0])
        steady = isotonic_regression(candidate, increasing=rising).x
        if np.abs(steady - candidate).max() < 0.05 * np.ptp(steady):
            return np.column_stack([grey, steady])
    raise InputError("The phase in the table must rise or fall steadily with the grey level.")
