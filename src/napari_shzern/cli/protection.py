"""Keeping a command's outputs off its inputs, off each other, and off files of other kinds."""

from collections.abc import Iterable
from pathlib import Path

from napari_shzern import files
from napari_shzern.cli.sources import split_source
from napari_shzern.problems import FileError, InputError


def protect_files(
    outputs: Iterable[tuple[Path | None, str]],
    inputs: Iterable[str | Path | None] = (),
    *,
    force: bool,
) -> None:
    """Refuse an output, given with its kind, that would destroy something.

    `force` lets it replace a file of another kind, but never one that the command uses.
    """
    taken = {files.identity(split_source(str(path))[0]) for path in inputs if path}
    for output, kind in outputs:
        if output is None:
            continue
        suffix = output.suffix.lower()
        is_frame = suffix in files.FRAME_SUFFIXES and suffix not in files.TEXT_SUFFIXES
        in_folder = files.identity(output.resolve().parent) in taken
        if in_folder and is_frame:
            raise InputError(f"Save {output} outside the folder of frames, or it would join them.")
        if files.identity(output) in taken:
            raise InputError(f"Writing {output} would replace a file that this command also uses.")
        taken.add(files.identity(output))
        try:
            files.require_replaceable(output, kind)
        except files.OccupiedError as refusal:
            if not force:
                advice = "choose another name, or add --force to replace it"
                raise FileError(f"{str(refusal).rstrip('.')}; {advice}.") from None
