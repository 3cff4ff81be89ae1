"""A folder as a stack, with one frame in each file."""

import re
from collections import Counter, defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path

from napari_shzern.arrays import Frame
from napari_shzern.files.base.questions import QuestionError, list_choices
from napari_shzern.files.frames.formats.choice import FRAME_SUFFIXES, TEXT_SUFFIXES, open_stored
from napari_shzern.files.frames.order import name_pattern, natural_order
from napari_shzern.files.frames.stacks import FileStack, FrameStack, reading
from napari_shzern.problems import Caution, FileError, InputError, ShzernError
from napari_shzern.spots import find_spots

_CHANNEL = re.compile(r"(?<![a-z])(?:channel|ch)[_ -]?(\d{1,3})(?!\d)", re.IGNORECASE)
_SAMPLED_FILES = 5

_Size = tuple[int, int]


class FolderStack(FrameStack):
    """The frames of a folder, in natural order.

    A file with another kind of name and no frame of the usual size is a stray, and is left out.
    One that is named like the frames keeps its place, and fails when it is read.
    """

    # Lets measure_series decode files in parallel. One file is best read in order.
    thread_safe = True

    def __init__(self, path: Path, key: str | None) -> None:
        self.path, self._key = path, key
        self._absolute = path.absolute()
        with reading(path):
            names = _frame_files(path)
        size, strays = self._usual_size(names)
        self._names = self._one_channel(natural_order(set(names) - strays))
        with self._first_readable(size) as first:
            self.shape, self.dtype = (len(self._names), *first.shape[1:]), first.dtype
            self.warnings = first.warnings
        if strays:
            message = (
                f"Left out of the folder {path}, as no frames of its {self.shape[1]} × "
                f"{self.shape[2]} pixels: {list_choices(sorted(strays))}."
            )
            self.warnings += (Caution("files_skipped", message, "note"),)

    def source(self, number: int) -> Path:
        return self.path / self._names[number]

    def _usual_size(self, names: list[str]) -> tuple[_Size | None, set[str]]:
        """The size of most files, from a few of each kind of name, and the strays."""
        groups = defaultdict(list)
        for name in sorted(names):
            groups[name_pattern(name)].append(name)
        votes: Counter[_Size] = Counter()
        sizes: dict[str, set[_Size]] = {}
        for group in groups.values():
            step = -(-len(group) // _SAMPLED_FILES)
            for name in group[::step]:
                sizes[name] = self._sizes_in(name)
                votes.update(dict.fromkeys(sizes[name], step))
        if not votes:
            return None, set()
        leading = [size for size, count in votes.items() if count == max(votes.values())]
        if len(leading) > 1:
            spotted = (next(name for name in sizes if size in sizes[name]) for size in leading)
            leading = [
                s for s, n in zip(leading, spotted, strict=True) if self._has_spots(n)
            ] or leading
        usual = leading[0]
        strays = {
            name
            for group in groups.values()
            if not any(usual in sizes.get(name, ()) for name in group)
            for name in group
        }
        return usual, strays

    def _sizes_in(self, name: str) -> set[_Size]:
        file = self._absolute / name
        try:
            with reading(file), ExitStack() as handles:
                found = open_stored(file, handles)
        except ShzernError:
            return set()
        wanted = [found[self._key]] if self._key in found else found.values()
        return {(each.shape[1], each.shape[2]) for each in wanted if len(each) == 1}

    def _has_spots(self, name: str) -> bool:
        with suppress(ShzernError), self._open(name) as file:
            return len(find_spots(file.frame(0))) > 0
        return False

    def _one_channel(self, names: list[str]) -> list[str]:
        """Micro-Manager and others save each channel in files of its own."""
        channels = defaultdict(list)
        for name in names:
            found = _CHANNEL.search(name)
            channels[f"channel{int(found[1])}" if found else ""].append(name)
        if len(channels.keys() - {""}) < 2:
            return names
        key, self._key = self._key, None
        if key is not None and (key == "all" or key in channels):
            return channels.get(key, names)
        choices = natural_order(channels.keys() - {""})
        raise QuestionError(
            f"The folder {self.path} holds several channels, so choose from "
            f"{list_choices(choices)}, or all for every file as one series.",
            "key",
            choices,
        )

    def _first_readable(self, size: _Size | None) -> FileStack:
        problems: list[ShzernError] = []
        for name in self._names:
            try:
                file = self._open(name)
            except QuestionError:
                raise
            except (FileError, InputError) as problem:
                problems.append(problem)
                continue
            if size in (None, file.shape[1:]):
                return file
            file.close()
        raise problems[0] if problems else FileError(f"The folder {self.path} holds no images.")

    def _open(self, name: str) -> FileStack:
        file = FileStack(self._absolute / name, self._key)
        if len(file) > 1:
            file.close()
            raise FileError(
                f"{self.path / name} holds {len(file)} frames, but a folder is read as one "
                "frame a file; open that file by itself."
            )
        return file

    def _read(self, number: int) -> Frame:
        with self._open(self._names[number]) as file:
            frame = file.frame(0)
        if frame.shape != self.shape[1:]:
            raise FileError(
                f"{self.source(number)} has {frame.shape[0]} × {frame.shape[1]} pixels, but the "
                f"folder's other frames have {self.shape[1]} × {self.shape[2]}."
            )
        return frame


def _frame_files(folder: Path) -> list[str]:
    """Beside pictures, text files are notes and results; alone, they may be the frames."""
    names = [
        file.name
        for file in folder.iterdir()
        if file.name.lower().endswith(FRAME_SUFFIXES)
        and not file.name.startswith((".", "~$"))
        and not file.is_dir()
    ]
    pictures = [name for name in names if not name.lower().endswith(TEXT_SUFFIXES)]
    series = Counter(name_pattern(name) for name in set(names) - set(pictures))
    return names if max(series.values(), default=0) > len(pictures) else pictures
