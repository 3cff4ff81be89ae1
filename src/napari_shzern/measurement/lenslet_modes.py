"""The modes as the lenslets of a measurement see them."""

from dataclasses import replace

from napari_shzern.arrays import Ints
from napari_shzern.geometry import Pupil, to_xy
from napari_shzern.lenslets import Lenslets
from napari_shzern.opencl import Backend
from napari_shzern.wavefront import LensletAverages, lenslet_averages
from napari_shzern.zernike import gradient_matrices, mode_count


def mode_averages(
    lenslets: Lenslets, rows: Ints, pupil: Pupil, degree: int, backend: Backend
) -> LensletAverages:
    """The averages over these lenslets, to first order weighted by the light within each."""
    cells = pupil.to_unit(lenslets.lattice.cells(lenslets.centres_px[rows]))
    means = lenslet_averages(cells, degree, pupil.obscuration, backend)
    if degree == 0:
        return means
    # The lit part of a lenslet on the rim is narrower, and so is pulled less.
    lit = means.areas * pupil.radius**2 / lenslets.lattice.cell_area_px
    x, y = to_xy(lenslets.pulls_px[rows]).T * lit**2 / pupil.radius
    lower = means.averages[:, : mode_count(degree - 1)].T
    along_x, along_y = gradient_matrices(degree)
    weighted = along_x.T @ (lower * x)
    weighted += along_y.T @ (lower * y)
    weighted += means.averages.T
    return replace(means, averages=weighted.T)
