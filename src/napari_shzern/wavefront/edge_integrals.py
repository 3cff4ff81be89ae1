"""Integrals of the Zernike modes over polygons, as sums along their edges, in NumPy and OpenCL.

With w = x + iy and u = 1 − |w|², Green's theorem gives, for m ≥ 1 and k = (n − m)/2,

    ∬ Z[n,m] dA = i/(2k + 2) ∮ u · P(1, m−1)[k](1 − 2u) · w^(m−1) dw,

and for m = 0 the same with the Jacobi polynomial P(1, 1), k = n/2 − 1 and w̄ for the power of w.
The factor u is zero on the pupil's rim, so only straight edges count, and along those
Gauss–Legendre quadrature is exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from napari_shzern.arrays import Floats, Ints
from napari_shzern.opencl import Device
from napari_shzern.problems import MAX_DEGREE
from napari_shzern.zernike import jacobi_step, mode_count, mode_index, rms_scale

# Method B fits one degree more than it reports.
MAX_AVERAGED_DEGREE = MAX_DEGREE + 1

# NumPy works on this many quadrature points at a time, so that its arrays stay in the cache.
_POINTS_PER_BLOCK = 12_000
_CPU_VECTOR_WIDTH = 8
_GPU_GROUP_SIZE = 128
# Below this many modes times quadrature points, NumPy is done before a kernel has started.
_LEAST_WORK_FOR_A_DEVICE = 15_000


@dataclass(frozen=True, eq=False)
class _Plan:
    """The constants for one degree. A term is one (n, m ≥ 0); terms go by m, then by n.

    The Jacobi polynomials are scaled so that Q[k] = (a + b·u)·Q[k−1] − Q[k−2], with Q[0] = 1.
    """

    nodes: Floats  # (nodes, 2): place along the edge from 0 to 1, weight
    steps: Floats  # (terms, 3): a, b, and the factor from Q's integral to the unit-RMS mode's
    rows: Ints  # (terms, 2): ANSI indices of the cosine and the sine mode
    first_terms: Ints  # (degree + 2,): where each m begins

    def orders(self) -> Iterator[tuple[int, slice]]:
        """Each m, with its terms."""
        for order in range(len(self.first_terms) - 1):
            yield order, slice(self.first_terms[order], self.first_terms[order + 1])


def repays_a_launch(edges: Floats, degree: int) -> bool:
    """Whether the job is large enough to be faster on a device."""
    points = edges.size // 4 * len(_plan(degree).nodes)
    return mode_count(degree) * points > _LEAST_WORK_FOR_A_DEVICE


def integrate_numpy(edges: Floats, scales: Floats, degree: int) -> Floats:
    """(modes, cells): each cell's scale times its edges' share of every mode's integral.

    `edges` is (4, corners, cells), as in `Outlines`. Piston's row is left for the caller to fill.
    """
    plan = _plan(degree)
    integrals = np.zeros((mode_count(degree), len(scales)))
    lit = np.flatnonzero(scales)
    block = max(_POINTS_PER_BLOCK // (edges.shape[1] * len(plan.nodes)), 1)
    for start in range(0, len(lit), block):
        cells = lit[start : start + block]
        integrals[:, cells] = _integrate_block(edges.take(cells, axis=2), scales[cells], degree)
    return integrals


def integrate_opencl(device: Device, edges: Floats, scales: Floats, degree: int) -> Floats:
    """The twin of `integrate_numpy`, in single precision where the device has no other."""
    real = np.float64 if device.fp64 else np.float32
    # A CPU takes a vector of cells through every m; a GPU has a work-item for each cell and m.
    if device.is_cpu:
        width, group, orders = _CPU_VECTOR_WIDTH, 1, MAX_AVERAGED_DEGREE + 1
    else:
        width, group, orders = 1, min(_GPU_GROUP_SIZE, device.max_group_size), 1
    options = (
        f"-DFP64={int(device.fp64)}",
        f"-DWIDTH={width}",
        f"-DORDERS={orders}",
        f"-DTERMS={_plan(MAX_AVERAGED_DEGREE).first_terms[max(orders, 2)]}",
    )
    kernel = device.kernel(__package__, "edge_integrals.cl", "integrate", options)

    _, corners, count = edges.shape
    padded = -(-count // (width * group)) * width * group
    packed = np.zeros((5 * corners + 1, padded), dtype=real)
    packed[: 4 * corners, :count] = edges.reshape(4 * corners, count)
    # u is small near the rim, where single precision could not get it from x and y.
    packed[4 * corners : -1, :count] = 1 - edges[0] * edges[0] - edges[1] * edges[1]
    packed[-1, :count] = scales
    integrals = np.empty((mode_count(degree), padded), dtype=real)
    with device.guard():
        source, target = device.reading(packed), device.writing(integrals)
        constants = [device.reading(table) for table in _tables(degree, real)]
        sizes = np.int32(corners), np.int32(len(_plan(degree).nodes)), np.int32(degree)
        items = (padded // width, degree // orders + 1)
        kernel(device.queue, items, (group, 1), source, *constants, *sizes, target)
        device.fetch(target, integrals)
    return integrals[:, :count].astype(float, copy=False)


def integrate_arcs(edges: Floats, arcs_rad: Floats, radius: float, degree: int) -> Floats:
    """(modes, cells): the share of the arcs that close edges clipped to a disc of this radius."""
    starts = edges[0] + 1j * edges[1]
    ends = np.stack([starts, starts + edges[2] + 1j * edges[3]])
    # u is constant on the arcs, and w^(m−1) dw sums to zero round the closed outline.
    powers = np.cumprod(np.broadcast_to(ends, (degree, *ends.shape)), axis=0)
    turns = 1j * (powers[:, 0] - powers[:, 1]).sum(axis=1) / np.arange(1, degree + 1)[:, None]
    angular = np.vstack([-(radius**2) * arcs_rad, turns])
    shares = np.repeat(angular, np.diff(_plan(degree).first_terms), axis=0)
    shares *= _radial_on_circle(radius, degree)[:, None]
    return _by_mode(shares.real, shares.imag, degree)


@lru_cache(maxsize=8)
def _radial_on_circle(radius: float, degree: int) -> Floats:
    plan, u = _plan(degree), 1 - radius**2
    radial = np.empty(len(plan.steps))
    for _, terms in plan.orders():
        before, current = 0.0, 1.0
        for term, (a, b, factor) in enumerate(plan.steps[terms].tolist(), terms.start):
            if term > terms.start:
                before, current = current, (a + b * u) * current - before
            radial[term] = factor * u * current
    return radial


def _integrate_block(edges: Floats, scales: Floats, degree: int) -> Floats:
    plan, count = _plan(degree), len(scales)
    places, weights = plan.nodes.T[:, :, None, None]
    steps = edges[2] + 1j * edges[3]
    w = edges[0] + 1j * edges[1] + places * steps
    u = 1 - w.real**2 - w.imag**2
    power = (weights * u * (1j * scales * steps)).reshape(-1, count)
    w, u = w.reshape(-1, count), u.reshape(-1, count)

    sums = np.empty((2, len(plan.steps), count))
    radial = np.ones((degree // 2 + 1, *u.shape))
    angular = np.empty((2, *u.shape))
    for order, terms in plan.orders():
        if order > 1:
            power *= w
        factor = power if order else power * w.conj()
        angular[0], angular[1] = factor.real, factor.imag
        for k, (a, b, _) in enumerate(plan.steps[terms][1:].tolist(), start=1):
            current = np.multiply(u, b, out=radial[k])
            current += a
            if k > 1:
                current *= radial[k - 1]
                current -= radial[k - 2]
        np.einsum("apc,kpc->akc", angular, radial[: terms.stop - terms.start], out=sums[:, terms])
    sums *= plan.steps[:, 2:]
    return _by_mode(sums[0], sums[1], degree)


def _by_mode(cosines: Floats, sines: Floats, degree: int) -> Floats:
    rows = _plan(degree).rows
    integrals = np.zeros((mode_count(degree), cosines.shape[1]))
    # The cosines go last: m = 0 has one row for both.
    integrals[rows[:, 1]] = sines
    integrals[rows[:, 0]] = cosines
    return integrals


@cache
def _plan(degree: int) -> _Plan:
    steps, rows, first_terms = [], [], [0]
    for order in range(degree + 1):
        sizes = [1.0, 1.0]  # P[k] / Q[k], for the last two k
        for k, n in enumerate(range(order or 2, degree + 1, 2)):
            a = b = 0.0
            if k:
                slope, offset, back = jacobi_step(k, 1, abs(order - 1))
                sizes = [sizes[1], back * sizes[0] if k > 1 else 1.0]
                a, b = (slope + offset) * sizes[0] / sizes[1], -2 * slope * sizes[0] / sizes[1]
            steps.append((a, b, sizes[1] * rms_scale(n, order) / (2 * k + 2)))
            rows.append((mode_index(n, order), mode_index(n, -order)))
        first_terms.append(len(steps))
    places, weights = np.polynomial.legendre.leggauss((degree + 3) // 2)
    return _Plan(
        np.column_stack([(places + 1) / 2, weights / 2]),
        np.array(steps).reshape(-1, 3),
        np.array(rows, dtype=np.int32).reshape(-1, 2),
        np.array(first_terms, dtype=np.int32),
    )


@cache
def _tables(degree: int, real: type[np.floating]) -> tuple[Floats, Ints]:
    """The plan as the kernel reads it."""
    plan = _plan(degree)
    return (
        np.concatenate([plan.nodes.ravel(), plan.steps.ravel()]).astype(real),
        np.concatenate([plan.first_terms, plan.rows.ravel()]),
    )
