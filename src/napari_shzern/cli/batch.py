"""Going through many frames, so that a bad one does not lose the rest."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

import typer

from napari_shzern.cli.inputs import Input, open_input
from napari_shzern.cli.output import report_error
from napari_shzern.cli.progress import FrameProgress
from napari_shzern.problems import ShzernError


class Batch:
    """The frames that a command was given. On leaving, it exits with 1 if any has failed."""

    def __init__(self, arguments: Sequence[str], frame: int | None) -> None:
        self._arguments, self._frame = arguments, frame
        self._progress = FrameProgress(len(arguments))
        self.succeeded = self._failed = 0

    def __iter__(self) -> Iterator[tuple[Input, Sequence[int]]]:
        """Each file or folder that opens, with the numbers of the frames wanted from it."""
        for argument in self._arguments:
            try:
                stack = open_input(argument)
                wanted = None if self._frame is None else [stack.require_frame(self._frame)]
            except ShzernError as problem:
                self._report(problem)
                continue
            numbers = wanted or range(len(stack))
            self._progress.total += len(numbers) - 1
            with stack:
                yield stack, numbers

    def succeed(self) -> None:
        """Count a frame whose result is out."""
        self.succeeded += 1
        self._progress.advance()

    def fail(self, problem: ShzernError, stack: Input, number: int) -> None:
        """Report a frame that gave no result."""
        label = frame_label(stack, number)
        named = label == str(stack.source(number)) and Path(label).name in str(problem)
        self._report(problem if named else f"{label}: {problem}")

    def _report(self, problem: ShzernError | str) -> None:
        report_error(problem)
        self._failed += 1
        self._progress.advance()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._progress.close()
        if kind is KeyboardInterrupt:
            report_error(f"Interrupted after {self.succeeded} frames, whose results are kept.")
        elif kind is None and self._failed:
            raise typer.Exit(1)


def frame_label(stack: Input, number: int) -> str:
    """The file of a frame, with the frame's number if that file holds others."""
    source = stack.source(number)
    return f"{source}, frame {number}" if len(stack) > 1 and source == stack.path else str(source)
