import numpy as np
import pytest

from napari_shzern.geometry import Lattice


def test_a_lattices_cells_tile_the_plane():
    for kind in ("square", "hexagonal"):
        lattice = Lattice(kind, 3.0, 20.0)
        rows, cols = lattice.cells([[0, 0]])[0].T
        area = (rows @ np.roll(cols, -1) - cols @ np.roll(rows, -1)) / 2
        assert area == pytest.approx(abs(np.linalg.det(lattice.basis_px)))
