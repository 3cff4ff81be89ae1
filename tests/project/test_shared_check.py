"""The installed command against frames with known answers, where they are beside the checkout."""

import os
import subprocess
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import pytest
from shared_data import shared

from napari_shzern.cli import main

SCRIPTS = Path(sys.executable).parent


def test_every_release_keeps_its_interface_files_and_manual():
    done = subprocess.run(
        [sys.executable, shared("released/check")], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_as_a_user_runs_it():
    variables = os.environ | {"PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, shared("check"), "real", "--only", "frame"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("backend", ["numpy", "opencl"])
@pytest.mark.parametrize("group", ["given", "auto", "crosstalk", "real", "rough"])
def test_every_check_holds_on_each_back_end(group, backend, capsys):
    """The command runs in this process, since starting it takes longer than its work."""

    def run(line, **_):
        words = line[1:] + ["--backend", backend] * (line[1] == "measure")
        return subprocess.CompletedProcess(line, main(words), *capsys.readouterr())

    check = ModuleType("check")
    exec(shared("check").read_text(encoding="utf-8"), vars(check))
    check.subprocess = SimpleNamespace(run=run)
    outcomes = {name: each() for name, each in check.checks(group, shared("."))}
    assert outcomes
    assert not {name: text for name, (holds, text) in outcomes.items() if not holds}


@pytest.mark.parametrize("backend", ["numpy", "opencl"])
def test_odd_beams(backend):
    script = str(shared("field/check"))
    code = (
        "import functools, runpy, sys, napari_shzern as shz\n"
        f"shz.measure = functools.partial(shz.measure, backend={backend!r})\n"
        f"sys.path.insert(0, {str(shared('field'))!r}); sys.argv[1:] = ['beams']\n"
        f"runpy.run_path({script!r}, run_name='__main__')"
    )
    done = subprocess.run([sys.executable, "-B", "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
