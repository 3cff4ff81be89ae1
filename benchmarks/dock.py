"""The sensor dock under a live camera and a dragged pupil, beside napari with the frame alone.

It runs in a process of its own, under Xvfb and software OpenGL where there is Xvfb.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks import benches
from benchmarks.timing import WrongAnswerError, figure, require_within, table, verdict

WINDOW = (1366, 768)
ROUNDS, STEPS = 5, 6
MOST_TIMES = 3


def against_napari():
    command = [sys.executable, "-m", "benchmarks.dock"]
    if shutil.which("xvfb-run"):
        command = ["xvfb-run", "-a", "-s", "-screen 0 {}x{}x24".format(*WINDOW), *command]
    with tempfile.TemporaryDirectory() as settings:
        private = {"SHZERN_SETTINGS_DIR": settings, "NAPARI_CONFIG": str(Path(settings, "n.yaml"))}
        environment = os.environ | private | {"LIBGL_ALWAYS_SOFTWARE": "1"}
        run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if run.returncode:
        raise WrongAnswerError(run.stderr.strip().splitlines()[-1])
    return run.stdout.strip()


class Window:
    """A napari of a laptop's size that shows the frame, with the dock or a blank of its width."""

    def __init__(self, bench, docked):
        import napari
        from qtpy.QtWidgets import QWidget

        from napari_shzern.gui.sensor import frame_metadata
        from napari_shzern.gui.sensor.dock import SensorDock

        self.viewer = napari.Viewer(show_welcome_screen=False)
        self.viewer.window.set_geometry(0, 0, *WINDOW)
        self.dock = SensorDock(self.viewer) if docked else QWidget()
        self.dock.setFixedWidth(400)
        self.viewer.window.add_dock_widget(self.dock)
        for role, frame in (("reference", bench.reference), ("image", bench.frames[0])):
            metadata = frame_metadata(role, bench.sensor)
            self.layer = self.viewer.add_image(frame, metadata=metadata, visible=role == "image")
        self._frames, self._steps = benches.noisy_copies(bench.frames[0]), count()
        self._pupil = bench.pupil
        self._paints = 0
        widgets = self.dock.window().findChildren(QWidget)
        next(w for w in widgets if w.inherits("QOpenGLWidget")).frameSwapped.connect(self._painted)

    def next_frame(self):
        self.layer.data = self._frames[next(self._steps) % len(self._frames)]

    def drag(self):
        swing = 20 * np.sin(next(self._steps) / 3)
        self.dock.model.drag_pupil(replace(self._pupil, col=self._pupil.col + swing))

    def time(self, step):
        """The milliseconds from each of a few steps until all of it is on the screen."""
        self.dock.window().raise_()
        times = []
        for _ in range(2 + STEPS):
            start, before = time.perf_counter(), self._paints
            step()
            self.finish(before)
            times.append(1000 * (time.perf_counter() - start))
        return times[2:]

    def finish(self, paints_before=-1):
        from qtpy.QtWidgets import QApplication

        while getattr(self.dock, "busy", False) or self._paints == paints_before:
            QApplication.processEvents()
            time.sleep(0.0002)
        QApplication.processEvents()

    def _painted(self):
        self._paints += 1


def _race():
    bench = benches.dense()
    alone, docked = Window(bench, docked=False), Window(bench, docked=True)
    docked.finish()
    jobs = [(page, work) for page in ("spots", "wavefront") for work in ("frame", "drag")]
    times = {job: [] for job in [None, *jobs]}
    for _ in range(ROUNDS):
        for page, work in jobs:
            times[None] += alone.time(alone.next_frame)
            docked.dock.model.update_display(page=page)
            docked.dock.set_inputs(pupil=bench.pupil)
            docked.finish()
            require_within("The dock's result, in rad,", bench.error_rad(docked.dock.result), 0.1)
            times[page, work] += docked.time(docked.next_frame if work == "frame" else docked.drag)
    base = statistics.median(times[None])
    rows = [("napari alone: a new frame", figure(base), "", "")]
    for page, work in jobs:
        ms = statistics.median(times[page, work])
        name = (
            f"{page.capitalize()} page: {'a new frame' if work == 'frame' else 'a step of a drag'}"
        )
        target = verdict(f"{MOST_TIMES} times", ms <= MOST_TIMES * base)
        rows.append((name, figure(ms), f"{ms / base:.1f}", target))
    title = f"The sensor dock, {docked.dock.result.spots_used:,} spots"
    for window in (alone, docked):
        window.viewer.close()
    return table(title, ("Work", "ms", "Times napari's", "Target"), rows)


if __name__ == "__main__":
    print(_race())
