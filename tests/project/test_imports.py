import subprocess
import sys


def test_the_package_and_its_measuring_commands_load_no_qt_napari_or_opencl():
    code = "import sys, napari_shzern.cli.measure, napari_shzern.cli.spots; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = {name.partition(".")[0] for name in done.stdout.split()}
    assert "napari_shzern" in loaded
    assert not loaded & {"napari", "magicgui", "qtpy", "PyQt6", "PySide6", "pyopencl"}
