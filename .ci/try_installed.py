"""What check_install.py runs inside the clean environment: QT_BINDING [PACKAGED_FILE...]"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import napari_shzern as shz
from napari_shzern.simulation import SimulatedSensor

PLUGIN = "napari-shzern"


def command(program, *words, check=True):
    line = [str(Path(sys.executable).with_name(program)), *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert not (check and done.returncode), f"{line} failed:\n{done.stdout}{done.stderr}"
    return done


def try_the_package(packaged):
    folder = Path(shz.__file__).parent
    assert folder.is_relative_to(sys.prefix), f"{folder} is not the installed package"
    assert packaged, "no kernels were named"
    for name in (*packaged, "napari.yaml", "py.typed"):
        assert (folder / name).is_file(), f"{name} is not packaged"
    assert "valid" in command("npe2", "validate", PLUGIN).stdout.replace("invalid", "")


def try_the_command():
    bench = SimulatedSensor.sized(pitch_px=20, lenslets_across=13.5)
    defocus = shz.Coefficients.from_modes({(2, 0): 0.2})
    np.save("flat.npy", bench.frame())
    np.save("stack.npy", [bench.frame(defocus, seed=seed) for seed in (1, 2)])
    sensor = (
        "--pixel-size",
        bench.sensor.pixel_size_um,
        "--focal-length",
        bench.sensor.focal_length_mm,
    )
    for backend in ("numpy", "opencl"):
        words = "stack.npy", "--reference", "flat.npy", *sensor, "--backend", backend, "--json"
        results = [
            json.loads(line) for line in command("shzern", "measure", *words).stdout.splitlines()
        ]
        assert [result["backend"] for result in results] == [backend] * 2
        assert all(abs(result["coefficients"][3]["value"] - 0.2) < 0.005 for result in results)


def try_without_extras():
    assert "no Qt binding" in command("shzern", "demo").stdout
    Path("frame.fits").write_text("SIMPLE  = T")
    assert "[formats]" in command("shzern", "spots", "frame.fits", check=False).stderr


def try_in_napari(binding):
    import napari
    import npe2
    import qtpy
    from qtpy.QtWidgets import QApplication

    assert qtpy.API_NAME.lower() == binding
    viewer = napari.Viewer()
    raised = []  # Qt hands a slot's exception to this hook, and goes on
    sys.excepthook = lambda *details: (raised.append(details[1]), sys.__excepthook__(*details))
    _, dock = viewer.window.add_plugin_dock_widget(PLUGIN, "Wavefront sensor")
    viewer.window.add_plugin_dock_widget(PLUGIN, "SLM", tabify=True)

    def wait_until(condition, what):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, f"timed out waiting for {what}"
            QApplication.processEvents()
            time.sleep(0.01)

    for sample in npe2.PluginManifest.from_distribution(PLUGIN).contributions.sample_data:
        assert viewer.open_sample(PLUGIN, sample.key)
        wait_until(lambda: dock.model.result is not None, f"the measurement of {sample.key}")
        viewer.layers.clear()
        wait_until(lambda: dock.model.result is None, "the dock to forget it")
    viewer.close()
    assert not raised


if __name__ == "__main__":
    try_the_package(sys.argv[2:])
    try_the_command()
    if sys.argv[1] == "none":
        try_without_extras()
    else:
        try_in_napari(sys.argv[1])
