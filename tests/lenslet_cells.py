"""Lenslet outlines on the unit pupil, for the tests of the averages."""

import math

import numpy as np

from napari_shzern.geometry import Lattice, Pupil


def lattice_cells(count, kind="square", rotation_deg=7.0, origin=(0.13, 0.31)):
    """Cells that cover the unit disc with about `count` of them, and some dark ones round it."""
    lattice = Lattice(kind, 1.0, rotation_deg, origin)
    radius = math.sqrt(count * lattice.cell_area_px / math.pi)
    reach = math.ceil(1.2 * radius) + 3
    centres = lattice.positions(np.mgrid[-reach:reach, -reach:reach].reshape(2, -1).T)
    return Pupil(0, 0, radius).to_unit(lattice.cells(centres[np.hypot(*centres.T) < radius + 1.5]))


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]
