"""The installed command against frames with known answers, where they are beside the checkout."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from shared_data import shared

SCRIPTS = Path(sys.executable).parent


def test_every_release_keeps_its_interface_files_and_manual():
    done = subprocess.run(
        [sys.executable, shared("released/check")], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def check(folder, *arguments):
    """Run the check on the `shzern` in `folder`."""
    variables = os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    command = [sys.executable, shared("check"), *arguments]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("group", ["given", "auto", "crosstalk", "real", "rough"])
def test_as_a_user_runs_it(group):
    """For runs this short, the automatic back end is NumPy."""
    check(SCRIPTS, group)


@pytest.mark.skipif(os.name != "posix", reason="wraps the command in a shell script")
@pytest.mark.parametrize("group", ["given", "auto", "crosstalk", "real --only pair", "rough"])
def test_on_opencl(group, tmp_path):
    wrapper = tmp_path / "shzern"
    wrapper.write_text(
        f'#!/bin/sh\nexec {shlex.quote(str(SCRIPTS / "shzern"))} "$@" --backend opencl\n'
    )
    wrapper.chmod(0o755)
    check(tmp_path, *group.split())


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
