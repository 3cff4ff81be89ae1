"""Numbering a frame's spots along the axes of its reference."""

from itertools import product

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.geometry import Lattice, LatticeKind, fit_affine, fit_lattice
from napari_shzern.problems import InputError

_LARGEST_STRAIN = 0.35
# A lattice that is strained this much passes for another, unless it is also known not to be turned.
_PLAIN_STRAIN, _SMALL_TURN_RAD = 0.12, 0.06
_EVERY = np.reshape(list(product(range(-2, 3), repeat=4)), (-1, 2, 2))
_CHANGES = _EVERY[np.rint(np.linalg.det(_EVERY)) == 1]


def number_like(kind: LatticeKind, indices: Ints, positions_px: Floats, wanted: Lattice) -> Ints:
    """The indices along the steps of `wanted`, whatever kind the spots seemed to form.

    A wavefront strains a lattice, and never turns it: a sheared square lattice looks hexagonal.
    """
    steps = _CHANGES @ fit_affine(indices, positions_px)[:2]
    (a, b), (c, d) = np.moveaxis(np.linalg.inv(wanted.basis_px) @ steps, 0, -1)
    turns = np.abs(np.arctan2(b - c, a + d))
    strains = np.abs(np.hypot(a + d, b - c) / 2 - 1) + np.hypot(a - d, b + c) / 2
    shears = np.hypot(a - d, b + c) / 2
    possible = (strains < _LARGEST_STRAIN) & ((shears < _PLAIN_STRAIN) | (turns < _SMALL_TURN_RAD))
    if not possible.any():
        pitch = fit_lattice(kind, indices, positions_px, np.ones(len(indices))).pitch_px
        raise InputError(
            f"The frame has a {kind} lattice of pitch {pitch:.1f} px, but the reference a "
            f"{wanted.kind} one of {wanted.pitch_px:.1f} px; use a reference from the same sensor."
        )
    best = np.where(possible, strains + 2 * turns, np.inf).argmin()
    return np.asarray(indices @ np.rint(np.linalg.inv(_CHANGES[best])).astype(int))
