"""A refit while other programs keep every core busy, as an acquisition does."""

import os
import subprocess
import sys
from contextlib import ExitStack

from benchmarks import benches
from benchmarks.timing import figure, race, require_within, table
from napari_shzern.measurement import measure

_SPIN = "import time\nend = time.time() + 120\nprint(flush=True)\nwhile time.time() < end: pass"


def with_busy_cores():
    bench = benches.dense()
    result = measure(bench.frames[0], bench.reference, bench.sensor)
    require_within("refit", bench.error_rad(result.refit(pupil=bench.pupil)), 0.03)
    jobs = {
        backend: lambda backend=backend: result.refit(pupil=bench.pupil, backend=backend)
        for backend in ("auto", "numpy")
    }
    idle = race(jobs)
    with ExitStack() as running:
        for _ in range(os.cpu_count()):
            line = [sys.executable, "-c", _SPIN]
            spinner = running.enter_context(subprocess.Popen(line, stdout=subprocess.PIPE))
            running.callback(spinner.kill)
            spinner.stdout.readline()
        busy = race(jobs)
    rows = [(k, figure(idle[k]), figure(busy[k]), f"{busy[k] / idle[k]:.1f}×") for k in jobs]
    return table(
        "A refit with every core busy", ("Back end", "Idle, ms", "Busy, ms", "Ratio"), rows
    )
