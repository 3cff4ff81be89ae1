"""Values that a dock keeps from one start of napari to the next."""

import json
import logging
import os
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from napari_shzern.files import write_atomically
from napari_shzern.problems import FileError

_VERSION = 1


def recall(name: str) -> dict[str, Any]:
    """What was remembered under `name`; nothing if the file is absent, damaged or newer.

    Anyone may have edited the file, so check each value before use.
    """
    try:
        stored = json.loads(_path(name).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) and stored.pop("version", None) == _VERSION else {}


def remember(name: str, **values: Any) -> None:
    """Store JSON values under `name`, beside those already there."""
    before = recall(name)
    if before | values == before:
        return
    path = _path(name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with write_atomically(path) as temporary:
            text = json.dumps({"version": _VERSION} | before | values, indent=1)
            temporary.write_text(text, encoding="utf-8")
    except (OSError, FileError) as error:
        # A read-only home folder should not get in the way of measuring.
        logging.getLogger(__name__).warning("The settings were not saved: %s", error)


def _path(name: str) -> Path:
    folder = os.environ.get("SHZERN_SETTINGS_DIR") or user_config_path("napari-shzern", False)
    return Path(folder) / f"{name}.json"
