from .lattice import Lattice, LatticeKind, fit_lattice
from .neighbours import (
    LocalFit,
    extend,
    fit_affine,
    neighbour_rows,
    rows_around,
    rows_at,
    share_of_neighbours,
    sites_around,
    steps_within,
)
from .pupil import Pupil, circle_around, to_row_col, to_xy

__all__ = [
    "Lattice",
    "LatticeKind",
    "LocalFit",
    "Pupil",
    "circle_around",
    "extend",
    "fit_affine",
    "fit_lattice",
    "neighbour_rows",
    "rows_around",
    "rows_at",
    "share_of_neighbours",
    "sites_around",
    "steps_within",
    "to_row_col",
    "to_xy",
]
