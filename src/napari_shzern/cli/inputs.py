"""What an IMAGE argument holds: frames, tables of centroids, or slopes."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from napari_shzern import files
from napari_shzern.cli.sources import read_tables, split_source
from napari_shzern.files import FrameStack
from napari_shzern.measurement import Centroids, Slopes
from napari_shzern.problems import Caution, InputError


@dataclass(frozen=True, eq=False)
class Tables:
    """The centroids or slopes in one file, which a batch goes through as it does a stack."""

    path: Path
    items: list[Centroids] | list[Slopes]
    warnings: tuple[Caution, ...] = ()

    def frame(self, number: int) -> Centroids | Slopes:
        """One frame's, counted from 0."""
        return self.items[self.require_frame(number)]

    def require_frame(self, number: int) -> int:
        """Return `number` if the file has such a frame."""
        if not 0 <= number < len(self):
            raise InputError(f"{self.path} has no frame {number}: it holds {len(self)}, from 0.")
        return number

    def source(self, number: int) -> Path:
        """The file that holds a frame."""
        return self.path

    def __len__(self) -> int:
        return len(self.items)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


Input = FrameStack | Tables


def open_input(argument: str) -> Input:
    """FILE, FILE:NAME, FILE:xy or a folder."""
    path, words = split_source(argument)
    content = files.content_of(path)
    if content == "frames":
        return files.open_frames(path, key=words)
    return Tables(path, [files.read_slopes(path)] if content == "slopes" else read_tables(argument))
