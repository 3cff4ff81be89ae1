"""Whether napari can open here, found out without loading Qt."""

import os
import subprocess
import sys
from importlib.util import find_spec

_BINDINGS = ("PyQt6", "PySide6", "PyQt5")
_PROBE = "from qtpy.QtWidgets import QApplication; QApplication([])"


def why_no_window() -> str | None:
    """A sentence on what stands in the way of a window, and what to do; None if nothing does."""
    if not any(map(find_spec, _BINDINGS)):
        return 'napari has no Qt binding; add one with: python -m pip install "napari[pyqt6]"'
    displays = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    hidden = os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "minimal")
    if hidden or (sys.platform == "linux" and not displays):
        return "There is no screen to open napari on."
    if sys.platform != "linux":
        return None
    # Qt aborts the whole process when the display is dead or a system library is missing.
    probe = subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, check=False)
    if probe.returncode:
        said = probe.stderr.decode(errors="replace").strip().splitlines() or ["no reason given"]
        return f"Qt cannot open a window ({said[-1 if said[0].startswith('Traceback') else 0]})."
    return None
