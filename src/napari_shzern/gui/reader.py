"""Files of camera frames as image layers.

The manifest offers this reader only the extensions that napari's own leaves alone or cannot read;
claiming one twice makes napari ask on every open. The dock's "Open…" uses it for all formats.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.files import QuestionError, content_of, open_frames, read_centroids, read_frames
from napari_shzern.files.analysis.storage import ANALYSIS_SUFFIX, read_analysis
from napari_shzern.problems import FileError, InputError

LayerData = tuple[Any, dict[str, Any], str]


def read_layer(path: Path, key: str | None = None, **answers: str) -> LayerData:
    """One array of a file as napari's (data, options, kind). A long stack stays on disk.

    A table of centroids gives points. `key` and `answers` reply to its `QuestionError`s.
    """
    name = path.stem if key is None else f"{path.stem} {key}"
    if (content := content_of(path)) == "slopes":
        raise FileError(
            f"{path.name} holds a HASO sensor's slopes, and no spots for the dock to show. "
            f"Measure it in a terminal, with: shzern measure {path.name}"
        )
    if content == "centroids":
        table = read_centroids(path, key=key, **answers)
        notes = {"path": str(path.absolute()), "cautions": table.warnings}
        return _points(table.points_px, table.flux, name, notes)
    with open_frames(path, key=key) as stack:
        hints = {"path": str(path.absolute()), "key": key, "cautions": stack.warnings}
    return _layer(read_frames(path, key=key), name, hints)


def read_analysis_layers(path: Path) -> list[LayerData]:
    """The frames of a saved analysis. The last carries the rest of it to the sensor dock."""
    analysis, layers = read_analysis(path), []
    for role in ("dark", "reference", "image"):
        if (saved := analysis.frames.get(role)) is not None:
            hints = {"role": role, "path": saved.path, "key": saved.key}
            if saved.table:
                rows = saved.frames[0]
                flux = rows[:, 2] if rows.shape[1] > 2 else None
                layers.append(_points(rows[:, :2], flux, saved.name, hints))
            else:
                layers.append(_layer(saved.frames, saved.name, hints))
    if not layers:
        raise FileError(f"{path} holds no frames.")
    for _, options, _ in layers[:-1]:
        options["visible"] = False
    layers[-1][1]["metadata"]["shzern"]["analysis"] = analysis
    return layers


def _layer(frames: Any, name: str, hints: dict[str, Any]) -> LayerData:
    options: dict[str, Any] = {"name": name, "rgb": False, "metadata": {"shzern": hints}}
    if limits := display_limits(frames[0]):
        options["contrast_limits"] = limits
    return frames[0] if len(frames) == 1 else frames, options, "image"


def _points(points_px: Any, flux: Any, name: str, hints: dict[str, Any]) -> LayerData:
    # About a quarter of the distance between them.
    size = np.sqrt(np.ptp(points_px, axis=0).prod() / len(points_px)) / 4
    options = {"name": name, "metadata": {"shzern": hints}, "size": max(float(size), 1.0)}
    return points_px, options | ({} if flux is None else {"features": {"flux": flux}}), "points"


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
        if path.suffix.lower() == ANALYSIS_SUFFIX:
            layers += read_analysis_layers(path)
            continue
        try:
            layers.append(read_layer(path))
        except QuestionError as several:
            if several.field != "key":
                raise InputError(
                    f"{several} Use Open… in the sensor dock, which asks."
                ) from several
            layers += [read_layer(path, key) for key in several.choices]
    return layers
