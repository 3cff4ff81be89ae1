"""Fresnel propagation of one coherent field from a lenslet array to the chip.

Lengths are in camera pixels. The whole array is propagated at once, so neighbouring spots
interfere and a spot is free to leave its cell.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from napari_shzern.arrays import Complexes, Floats, Ints
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.problems import InputError

# Radians at points (x, y) of the unit pupil, y up. It is called several times, on flat arrays.
# The field is exp(i × the value), so an imaginary part of −ln(amplitude) dims the light.
PhaseFunction = Callable[[Floats, Floats], ArrayLike]
# Flat indices in the grid, x, y and the field there.
_Chunk = tuple[Ints, Floats, Floats, Complexes]

_MIN_SAMPLES_PER_PITCH = 16
_MAX_SAMPLES = 50_000_000
_CHUNK = 32_768  # points at a time, so that the temporaries stay in the processor's cache


@dataclass(frozen=True)
class Optics:
    """All that shapes the light on the chip. `fresnel_px2` is wavelength × focal length."""

    shape: tuple[int, int]
    lattice: Lattice
    pupil: Pupil
    fresnel_px2: float
    beam_waist: float | None
    dead_lenslets: tuple[tuple[int, int], ...]
    blur_px: float
    power: float = 1.0  # of the lenslets, over that which focuses on the chip
    opening: float | None = None  # the diameter of each lenslet's mask, in pitches


@dataclass(frozen=True)
class _Grid:
    """Samples that cover `size_px` pixels from `corner_px`, and are lit `margin_px` inside that."""

    corner_px: tuple[int, int]
    size_px: tuple[int, int]
    margin_px: int
    oversampling: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.size_px[0] * self.oversampling, self.size_px[1] * self.oversampling

    def coordinates(self, axis: int) -> Floats:
        steps = np.arange(self.shape[axis]) + 0.5
        return self.corner_px[axis] - 0.5 + steps / self.oversampling

    def frequencies(self, axis: int) -> Floats:
        return np.fft.fftfreq(self.shape[axis], 1 / self.oversampling)


def intensity_on_chip(optics: Optics, phase_rad: PhaseFunction) -> Floats:
    """The light in each pixel, scaled so that a fully lit, unaberrated spot peaks near 1."""
    chip = np.zeros(optics.shape)
    grid = _choose_grid(optics, phase_rad)
    if grid is None:
        return chip
    field = np.zeros(grid.shape, np.complex64)
    for where, x, y, transmitted in _behind_lenslets(optics, grid):
        phase = _evaluate(phase_rad, x, y)
        if np.iscomplexobj(phase):
            transmitted = transmitted * np.exp(-phase.imag)
        field.ravel()[where] = transmitted * _phasor(phase.real)

    spectrum = fft.fft2(field, overwrite_x=True)
    down, across = (
        _phasor(-math.pi * optics.fresnel_px2 * grid.frequencies(axis) ** 2) for axis in (0, 1)
    )
    spectrum *= down[:, None]
    spectrum *= across
    pixels = _integrate_pixels(np.abs(fft.ifft2(spectrum, overwrite_x=True)) ** 2, optics, grid)

    start = np.maximum(grid.corner_px, 0)
    stop = np.minimum(np.add(grid.corner_px, grid.size_px), optics.shape)
    inside = tuple(map(slice, start - grid.corner_px, stop - grid.corner_px))
    chip[tuple(map(slice, start, stop))] = pixels[inside] / _ideal_peak(optics)
    return chip


def _choose_grid(optics: Optics, phase_rad: PhaseFunction) -> _Grid | None:
    """A grid fine enough for the steepest light, with room for it not to wrap round.

    Light of ν cycles a pixel lands ν·λf pixels aside, so the finer the grid, the further it
    carries light. Returns None where no light reaches the chip.
    """
    pitch, fresnel, pupil = optics.lattice.pitch_px, optics.fresnel_px2, optics.pupil
    # From a lenslet's corner to its focus, and on past the spot's first diffraction rings.
    reach = pitch + 6 * fresnel / pitch
    coarsest = max(2 * reach / fresnel, _MIN_SAMPLES_PER_PITCH / pitch, 1.0)
    reach += 1.25 * fresnel * _steepest_slope(pupil, phase_rad, 1 / coarsest) / math.tau
    oversampling = math.ceil(max(2 * reach / fresnel, coarsest))

    margin = math.ceil(reach + 3 * optics.blur_px)
    centre = np.array([pupil.row, pupil.col])
    start = np.maximum(np.floor(centre - pupil.radius) - 1, -margin)
    stop = np.minimum(np.ceil(centre + pupil.radius) + 2, np.add(optics.shape, margin))
    if np.any(stop <= start):
        return None
    extent = stop - start + 2 * margin
    if extent.prod() * oversampling**2 > _MAX_SAMPLES:
        raise InputError(
            f"Simulating this takes over {_MAX_SAMPLES // 10**6} million samples of the field; "
            "use a weaker aberration or a smaller pupil."
        )
    rows, cols = (fft.next_fast_len(int(length)) for length in extent)
    return _Grid(
        (int(start[0]) - margin, int(start[1]) - margin), (rows, cols), margin, oversampling
    )


def _steepest_slope(pupil: Pupil, phase_rad: PhaseFunction, sample_px: float) -> float:
    """In radians a pixel, along either axis, of a phase that may be wrapped or pixelated."""
    # A sunflower spiral covers the pupil evenly, and falls in step with no pixel grid.
    turn = np.arange(4000)
    radius = np.sqrt(np.linspace(pupil.obscuration**2, 1, len(turn)))
    x, y = radius * np.cos(2.39996 * turn), radius * np.sin(2.39996 * turn)
    here = _evaluate(phase_rad, x, y).real
    slopes = []
    # The short step cannot alias, and the long one spans the stairs of a pixelated phase.
    for step_px in (sample_px / 1000, sample_px):
        step = step_px / pupil.radius
        for dx, dy in ((step, 0.0), (0.0, step)):
            there = _evaluate(phase_rad, x - np.sign(x) * dx, y - np.sign(y) * dy).real
            change = (there - here + math.pi) % math.tau - math.pi
            slopes.append(np.quantile(np.abs(change), 0.99) / step_px)
    return float(max(slopes))


@lru_cache(maxsize=2)
def _behind_lenslets(optics: Optics, grid: _Grid) -> list[_Chunk]:
    """A flat beam just past the array, at the samples that are lit."""
    pupil, border = optics.pupil, grid.margin_px * grid.oversampling
    rows, cols = grid.coordinates(0), grid.coordinates(1)
    lit = np.zeros(grid.shape, bool)
    lit[border:-border, border:-border] = True
    lit &= np.add.outer((rows - pupil.row) ** 2, (cols - pupil.col) ** 2) < (pupil.radius + 1) ** 2
    everywhere = np.flatnonzero(lit)
    dead = [complex(*indices) for indices in optics.dead_lenslets]

    chunks: list[_Chunk] = []
    for start in range(0, len(everywhere), _CHUNK):
        where = everywhere[start : start + _CHUNK]
        points = np.column_stack([rows[where // len(cols)], cols[where % len(cols)]])
        x, y = np.ascontiguousarray(pupil.to_unit(points).T)
        lenslet, distance2 = _nearest_lenslet(optics.lattice, points)
        amplitude = _amplitude(optics, np.hypot(x, y), grid) * ~np.isin(lenslet, dead)
        if optics.opening is not None:
            depth = optics.opening * optics.lattice.pitch_px / 2 - np.sqrt(distance2)
            amplitude *= np.clip(depth * grid.oversampling + 0.5, 0, 1)
        lens = _phasor(-math.pi * optics.power * distance2 / optics.fresnel_px2)
        field = amplitude.astype(np.float32) * lens
        chunks.append((where, x, y, field))
    return chunks


def _amplitude(optics: Optics, radius: Floats, grid: _Grid) -> Floats:
    # A sample on an edge passes the share of it that is lit, so the rim has no stairs.
    samples = optics.pupil.radius * grid.oversampling
    amplitude = np.clip((1 - radius) * samples + 0.5, 0, 1)
    if optics.pupil.obscuration:
        amplitude *= np.clip((radius - optics.pupil.obscuration) * samples + 0.5, 0, 1)
    if optics.beam_waist is not None:
        amplitude *= np.exp(-((radius / optics.beam_waist) ** 2))
    return np.asarray(amplitude)


def _nearest_lenslet(lattice: Lattice, points_px: Floats) -> tuple[Complexes, Floats]:
    """For each point, that lenslet's two indices as one complex number, and the distance²."""
    first, second = ((points_px - lattice.origin_px) @ np.linalg.inv(lattice.basis_px)).T
    skew = 2 * math.cos(math.tau / lattice.sides)
    low_first, low_second = np.floor(first), np.floor(second)
    nearest, least = np.zeros(len(first), complex), np.full(len(first), np.inf)
    for i in (low_first, low_first + 1):
        for j in (low_second, low_second + 1):
            u, v = first - i, second - j
            distance2 = u * u + v * v + skew * u * v
            nearest = np.where(distance2 < least, i + 1j * j, nearest)
            least = np.minimum(least, distance2)
    return nearest, least * lattice.pitch_px**2


def _integrate_pixels(intensity: Floats, optics: Optics, grid: _Grid) -> Floats:
    """Blur the intensity, and average it over each pixel's area."""
    spectrum = fft.rfft2(intensity)
    down, across = (
        _smoothing(grid.frequencies(axis), 1 / grid.oversampling, optics.blur_px) for axis in (0, 1)
    )
    spectrum *= down[:, None].astype(np.float32)
    spectrum *= across[: spectrum.shape[1]].astype(np.float32)
    smooth = fft.irfft2(spectrum, grid.shape, overwrite_x=True)
    step = grid.oversampling
    lines = sum(smooth[start::step] for start in range(step))
    pixels = sum(np.asarray(lines)[:, start::step] for start in range(step))
    return np.asarray(np.maximum(pixels, 0) / step**2)


def _smoothing(frequencies: Floats, box_px: float, blur_px: float) -> Floats:
    """The transfer function of a box and a Gaussian, along one axis."""
    gaussian = np.exp(-2 * (math.pi * blur_px * frequencies) ** 2)
    return np.asarray(np.sinc(frequencies * box_px) * gaussian)


def _ideal_peak(optics: Optics) -> float:
    """The brightest pixel under a square lenslet of the same area, from its transfer function."""
    area = optics.lattice.cell_area_px
    if optics.opening is not None:
        area = min(area, math.pi * (optics.opening * optics.lattice.pitch_px / 2) ** 2)
    cutoff = math.sqrt(area) / optics.fresnel_px2
    fraction = np.linspace(-1, 1, 2001)
    transfer = (1 - np.abs(fraction)) * _smoothing(fraction * cutoff, 1.0, optics.blur_px)
    return area * float(np.trapezoid(transfer, fraction * cutoff)) ** 2


def _evaluate(phase_rad: PhaseFunction, x: Floats, y: Floats) -> NDArray[Any]:
    phase = np.broadcast_to(np.add(phase_rad(x, y), 0.0), x.shape)
    if not np.isfinite(phase).all():
        raise InputError("The phase to simulate must be finite over the pupil and at its rim.")
    return phase


def _phasor(phase: Floats) -> Complexes:
    # Wrapped first, single precision is ample and several times faster.
    wrapped = (phase - math.tau * np.rint(phase / math.tau)).astype(np.float32)
    phasor = np.empty(wrapped.shape, np.complex64)
    phasor.real, phasor.imag = np.cos(wrapped), np.sin(wrapped)
    return phasor
