"""Set up napari-shzern from this checkout, and run it. Needs only Python 3.11 or later.

    python run.py demo    open napari on a sample; with no screen, print its measurement
    python run.py test    run the linters, the type check and the tests

Both keep their packages in .venv, here. On Debian and Ubuntu they first install any missing
system packages, and say so. Further arguments go to `shzern demo`, or to pytest alone.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")

QT_PACKAGES = (
    "libdbus-1-3", "libegl1", "libfontconfig1", "libgl1", "libgl1-mesa-dri", "libglib2.0-0",
    "libxcb-cursor0", "libxcb-icccm4", "libxcb-keysyms1", "libxcb-shape0", "libxkbcommon-x11-0",
)  # fmt: skip
OPENCL_PACKAGES = ("pocl-opencl-icd",)
# A private screen, a real mouse, a window manager and a second monitor.
TEST_PACKAGES = ("xvfb", "xauth", "xdotool", "openbox", "x11-xserver-utils")
CHECKS = (("ruff", "check"), ("ruff", "format", "--check"), ("lint-imports",), ("mypy",))
# Each worker starts a napari of its own.
MAX_TEST_WORKERS = 4


def main(arguments: list[str]) -> int:
    """Run a command, and return its exit code."""
    commands = {"demo": demo, "test": test}
    if not arguments or arguments[0] not in commands:
        print(__doc__)
        return 0 if arguments in ([], ["-h"], ["--help"]) else 2
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"napari-shzern needs Python 3.11 or later, but this is {sys.version.split()[0]}.")
    return commands[arguments[0]](arguments[1:])


def demo(arguments: list[str]) -> int:
    """Open the demonstration."""
    install_system_packages([*QT_PACKAGES, *OPENCL_PACKAGES])
    install_python_packages(["--editable", ".[qt,formats]"])
    return run([tool("shzern"), "demo", *arguments], activated())


def test(arguments: list[str]) -> int:
    """Run every check, also after one has failed."""
    import tomllib

    install_system_packages([*QT_PACKAGES, *OPENCL_PACKAGES, *TEST_PACKAGES])
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    install_python_packages(["--editable", ".[all]", *project["dependency-groups"]["dev"]])

    # The workers already fill the cores.
    variables = activated() | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    workers = min(os.cpu_count() or 1, MAX_TEST_WORKERS)
    in_parallel = ["-q", f"-n{workers}", "--dist=loadfile", "--no-loadscope-reorder"]
    pytest = [tool("pytest"), *(arguments or in_parallel)]
    if sys.platform == "linux":  # never on the user's own screen
        variables.pop("DISPLAY", None)
        variables.pop("WAYLAND_DISPLAY", None)
        if shutil.which("xvfb-run"):
            pytest = ["xvfb-run", "--auto-servernum", *pytest]
    steps = {" ".join(check): [tool(check[0]), *check[1:]] for check in CHECKS if not arguments}
    failed = []
    for name, command in (steps | {"pytest": pytest}).items():
        say(name)
        if run(command, variables):
            failed.append(name)
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


def install_system_packages(wanted: list[str]) -> None:
    """On Debian and its relatives, install those that are missing. Elsewhere, do nothing."""
    if sys.platform != "linux" or not (shutil.which("apt-get") and shutil.which("dpkg-query")):
        return
    if not has_pip() and importlib.util.find_spec("ensurepip") is None:
        wanted = [*wanted, f"python3.{sys.version_info.minor}-venv"]
    present = installed_system_packages()
    missing = [name for name in wanted if name not in present]
    if not missing:
        return
    say(f"Installing missing system packages with apt-get: {' '.join(missing)}")
    sudo = [] if os.geteuid() == 0 else ["sudo"]
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    apt += ["-o", "DPkg::Lock::Timeout=300", "-o", "Dpkg::Use-Pty=0"]
    run([*apt, "update"])  # it fails if any one source does, which need not matter
    if run([*apt, "install", "--yes", "--no-install-recommends", *missing]):
        say(f"Going on without them. As root, run: apt-get install {' '.join(missing)}")


def installed_system_packages() -> set[str]:
    """Their names, with the older names that they still answer to."""
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True).stdout.splitlines()
    rows = (line.replace(",", " ").split() for line in lines)
    return {name for row in rows if row[:1] == ["installed"] for name in row[1:]}


def install_python_packages(requirements: list[str]) -> None:
    """Make the environment and fill it, unless that was done for this very pyproject.toml."""
    wanted = repr((str(ROOT), requirements)).encode() + (ROOT / "pyproject.toml").read_bytes()
    stamp = ENVIRONMENT / f"ready-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists() and PYTHON.exists():
        return
    if not has_pip():
        say(f"Making an environment in {ENVIRONMENT}")
        if run([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
            sys.exit("The environment could not be made; Python needs its venv and pip modules.")
    say("Installing Python packages, which takes a few minutes the first time")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    run([*pip, "--upgrade", "pip"])  # Python 3.11's own takes minutes longer to choose versions
    if run([*pip, *requirements]):
        sys.exit("The Python packages could not be installed; pip's message is above.")
    stamp.touch()


def has_pip() -> bool:
    """Whether the environment exists and works."""
    probe = [str(PYTHON), "-c", "import pip"]
    return PYTHON.exists() and subprocess.run(probe, capture_output=True).returncode == 0


def tool(name: str) -> str:
    """The path of a program in the environment. Windows would not look it up on a new PATH."""
    return str(SCRIPTS / name)


def activated() -> dict[str, str]:
    """The variables of a shell in which the environment is active."""
    path = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", os.defpath)])
    return {**os.environ, "PATH": path, "VIRTUAL_ENV": str(ENVIRONMENT)}


def run(command: list[str], variables: dict[str, str] | None = None) -> int:
    """Run a program in the checkout, and return its exit code."""
    try:
        return subprocess.run(command, cwd=ROOT, env=variables).returncode
    except OSError as error:
        say(f"Cannot run {command[0]}: {error.strerror}")
        return 127


def say(message: str) -> None:
    """Tell what happens next, apart from the output of the command itself."""
    print(f"==> {message}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
