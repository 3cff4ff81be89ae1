"""run.py's decisions, with the programs that it would start replaced by a list of their names."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="apt-get and Xvfb are Linux's")


@pytest.fixture
def script(tmp_path, monkeypatch):
    """run.py in a checkout of its own. Commands that hold a word of `failing` exit with 1."""
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    script.started, script.failing = [], set()

    def run(command, variables=None):
        words = [Path(word).name for word in command]
        script.started.append((words, variables))
        if "venv" in words:
            script.SCRIPTS.mkdir(parents=True)
            script.PYTHON.touch()
        return int(bool(script.failing & set(words)))

    script.run = run
    script.has_pip = script.PYTHON.exists
    script.installed_system_packages = lambda: {*script.QT_PACKAGES, *script.OPENCL_PACKAGES}
    monkeypatch.setattr(shutil, "which", lambda name: name)
    return script


def having(script, word):
    return [words for words, _ in script.started if word in words]


def test_packages_are_installed_again_only_when_they_may_have_changed(script):
    script.failing = {"pip"}
    with pytest.raises(SystemExit, match="could not be installed"):
        script.main(["demo"])
    script.failing = set()
    assert [script.main(["demo"]), script.main(["demo"])] == [0, 0]
    assert [len(having(script, word)) for word in ("venv", "--editable", "shzern")] == [1, 2, 2]
    with (script.ROOT / "pyproject.toml").open("a") as project:
        project.write("\n")
    script.main(["demo"])
    assert len(having(script, "--editable")) == 3


def test_a_failed_check_fails_the_run_but_does_not_end_it(script, capsys):
    script.failing = {"lint-imports"}
    assert script.main(["test"]) == 1
    assert "Failed: lint-imports\n" in capsys.readouterr().err
    assert "pytest" in script.started[-1][0]


@linux_only
def test_only_missing_system_packages_are_installed(script, monkeypatch, capsys):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    script.installed_system_packages = lambda: set(script.QT_PACKAGES)
    script.main(["demo"])
    missing = ["pocl-opencl-icd", f"python3.{sys.version_info.minor}-venv"]
    [install] = having(script, "--yes")
    assert (install[0], install[-3:]) == ("sudo", ["--no-install-recommends", *missing])
    assert " ".join(missing) in capsys.readouterr().err.splitlines()[0]


@linux_only
def test_the_tests_never_get_the_users_screen(script, monkeypatch):
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setenv("WAYLAND_DISPLAY", "wayland-0")
    assert script.main(["test"]) == 0
    words, variables = script.started[-1]
    assert words[0] == "xvfb-run"
    assert not {"DISPLAY", "WAYLAND_DISPLAY"} & set(variables)
