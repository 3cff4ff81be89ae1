"""The loop on a bench that shares no code with ours, where that is beside the checkout."""

import subprocess
import sys

from shared_data import shared


def test_every_loop_holds():
    command = [sys.executable, "-B", shared("loop/check")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
