"""Files that another plugin's reader has opened otherwise than the command line would.

napari's own turns FITS upside down, ignores its offset and reads one plane of a cube, and it cuts
deep video to 8 bits. It also ignores a picture's orientation tag, and applies its palette.
"""

from pathlib import Path
from typing import Any

import imageio.v3 as iio
import numpy as np
from napari.settings import get_settings
from npe2 import PluginManager

from napari_shzern.arrays import Frame
from napari_shzern.files import open_frames
from napari_shzern.gui.common import Connections
from napari_shzern.gui.reader import LayerData, read_layer
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.problems import InputError, ShzernError

_PLUGIN = "napari-shzern"
_OFTEN_MISREAD = (".fits", ".fit", ".fts", ".fz", ".avi", ".mp4", ".mov", ".mkv", ".webm")
_CLAIMED_IN_VAIN = ("*.h5", "*.hdf5", "*.hdf")  # by napari's own reader


def is_foreign(layer: Any) -> bool:
    """Whether another reader than ours made this layer from a file."""
    return bool(layer.source.path) and "path" not in layer.metadata.get("shzern", {})


def reread(frames: Frames, *, just_opened: bool) -> LayerData | None:
    """The file as we read it, if the layer holds something else.

    In a layer that has been open for a while, a difference may be the user's own doing. It then
    counts only for the formats and tags that are known to be misread.

    Raises
    ------
    InputError
        If the layer is likely to be wrong, and cannot be put right.
    """
    path = Path(frames.path or "")
    first = min(path.iterdir(), default=path) if path.is_dir() else path
    suspect = first.suffix.lower() in _OFTEN_MISREAD
    if len(frames.stack_shape) > 1 or frames.multiscale:
        return None
    doubt = f"napari's reader may have flipped or cut {frames.name}."
    try:
        with open_frames(path) as file:
            count, ours, remarks = len(file), file.frame(0), file.warnings
    except ShzernError as error:
        if suspect:
            raise InputError(f"{doubt} {error}") from error
        return None
    if _holds(frames, ours) and (count <= len(frames) or not suspect):
        return None
    if not suspect and (count, sorted(ours.shape)) != (len(frames), sorted(frames.frame_shape)):
        return None
    if not (suspect or just_opened or remarks or frames.rgb):
        return None
    if count >= len(frames):
        return read_layer(path)
    if _is_whole_folder(frames, path):
        return read_layer(path.parent)
    raise InputError(
        f"{doubt} Put its files in a folder of their own, and use File ▸ Open Folder on that."
    )


def _is_whole_folder(frames: Frames, first: Path) -> bool:
    """Of several files opened as one stack, napari names only the first."""
    try:
        with open_frames(first.parent) as folder:
            if len(folder) != len(frames) or folder.source(0) != first:
                return False
            return _holds(frames, iio.imread(folder.source(len(folder) - 1)), len(folder) - 1)
    except (ShzernError, OSError):
        return False


def _holds(frames: Frames, frame: Frame, number: int = 0) -> bool:
    try:
        return np.array_equal(frames[number], frame, equal_nan=True)
    except InputError:  # counts under a palette, which the layer has as false colours
        return False


def prefer_our_reader(connections: Connections) -> None:
    """While the dock is open, have HDF5 come to us, unless the user has another reader for it."""
    settings = get_settings().plugins

    def is_free(pattern: str) -> bool:
        readers = PluginManager.instance().iter_compatible_readers([pattern.replace("*", "a")])
        rivals = {reader.plugin_name for reader in readers} - {"napari", _PLUGIN}
        return not rivals and pattern not in settings.extension2reader

    def withdraw() -> None:
        kept = settings.extension2reader.items()
        settings.extension2reader = {k: v for k, v in kept if k not in taken or v != _PLUGIN}

    taken = dict.fromkeys(filter(is_free, _CLAIMED_IN_VAIN), _PLUGIN)
    settings.extension2reader = settings.extension2reader | taken
    connections.on_close(withdraw)
