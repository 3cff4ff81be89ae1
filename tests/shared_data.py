"""Frames and vendor files that live beside the checkout and are never committed."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a shared file or folder; skips the test where the data is absent."""
    if not SHARED.is_dir():
        pytest.skip("the shared data folder is not beside this checkout")
    return SHARED / relative


def bench_truth(name):
    return json.loads(shared(f"optics/{name}/truth.json").read_text())
