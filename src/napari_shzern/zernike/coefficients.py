"""A wavefront as Zernike coefficients that know their unit."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Floats
from napari_shzern.problems import MAX_DEGREE, InputError, require_finite, require_positive
from napari_shzern.zernike.indices import (
    Mode,
    index_mode,
    mode_count,
    mode_index,
    modes,
    require_modes,
)
from napari_shzern.zernike.polynomials import zernike_sum
from napari_shzern.zernike.units import Unit, require_unit, unit_factor


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Unit-RMS ANSI coefficients, indexed by mode: `coefficients[2, 0]` is the defocus.

    Make them with `from_modes`. They add, subtract and scale, in the unit of the first.

    Attributes
    ----------
    values
        In `unit`, in ANSI order from piston, for whole degrees.
    unit
        "um", "nm", "rad" or "waves".
    wavelength_nm
        Needed to go between lengths and phases.
    errors
        The standard error of each value, in `unit`; or None.
    unknown
        The (n, m) that could not be measured. Indexing one gives NaN, while `values` holds zero
        there, so that sums and maps leave it out.
    """

    values: Floats
    unit: Unit = "um"
    wavelength_nm: float | None = None
    errors: Floats | None = None
    unknown: frozenset[Mode] = frozenset()

    def __post_init__(self) -> None:
        try:
            values = np.asarray(self.values, dtype=float)
            errors = None if self.errors is None else np.asarray(self.errors, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(
                "Coefficients take an array of numbers; for {(n, m): value}, use from_modes."
            ) from error
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "errors", errors)
        object.__setattr__(self, "unit", require_unit(self.unit))
        if values.ndim != 1 or not values.size or values.size != mode_count(self.degree):
            raise InputError(
                f"Coefficients cover whole degrees from piston (1, 3, 6, 10, … values), but "
                f"these have the shape {values.shape}; use Coefficients.from_modes."
            )
        if errors is not None and errors.shape != values.shape:
            raise InputError("Coefficients need one error for each value, or none.")
        if self.wavelength_nm is not None:
            require_positive("wavelength", self.wavelength_nm)

    @classmethod
    def from_modes(
        cls, values: Mapping[Mode, float], unit: Unit = "um", wavelength_nm: float | None = None
    ) -> Self:
        """Coefficients from the modes that are not zero.

        Parameters
        ----------
        values
            {(n, m): value}, each the RMS that its mode adds, in `unit`.
        unit
            "um", "nm", "rad" or "waves".
        wavelength_nm
            Needed to go between lengths and phases.
        """
        if not isinstance(values, Mapping):
            raise InputError(f"from_modes takes {{(n, m): value}}, not {type(values).__name__}.")
        degree = max((n for n, _ in require_modes(values)), default=0)
        by_index = {
            mode_index(*mode): require_finite(f"coefficient of {mode}", value)
            for mode, value in values.items()
        }
        if degree > MAX_DEGREE:
            raise InputError(f"Degree {degree} is past the limit of {MAX_DEGREE}.")
        array = np.zeros(mode_count(degree))
        array[list(by_index)] = list(by_index.values())
        return cls(array, unit, wavelength_nm)

    @property
    def degree(self) -> int:
        """The highest degree held."""
        return (math.isqrt(8 * len(self.values) - 7) - 1) // 2

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The modes held, in ANSI order, without piston."""
        return modes(self.degree)[1:]

    @property
    def rms(self) -> float:
        """The wavefront's RMS about its mean, over the full disc."""
        return float(np.linalg.norm(self.values[1:]))

    def __getitem__(self, mode: Mode) -> float:
        index = self._index(mode)
        return math.nan if mode in self.unknown else float(self.values[index])

    def __iter__(self) -> Iterator[Mode]:
        return iter(self.modes)

    def items(self) -> list[tuple[Mode, float]]:
        """((n, m), value) for every mode but piston."""
        return [(mode, self[mode]) for mode in self.modes]

    def error(self, n: int, m: int) -> float:
        """The standard error of one coefficient, in `unit`; NaN where there is none.

        Parameters
        ----------
        n, m
            The radial degree, and the azimuthal order, which is negative for a sine.
        """
        index = self._index((n, m))
        if self.errors is None or (n, m) in self.unknown:
            return math.nan
        return float(self.errors[index])

    def to(self, unit: Unit, wavelength_nm: float | None = None) -> Self:
        """The same wavefront in another unit.

        Parameters
        ----------
        unit
            "um", "nm", "rad" or "waves".
        wavelength_nm
            For coefficients that hold none, or to see an optical path difference as the phase at
            another wavelength.
        """
        if unit == self.unit and wavelength_nm is None:
            return self
        if wavelength_nm is None or self.wavelength_nm in (None, wavelength_nm):
            wavelength = self.wavelength_nm if wavelength_nm is None else wavelength_nm
            scaled = self * unit_factor(self.unit, unit, wavelength)
            return replace(scaled, unit=unit, wavelength_nm=wavelength)
        return replace(self.to("um"), wavelength_nm=wavelength_nm).to(unit)

    def without(self, left_out: Iterable[Mode]) -> Self:
        """A copy in which some modes are zero.

        Parameters
        ----------
        left_out
            Their (n, m), such as [(1, 1), (1, -1)] for tilt.
        """
        indices = [mode_index(*mode) for mode in require_modes(left_out)]
        keep = ~np.isin(np.arange(len(self.values)), indices)
        errors = None if self.errors is None else np.where(keep, self.errors, 0.0)
        return replace(self, values=np.where(keep, self.values, 0.0), errors=errors)

    def resized(self, degree: int) -> Self:
        """A copy that is cut off, or filled up with zeros.

        Parameters
        ----------
        degree
            The highest radial degree of the copy.
        """
        if not isinstance(degree, Integral) or degree < 0:
            raise InputError(f"The degree must be a whole number from 0, not {degree!r}.")

        def resize(array: Floats) -> Floats:
            count = mode_count(degree)
            return np.pad(array[:count], (0, max(count - len(array), 0)))

        errors = None if self.errors is None else resize(self.errors)
        unknown = frozenset(mode for mode in self.unknown if mode[0] <= degree)
        return replace(self, values=resize(self.values), errors=errors, unknown=unknown)

    def evaluate(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The wavefront at some points, in `unit`.

        Parameters
        ----------
        x, y
            On the unit pupil, to the right and up. They broadcast against each other.
        """
        return zernike_sum(self.values, x, y)

    def __mul__(self, factor: float) -> Self:
        if not isinstance(factor, Real):
            raise InputError(f"Coefficients scale by a number, not by {type(factor).__name__}.")
        errors = None if self.errors is None else self.errors * abs(factor)
        return replace(self, values=self.values * factor, errors=errors)

    __rmul__ = __mul__

    def __neg__(self) -> Self:
        return self * -1.0

    def __add__(self, other: "Coefficients") -> "Coefficients":
        """The sum, in this one's unit. It has no errors, as the two may share their noise."""
        degree = max(self.degree, require_coefficients(other).degree)
        addend = other.to(self.unit, self.wavelength_nm)
        values = self.resized(degree).values + addend.resized(degree).values
        unknown = self.unknown | other.unknown
        return Coefficients(values, self.unit, addend.wavelength_nm, None, unknown).without(unknown)

    def __sub__(self, other: "Coefficients") -> "Coefficients":
        return self + -require_coefficients(other)

    def __repr__(self) -> str:
        largest = [int(j) for j in np.argsort(-np.abs(self.values))[:4] if self.values[j]]
        terms = "".join(f", {index_mode(j)}: {self.values[j]:.4g}" for j in largest)
        return f"<Coefficients in {self.unit} to degree {self.degree}, RMS {self.rms:.4g}{terms}>"

    def _index(self, mode: Mode) -> int:
        if not isinstance(mode, tuple) or len(mode) != 2:
            raise InputError(f"Coefficients are indexed by (n, m), such as [2, 0], not {mode!r}.")
        index = mode_index(*mode)
        if index >= len(self.values):
            raise InputError(f"These coefficients end at degree {self.degree}, so lack {mode}.")
        return index


def require_coefficients(value: object) -> Coefficients:
    """Return `value`, or say how to make coefficients."""
    if not isinstance(value, Coefficients):
        raise InputError(
            "A wavefront is given as Coefficients, such as a result's or "
            f'Coefficients.from_modes({{(2, 0): 1.5}}, "rad"), not as {type(value).__name__}.'
        )
    return value
