"""Small virtual SLM benches, and rigs that go wrong on cue."""

from dataclasses import replace

from napari_shzern.simulation import SimulatedSensor, VirtualBench
from napari_shzern.slm import Registration
from napari_shzern.zernike import Coefficients

SMALL_SENSOR = SimulatedSensor.sized(pitch_px=16, lenslets_across=9.5)
HIDDEN = Coefficients.from_modes({(1, 1): 0.8, (2, 0): 0.6, (2, 2): 1.0, (3, -1): 0.5}, "rad")


def small_bench(**options):
    """A bench that is quick to simulate, whose SLM is as strong as it is thought to be."""
    defaults = {"sensor": SMALL_SENSOR, "hidden": HIDDEN, "level_2pi": 256}
    return VirtualBench(**defaults | options)


def registered(bench, **changes):
    """The bench's SLM with the default relay written in, which saves measuring it."""
    return replace(bench.slm, registration=replace(Registration(30, mirrored=True), **changes))


def codes(result):
    """In order, since the cause of a halt comes first."""
    return [caution.code for caution in result.warnings]


class Recorder:
    """Stands between a loop and its bench. From frame number `after`, `fault` gives the frames."""

    def __init__(self, bench, after=None, fault=None):
        self.bench, self.after, self.fault = bench, after, fault
        self.shown, self.frames = [], []
        self.rig = replace(bench.rig, output=self, camera=self)

    def show(self, grey):
        self.shown.append(grey)
        self.bench.show(grey)

    def grab(self):
        faulty = self.after is not None and len(self.frames) >= self.after
        self.frames.append(self.fault(self) if faulty else self.bench.grab())
        return self.frames[-1]
