"""Camera frames from a file or a folder, as grey arrays that keep the camera's counts."""

from pathlib import Path

from napari_shzern.arrays import Frame
from napari_shzern.files.base.paths import PathLike, as_path
from napari_shzern.files.frames.folders import FolderStack
from napari_shzern.files.frames.formats.choice import is_zarr
from napari_shzern.files.frames.stacks import FileStack, FrameStack
from napari_shzern.problems import InputError

# Up to this size a stack is loaded, which frees its file and reports any damage at once.
_LOADED_BYTES = 32 * 2**20


def open_frames(path: PathLike, *, key: str | None = None) -> FrameStack:
    """The frames of a file, or of a folder with one in each file, each read when asked for.

    `key` names the array or the channel in a file that has several.
    """
    path = as_path(path)
    if not isinstance(key, str | None):
        raise InputError(f"`key` is the name of an array, not {key!r}; for a number, use `frame`.")
    return FolderStack(path, key) if _is_folder(path) else FileStack(path, key)


def read_frames(path: PathLike, *, key: str | None = None) -> Frame | FrameStack:
    """All the frames of a file or a folder.

    Parameters
    ----------
    path
        A file in any format that holds frames, or a folder with one in each file.
    key
        The name of the array or the channel, in a file that has several.

    Returns
    -------
    array or FrameStack
        The camera's counts, indexed (frame, row, column). A folder, or a stack over 32 MB, is read
        only as it is indexed.
    """
    stack = open_frames(path, key=key)
    if isinstance(stack, FolderStack) or (len(stack) > 1 and stack.nbytes > _LOADED_BYTES):
        return stack
    with stack:
        return stack[:]


def read_frame(path: PathLike, frame: int | None = None, *, key: str | None = None) -> Frame:
    """One frame of a file or a folder.

    Parameters
    ----------
    path
        A file in any format that holds frames, or a folder with one in each file.
    frame
        Its number, from 0. A stack needs it.
    key
        The name of the array or the channel, in a file that has several.

    Returns
    -------
    array
        The camera's counts, indexed (row, column).
    """
    with open_frames(path, key=key) as stack:
        if frame is None and len(stack) > 1:
            raise InputError(
                f"{path} holds {len(stack)} frames, so choose one, from 0 to {len(stack) - 1}."
            )
        return stack.frame(0 if frame is None else frame)


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir() and not is_zarr(path)
    except OSError:  # such as a name that is too long, which reading it will report
        return False
