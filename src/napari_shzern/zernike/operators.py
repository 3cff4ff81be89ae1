"""Constant matrices between real ANSI coefficients: the gradient, and Janssen's way back."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from napari_shzern.arrays import Complexes, Floats
from napari_shzern.zernike.indices import mode_count, mode_index, modes
from napari_shzern.zernike.polynomials import rms_scale


@cache
def gradient_matrices(degree: int) -> tuple[Floats, Floats]:
    """(Dx, Dy): coefficients up to `degree` to those of ∂/∂x and ∂/∂y, up to `degree` − 1."""
    raising, lowering = np.zeros((2, mode_count(degree - 1), mode_count(degree)))
    for j, (n, m) in enumerate(modes(degree)):
        for lower in range(n - 1, -1, -2):
            for matrix, order in ((raising, m + 1), (lowering, m - 1)):
                if abs(order) <= lower:
                    matrix[mode_index(lower, order), j] = 2 * (lower + 1)
    return (
        _between_real_modes((raising + lowering) / 2, degree, degree - 1),
        _between_real_modes((raising - lowering) / 2j, degree, degree - 1),
    )


@cache
def pupil_matrices(degree: int) -> Floats:
    """(3, modes, modes): how coefficients change as the pupil moves down, right, and grows.

    Each is for a change of one radius. Growth gives ρ·∂W/∂ρ, and ρR′[n] = n·R[n] + Σ 2(k + 1)·R[k]
    over the lower k.
    """
    along_x, along_y = gradient_matrices(degree)
    changes = np.zeros((3, mode_count(degree), mode_count(degree)))
    changes[:2, : len(along_x)] = -along_y, along_x
    for j, (n, m) in enumerate(modes(degree)):
        for k in range(abs(m), n + 1, 2):
            factor = n if k == n else 2 * k + 2
            changes[2, mode_index(k, m), j] = factor * rms_scale(n, m) / rms_scale(k, m)
    changes.flags.writeable = False
    return changes


@cache
def janssen_matrices(degree: int) -> tuple[Floats, Floats]:
    """(Jx, Jy) with a = Jx·bx + Jy·by, by the four-term rule of Janssen (2014).

    bx and by are the coefficients of the two slopes up to `degree` + 1, and a are the
    wavefront's up to `degree`.
    """
    plus, minus = np.zeros((2, mode_count(degree), mode_count(degree + 1)))
    for j, (n, m) in enumerate(modes(degree)[1:], start=1):
        for upper, sign in ((n, 1), (n + 2, -1)):
            weight = sign * (1 + (upper == abs(m))) / (4 * upper)
            for matrix, order in ((plus, m + 1), (minus, m - 1)):
                if abs(order) <= upper - 1:
                    matrix[j, mode_index(upper - 1, order)] = weight
    return (
        _between_real_modes(plus + minus, degree + 1, degree),
        _between_real_modes(1j * (plus - minus), degree + 1, degree),
    )


def _between_real_modes(operator: NDArray[Any], source_degree: int, target_degree: int) -> Floats:
    real = np.linalg.solve(_to_complex(target_degree), operator @ _to_complex(source_degree)).real
    real = np.ascontiguousarray(real)
    real.flags.writeable = False
    return real


def _to_complex(degree: int) -> Complexes:
    """The matrix from real ANSI coefficients to those of the complex polynomials."""
    matrix = np.zeros((mode_count(degree),) * 2, dtype=complex)
    for j, (n, m) in enumerate(modes(degree)):
        half = rms_scale(n, m) / 2 * (1 if m >= 0 else -1j)
        matrix[mode_index(n, abs(m)), j] += half
        matrix[mode_index(n, -abs(m)), j] += np.conj(half)
    return matrix
