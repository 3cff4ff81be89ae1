"""Files like those that users of other tools brought, where they are beside the checkout."""

import subprocess
import sys

import pytest
from shared_data import shared


@pytest.mark.parametrize("group", ["files", "shapes"])
def test_every_case_holds(group):
    command = [sys.executable, shared("field/check"), group]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
