"""Timing, on devices with no optics and a clock of their own."""

import math
from collections import deque

import numpy as np
import pytest

from napari_shzern import Panel, Rig, Sensor, Slm
from napari_shzern.problems import DeviceError
from napari_shzern.slm import rig as rig_module
from napari_shzern.slm import timing

SLM = Slm(Panel(96, 96))


class Devices:
    """The frame is the pattern, `delay_s` late, relaxing, and then `lag` frames behind."""

    def __init__(self, frame_s, lag=0, delay_s=0.0, relaxation_s=1e-9, flicker=0.0, noise=2.0):
        self.frame_s, self.lag, self.flicker, self.noise = frame_s, lag, flicker, noise
        self.delay_s, self.relaxation_s = delay_s, relaxation_s
        self.now, self.random = 0.0, np.random.default_rng(lag)
        self.steps = [(-math.inf, self.random.uniform(0, 255, SLM.panel.shape))]
        self.buffer = deque([self.steps[0][1]] * lag)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 1e-9

    def show(self, grey):
        self.steps.append((self.now + self.delay_s, grey - sum(step for _, step in self.steps)))

    def grab(self):
        ages = [(self.now - start, step) for start, step in self.steps if start <= self.now]
        light = sum(step * -math.expm1(-(age + 1e-6) / self.relaxation_s) for age, step in ages)
        light = light * self.random.normal(1, self.flicker)
        self.buffer.append(light + self.random.normal(0, self.noise, light.shape))
        self.now += self.frame_s
        return self.buffer.popleft()


@pytest.fixture
def timed(monkeypatch):
    def run_on(devices):
        for module in (timing, rig_module):
            monkeypatch.setattr(module, "time", devices)
        run = rig_module.Run(Rig(devices, devices, Sensor(5, 5, 633), settle_s=0), None)
        timing.measure_timing(SLM, run)
        return run

    return run_on


@pytest.mark.parametrize("frame_s", [0.001, 0.03, 0.5])
@pytest.mark.parametrize(
    "slowness", [{}, {"relaxation_s": 0.1}, {"delay_s": 0.25}, {"delay_s": 0.05, "flicker": 0.01}]
)
@pytest.mark.parametrize("lag", [0, 1, 2, 3, 5, 10])
def test_once_timed_every_frame_shows_its_own_pattern(timed, lag, slowness, frame_s):
    devices = Devices(frame_s, lag, **slowness)
    run = timed(devices)
    assert run.lag_frames == lag
    assert run.settle_s <= 2.2 * (devices.delay_s + 5 * devices.relaxation_s + frame_s + 0.005)
    for level in (200, 0, 100):
        frame = run.frame(np.full(SLM.panel.shape, level, np.uint8))
        assert frame.mean() == pytest.approx(level, abs=1 + 4 * devices.flicker * level)


@pytest.mark.parametrize("period_s", [0.1, 0.5])
def test_a_camera_that_repeats_its_last_frame_is_waited_for(timed, period_s):
    class Repeating(Devices):
        """A frame shows the start of its period, and is handed out all through the next."""

        def grab(self):
            self.now += self.frame_s
            number = int(self.now / period_s)
            light = sum(step for start, step in self.steps if start <= (number - 1) * period_s)
            return light + np.random.default_rng(number).normal(0, 2, SLM.panel.shape)

    devices = Repeating(0.002)
    run = timed(devices)
    for level in range(0, 250, 25):
        devices.sleep(devices.random.uniform(0, period_s))
        frame = run.frame(np.full(SLM.panel.shape, level, np.uint8))
        assert frame.mean() == pytest.approx(level, abs=1)


def test_a_slow_camera_does_not_make_a_quick_slm_seem_slow(timed):
    assert 0.04 < timed(Devices(frame_s=1.0, lag=1, relaxation_s=0.01)).settle_s < 0.3


@pytest.mark.parametrize(
    ("flaws", "cause"),
    [
        ({"delay_s": 1e6}, "does not see"),
        ({"delay_s": 1e6, "noise": 0}, "very same frame"),
        ({"relaxation_s": 20}, "too slowly"),
    ],
)
def test_devices_that_cannot_be_timed_say_why(timed, flaws, cause):
    with pytest.raises(DeviceError, match=cause):
        timed(Devices(0.03, **flaws))
