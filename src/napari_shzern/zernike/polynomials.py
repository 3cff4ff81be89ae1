"""Zernike polynomials at points (x, y) of the unit pupil, with y up.

Everything is w^m · P(0, m)(2|w|² − 1) with w = x + iy, by recurrence: the factorial series
loses all accuracy at high degree.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from napari_shzern.arrays import Complexes, Floats
from napari_shzern.zernike.indices import mode_count, mode_index, modes, require_mode


def rms_scale(n: int, m: int) -> float:
    """The factor that takes a mode from unit amplitude to unit RMS."""
    return math.sqrt((n + 1) * (2 if m else 1))


def jacobi_step(k: int, alpha: int, beta: int) -> tuple[float, float, float]:
    """(a, b, c) with P[k] = (a·t + b)·P[k−1] − c·P[k−2], for P(alpha, beta) and k ≥ 1."""
    if k == 1:
        return (alpha + beta + 2) / 2, (alpha - beta) / 2, 0.0
    n = 2 * k + alpha + beta
    divisor = 2 * k * (k + alpha + beta) * (n - 2)
    return (
        (n - 1) * n * (n - 2) / divisor,
        (n - 1) * (alpha**2 - beta**2) / divisor,
        2 * (k + alpha - 1) * (k + beta - 1) * n / divisor,
    )


def jacobi_series(order: int, degree: int, t: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield (n, P(0, order)(t)) for n = order, order + 2, … up to `degree`."""
    before, current = np.zeros_like(t), np.ones_like(t)
    for k, n in enumerate(range(order, degree + 1, 2)):
        if k:
            a, b, c = jacobi_step(k, 0, order)
            before, current = current, (a * t + b) * current - c * before
        yield n, current


def complex_zernike(n: int, m: int, x: ArrayLike, y: ArrayLike) -> Complexes:
    """R[n, |m|](ρ)·exp(imθ), of unit amplitude, as in Janssen (2014)."""
    require_mode(n, m)
    w, t = _arguments(x, y)
    *_, (_, radial) = jacobi_series(abs(m), n, t)
    return np.asarray(radial * (w if m >= 0 else w.conj()) ** abs(m))


def zernike(n: int, m: int, x: ArrayLike, y: ArrayLike) -> Floats:
    """The real ANSI mode: unit RMS, cosine for m ≥ 0 and sine for m < 0."""
    value = complex_zernike(n, abs(m), x, y)
    return rms_scale(n, m) * (value.real if m >= 0 else value.imag)


def zernike_basis(degree: int, x: ArrayLike, y: ArrayLike) -> Floats:
    """Every real mode up to `degree`, along a new last axis in ANSI order from piston."""
    w, t = _arguments(x, y)
    basis = np.empty((mode_count(degree), *w.shape))
    power = np.ones_like(w)
    for order in range(degree + 1):
        for n, radial in jacobi_series(order, degree, t):
            scaled = rms_scale(n, order) * radial
            basis[mode_index(n, order)] = scaled * power.real
            if order:
                basis[mode_index(n, -order)] = scaled * power.imag
        power = power * w
    return np.moveaxis(basis, 0, -1)


def zernike_sum(values: Floats, x: ArrayLike, y: ArrayLike) -> Floats:
    """Σ values[j]·Z[j](x, y) in ANSI order from piston, holding no array for each mode."""
    w, t = _arguments(x, y)
    total = np.zeros(w.shape)
    listed = modes(math.isqrt(2 * len(values)))
    present = {listed[j]: float(values[j]) for j in np.flatnonzero(values)}
    for order in sorted({abs(m) for _, m in present}):
        top = max(n for n, m in present if abs(m) == order)
        power = w**order
        for n, radial in jacobi_series(order, top, t):
            for m, angular in ((order, power.real), (-order, power.imag))[: 2 if order else 1]:
                if (n, m) in present:
                    total += present[n, m] * rms_scale(n, m) * radial * angular
    return total


def _arguments(x: ArrayLike, y: ArrayLike) -> tuple[Complexes, Floats]:
    w = np.asarray(np.asarray(x, dtype=float) + 1j * np.asarray(y, dtype=float))
    return w, np.asarray(2 * (w.real**2 + w.imag**2) - 1)
