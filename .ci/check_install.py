"""Install the package as a user would, into a clean environment outside the checkout, and try it.

    .venv/bin/python .ci/check_install.py wheel|sdist|git [--qt pyqt6|pyside6|none]

`git` installs the last commit. `--qt none` is the base install, with no extras.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def requirement(source: str, folder: Path) -> str:
    """The URL or path to install from, once any archive is built."""
    if source == "git":
        return f"git+{ROOT.as_uri()}"
    # The wheel is built from the sdist, so a file missing from either shows.
    build = [sys.executable, "-m", "build", "--quiet", "--outdir", str(folder), str(ROOT)]
    subprocess.run(build, check=True)
    [archive] = folder.glob("*.whl" if source == "wheel" else "*.tar.gz")
    return str(archive)


def check(source: str, qt: str, folder: Path) -> None:
    """Raise CalledProcessError if any step fails."""
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")
    python = str(scripts / "python")
    wanted = [requirement(source, folder)]
    if qt == "pyqt6" and source != "git":  # older pips take no extra with a local git URL
        wanted[0] += "[qt]"
    elif qt != "none":
        wanted.append(f"napari[{qt}]")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", str(scripts.parent)], check=True)
    pip = [sys.executable, "-m", "pip", "--python", python]
    subprocess.run([*pip, "install", "--quiet", "--no-compile", *wanted], check=True)

    package = ROOT / "src" / "napari_shzern"
    data = [str(path.relative_to(package)) for path in package.rglob("*.cl")]
    probe = [
        python,
        "-IXfaulthandler",
        shutil.copy(ROOT / ".ci" / "try_installed.py", folder),
        qt,
        *data,
    ]
    if sys.platform == "linux":
        probe = ["xvfb-run", "--auto-servernum", *probe]
    private = {"NAPARI_CONFIG": str(folder / "napari.yaml"), "SHZERN_SETTINGS_DIR": str(folder)}
    variables = {key: value for key, value in os.environ.items() if key != "WAYLAND_DISPLAY"}
    subprocess.run(probe, cwd=folder, env=variables | private, check=True, timeout=600)


def main() -> None:
    """Check the install that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "sdist", "git"])
    parser.add_argument("--qt", choices=["pyqt6", "pyside6", "none"], default="pyqt6")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="shzern-install-") as folder:
        try:
            check(arguments.source, arguments.qt, Path(folder))
        except subprocess.SubprocessError as error:
            sys.exit(f"The {arguments.source} install fails: {error}")
    print(f"The {arguments.source} install works (Qt: {arguments.qt}).")


if __name__ == "__main__":
    main()
