"""The paper's two searches for a minimum, over offsets that are fractions of the radius."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.optimize import minimize

from napari_shzern.arrays import Floats

Cost = Callable[[Floats], float]

REACH = 0.25
GRID_STEPS = 7
# The stopping rules of Biesheuvel et al.: relative gain, projected gradient and iterations.
_PAPER_RULES = {"ftol": 1e-5, "gtol": 1e-5, "maxiter": 1000}


def descend(cost: Cost, size: int) -> bool:
    """Run L-BFGS-B from no offset, and say whether it converged within reach."""
    result = minimize(
        cost,
        np.zeros(size),
        method="L-BFGS-B",
        bounds=[(-REACH, REACH)] * size,
        options=_PAPER_RULES | {"eps": 1e-7},
    )
    return bool(result.success and np.abs(result.x).max() < REACH)


def search_grid(cost: Cost, size: int) -> Floats:
    """The lowest point of a grid over the whole reach."""
    points = np.array(list(product(np.linspace(-REACH, REACH, GRID_STEPS), repeat=size)))
    return np.asarray(min(points, key=cost))


def descend_simplex(cost: Cost, start: Floats) -> None:
    """Run a downhill simplex, half a grid step wide, from `start`."""
    inwards = np.where(start > 0, -1.0, 1.0) * REACH / (GRID_STEPS - 1)
    minimize(
        cost,
        start,
        method="Nelder-Mead",
        bounds=[(-REACH, REACH)] * len(start),
        options={
            "initial_simplex": np.vstack([start, start + np.diag(inwards)]),
            "xatol": 1e-4,
            "fatol": _PAPER_RULES["ftol"],
        },
    )
