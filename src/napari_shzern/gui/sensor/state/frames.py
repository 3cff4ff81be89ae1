"""An image layer's data as numbered grey frames, each read only when asked for."""

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files import to_grey
from napari_shzern.problems import InputError, require_frame_size


@dataclass(frozen=True, eq=False)
class Frames:
    """An array whose last axes are rows, columns and, if `rgb`, colour. The others count frames.

    `source` is the same for every array that a live layer holds in turn. `path` and `key` say
    where the layer was read from, though its data may have been changed since.
    """

    data: Any
    name: str = ""
    rgb: bool = False
    source: Hashable = None
    path: str | None = None
    key: str | None = None
    multiscale: bool = False

    @classmethod
    def of_layer(cls, layer: Any) -> Self:
        """What a napari image layer holds now, at its full resolution."""
        data = layer.data[0] if layer.multiscale else layer.data
        file = layer.metadata.get("shzern", {})
        path = file.get("path", layer.source.path)
        return cls(
            data, layer.name, layer.rgb, layer.unique_id, path, file.get("key"), layer.multiscale
        )

    @property
    def frame_shape(self) -> tuple[int, ...]:
        """The rows and columns of one frame."""
        return tuple(self.data.shape)[len(self.stack_shape) :][:2]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The lengths of the axes that count frames; none for a single frame."""
        return tuple(self.data.shape)[: -3 if self.rgb else -2]

    def __len__(self) -> int:
        return math.prod(self.stack_shape)

    def __getitem__(self, number: int) -> Frame:
        if not 0 <= number < len(self):
            raise IndexError(number)
        require_frame_size(*self.frame_shape)
        place = tuple(map(int, np.unravel_index(number, self.stack_shape)))
        try:
            return to_grey(self.data[place] if place else self.data, self.rgb)
        except OSError as error:
            raise InputError(f"Frame {number} of {self.name} cannot be read: {error}.") from error

    def as_stack(self) -> Any:
        """For `measure_series`: the array itself where possible, so that its chunks count."""
        return self.data if len(self.stack_shape) == 1 and not self.rgb else self

    def mean(
        self, numbers: Iterable[int] | None = None, before_each: Callable[[], object] = lambda: None
    ) -> Frame:
        """The mean of these frames, or of all, read one at a time. A lone frame keeps its type."""
        chosen = list(range(len(self)) if numbers is None else numbers)
        if len(chosen) == 1:
            return self[chosen[0]]
        total = np.zeros(self.frame_shape)
        for number in chosen:
            before_each()
            total += self[number]
        return total / len(chosen)
