"""The manual's examples run, its links lead somewhere, and it covers the command line."""

import glob
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from napari_shzern.cli import main
from napari_shzern.cli.app import COMMANDS

ROOT = Path(__file__).resolve().parents[2]
PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def text_of(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, language):
    fence = rf"^( *)```{language}\n(.*?)^\1```"
    found = re.findall(fence, text_of(name), re.DOTALL | re.MULTILINE)
    return [re.sub(rf"(?m)^{indent}", "", code) for indent, code in found]


def command_lines(name):
    lines = "".join(blocks(name, "sh")).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("shzern ")]


def expanded(word):
    return sorted(glob.glob(word)) or [word]  # noqa: PTH207


@pytest.mark.parametrize("name", [n for n in PAGES if blocks(n, "python") or command_lines(n)])
def test_the_examples_of_a_page_run_in_order(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SHZERN_SETTINGS_DIR", str(tmp_path))
    if code := "\n".join(blocks(name, "python")):
        Path("example.py").write_text(code, encoding="utf-8")
        command = [sys.executable, "-X", "utf8", "example.py"]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600)
        assert (done.returncode, done.stderr) == (0, "")
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")  # or `shzern demo` would wait for its user
    for line in command_lines(name):
        words = [each for word in shlex.split(line, comments=True)[1:] for each in expanded(word)]
        assert main(words) == 0, f"{line}\n{capsys.readouterr().err}"


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", PAGES)
def test_links_and_pictures_exist(name):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(name), flags=re.DOTALL)
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = PAGES[name].parent / path if path else PAGES[name]
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(command, capsys):
    assert main([command, "--help"]) == 0
    flags = set(re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", capsys.readouterr().out))
    page = text_of("command-line.md")
    assert f"## shzern {command}" in page
    assert "--help" in flags
    assert flags <= set(re.findall(r"--[\w-]+", page))
