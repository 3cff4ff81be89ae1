import importlib
import pkgutil
import subprocess
import sys

import pytest

import napari_shzern

STAGES = [module.name for module in pkgutil.iter_modules(napari_shzern.__path__) if module.ispkg]


def loaded_by(code):
    line = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    loaded = {name.partition(".")[0] for name in done.stdout.splitlines()[-1].split()}
    assert "napari_shzern" in loaded
    return loaded


def test_the_measuring_commands_load_no_qt_napari_or_opencl():
    loaded = loaded_by("import napari_shzern.cli.measure, napari_shzern.cli.spots")
    assert not loaded & {"napari", "magicgui", "qtpy", "PyQt6", "PySide6", "pyopencl"}


@pytest.mark.parametrize(
    "code", ["import napari_shzern", "from napari_shzern.cli import main; main(['--help'])"]
)
def test_importing_and_listing_the_commands_load_nothing_heavy(code):
    assert not loaded_by(code) & {"numpy", "scipy", "skimage", "pydantic", "matplotlib"}


@pytest.mark.parametrize("name", ["", *(f".{stage}" for stage in STAGES if stage != "gui")])
def test_every_lazy_name_resolves_and_completes(name):
    package = importlib.import_module(f"napari_shzern{name}")
    assert package.__all__
    for exported in package.__all__:
        assert getattr(package, exported) is not None
        assert exported in dir(package)
