import math

import pytest


@pytest.fixture(autouse=True)
def no_progress_lines(monkeypatch):
    """On a busy machine, even a short run would report its progress on standard error."""
    monkeypatch.setattr("napari_shzern.cli.progress._LOG_INTERVAL_S", math.inf)
