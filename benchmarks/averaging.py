"""The lenslet averages: against prysm, and the automatic back end against the better one."""

import math
import subprocess
import sys
from functools import partial

import numpy as np

from benchmarks.peers import prysm_geometry
from benchmarks.timing import figure, race, require_within, table, verdict
from napari_shzern import opencl
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.wavefront import average_zernikes, lenslet_averages, lit_areas
from napari_shzern.zernike import gradient_matrices, mode_count

_START_OPENCL = """
import time
from napari_shzern.wavefront import average_zernikes
start = time.perf_counter()
average_zernikes([[(0, 0), (1, 0), (0, 1)]], 8, backend="opencl")
print(1000 * (time.perf_counter() - start))
"""


def lit_cells(count):
    """About `count` square cells that have some light, slightly turned."""
    radius = math.sqrt(count / math.pi) - 0.65
    lattice, reach = Lattice("square", 1.0, 0.4, (0.13, 0.31)), math.ceil(radius) + 2
    centres = lattice.positions(np.mgrid[-reach:reach, -reach:reach].reshape(2, -1).T)
    cells = Pupil(0, 0, radius).to_unit(lattice.cells(centres))
    return cells[lit_areas(cells) > 0]


def against_prysm():
    rows = []
    for count, degree, rounds in ((144, 8, 9), (1650, 12, 5), (5000, 20, 1)):
        cells = lit_cells(count)
        ours = _contenders(cells, degree)
        del ours["auto"]
        # At the largest size prysm would hold 4 GB of samples at once, so it goes in parts.
        parts = [prysm_geometry(part, degree) for part in np.array_split(cells, count // 2000 + 1)]
        _check_slopes(parts[0](), *ours["numpy"](), degree)
        times = race(ours | {"prysm": lambda parts=parts: [part() for part in parts]}, rounds)
        if rounds == 1:
            times |= race(ours)
        ratios = [
            times[slow] / times[fast]
            for slow, fast in (("prysm", "opencl"), ("numpy", "opencl"), ("prysm", "numpy"))
        ]
        shown = [f"{figure(ratio)}×" for ratio in ratios]
        if count == 1650:
            shown = [
                f"{text} ({verdict(f'{least}×', ratio >= least)})"
                for text, ratio, least in zip(shown, ratios, (500, 5, 50), strict=True)
            ]
        durations = (figure(times[name]) for name in ("prysm", "numpy", "opencl"))
        rows.append((f"{len(cells):,}", degree, *durations, *shown))
    header = ("Lenslets", "Degree", "prysm, ms", "NumPy, ms", "OpenCL, ms")
    ratios = ("prysm ÷ OpenCL", "NumPy ÷ OpenCL", "prysm ÷ NumPy")
    return table("Lenslet averages", (*header, *ratios), rows)


def automatic_backend():
    rows = []
    for count, degree in ((144, 2), (144, 4), (144, 8), (500, 3), (1650, 8), (10_000, 8)):
        cells = lit_cells(count)
        times = race(_contenders(cells, degree), rounds=21)
        ratio = times["auto"] / min(times["numpy"], times["opencl"])
        durations = (figure(times[name]) for name in ("numpy", "opencl", "auto"))
        chosen = lenslet_averages(cells, degree).backend
        outcome = f"{ratio:.2f} ({verdict('1.2', ratio <= 1.2)})"
        rows.append((f"{len(cells):,}", degree, *durations, chosen, outcome))
    header = ("Lenslets", "Degree", "NumPy, ms", "OpenCL, ms", "auto, ms", "auto takes")
    command = [sys.executable, "-c", _START_OPENCL]
    start_ms = np.median([float(subprocess.check_output(command)) for _ in range(3)])
    return (
        table("The automatic back end", (*header, "auto ÷ the better"), rows)
        + f"\n\nStarting OpenCL in a new process, with its kernels cached: {start_ms:.0f} ms."
    )


def _contenders(cells, degree):
    calls = {
        name: partial(average_zernikes, cells, degree, backend=name) for name in opencl.BACKENDS
    }
    areas, expected = calls["numpy"]()
    result = lenslet_averages(cells, degree, backend="opencl")
    require_within("The count of device failures", len(result.warnings), 0)
    error = np.abs(result.averages - expected)[areas >= 0.1 * areas.max()].max()
    require_within("OpenCL, beside NumPy,", error, 1e-10 if opencl.require_device().fp64 else 1e-4)
    return calls


def _check_slopes(sampled, areas, averages, degree):
    """prysm's mean slopes follow from our averages, but for its sampling error."""
    lower = averages[: sampled.shape[1], : mode_count(degree - 1)]
    exact = np.array([lower @ matrix[:, 1:] for matrix in gradient_matrices(degree)])
    whole = areas[: len(lower)] > 0.999 * areas.max()
    error = np.linalg.norm((sampled - exact)[:, whole]) / np.linalg.norm(exact[:, whole])
    require_within("prysm's matrix, beside ours,", error, 0.01)
