"""Files of camera frames as image layers.

The manifest offers this reader only the extensions that napari's own leaves alone; claiming one
twice would make napari ask on every open. The dock's "Open…" buttons use it for all formats.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.files import QuestionError, read_frames

LayerData = tuple[Any, dict[str, Any], str]


def read_layer(path: Path, key: str | None = None) -> LayerData:
    """One array of a file as napari's (data, options, kind). A long stack stays on disk."""
    frames = read_frames(path, key=key)
    options: dict[str, Any] = {
        "name": path.stem if key is None else f"{path.stem} {key}",
        "rgb": False,
        "metadata": {"shzern": {"path": str(path.absolute()), "key": key}},
    }
    if limits := display_limits(frames[0]):
        options["contrast_limits"] = limits
    return frames[0] if len(frames) == 1 else frames, options, "image"


def display_limits(frame: Any) -> tuple[float, float] | None:
    """Contrast limits that show the spots, where one hot pixel would leave them all black."""
    values = frame[np.isfinite(frame)]
    if not values.size:
        return None
    low, high = np.percentile(values.astype(float), [1, 99.95])
    return (float(low), float(high)) if high > low else None


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[LayerData]]:
    """npe2's hook. The manifest has already matched the extension."""
    return _read


def _read(paths: str | Sequence[str]) -> list[LayerData]:
    layers = []
    for path in map(Path, [paths] if isinstance(paths, str) else paths):
        try:
            layers.append(read_layer(path))
        except QuestionError as several:
            layers += [read_layer(path, key) for key in several.choices]
    return layers
