"""An image layer's data as numbered grey frames, each read only when asked for."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files import to_grey
from napari_shzern.gui.sensor.state.hints import layer_hints
from napari_shzern.measurement import Centroids
from napari_shzern.problems import InputError, require_frame_size

_TIME_LABELS = ("t", "time", "frame", "frames")
_CHANNEL_LABELS = ("c", "ch", "channel", "channels")
_MOST_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Frames:
    """An array whose last axes are rows, columns and, if `rgb`, colour.

    Of the others, `time_axis` counts the frames, and the rest are held at `place`.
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
    time_axis: int = 0
    place: tuple[int, ...] = ()
    table: bool = False  # whether `data` is not pixels but the (row, column) of centroids
    flux: Any = None  # of each centroid

    @classmethod
    def of_layer(cls, layer: Any, dims: Any = None) -> Self:
        """What an image or points layer holds now, in full and at the sliders' channel."""
        hints, named = layer_hints(layer), {"name": layer.name, "source": layer.unique_id}
        if not hasattr(layer, "rgb"):
            flux = layer.features.get("flux")
            usable = flux is not None and flux.dtype.kind in "iuf" and (flux > 0).any()
            flux = np.array(flux) if usable else None
            return cls(layer.data, **named, path=hints.get("path"), table=True, flux=flux)
        data = layer.data[0] if layer.multiscale else layer.data
        lengths = tuple(data.shape)[: -3 if layer.rgb else -2]
        axis, place = 0, [0] * len(lengths)
        if len(lengths) > 1:
            axis = hints.get("time_axis", _likely_time_axis(lengths, layer.axis_labels))
            axis = min(axis, len(lengths) - 1)
            if dims is not None:
                place = slider_place(layer, dims, lengths)
                place[axis] = 0
        named |= {"path": hints.get("path", layer.source.path), "key": hints.get("key")}
        named |= {"rgb": layer.rgb, "multiscale": layer.multiscale}
        return cls(data, **named, time_axis=axis, place=tuple(place))

    @property
    def frame_shape(self) -> tuple[int, ...]:
        """The rows and columns of one frame; none for a table."""
        return () if self.table else tuple(self.data.shape)[len(self.stack_shape) :][:2]

    @property
    def stack_shape(self) -> tuple[int, ...]:
        """The lengths of the axes before a frame's own; none for a single frame."""
        return tuple(self.data.shape)[: -3 if self.rgb else -2]

    @cached_property
    def centroids(self) -> Centroids | None:
        """Those of a table."""
        return Centroids(self.data, self.flux) if self.table else None

    def __len__(self) -> int:
        return self.stack_shape[self.time_axis] if self.stack_shape else 1

    def __getitem__(self, number: int) -> Frame:
        if not 0 <= number < len(self):
            raise IndexError(number)
        if self.table:
            raise InputError(f"{self.name} holds only centroids, and this needs a frame.")
        require_frame_size(*self.frame_shape)
        index = self.index(number)
        try:
            return to_grey(self.data[index] if index else self.data, self.rgb)
        except OSError as error:
            raise InputError(f"Frame {number} of {self.name} cannot be read: {error}.") from error

    def index(self, number: Any) -> tuple[Any, ...]:
        """Where in `data` a frame lies."""
        place = self.place or (0,) * len(self.stack_shape)
        return tuple(number if axis == self.time_axis else at for axis, at in enumerate(place))

    def is_view_of(self, other: "Frames | None") -> bool:
        """Whether both are the same frames of the same array."""
        return other is not None and other.data is self.data and other.index(-1) == self.index(-1)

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


def slider_place(layer: Any, dims: Any, lengths: Sequence[int]) -> list[int]:
    """Where napari's sliders stand along a layer's leading axes, which have these lengths."""
    point = (0,) * layer.ndim + tuple(dims.point)  # a new layer's sliders may be yet to come
    place = np.rint(layer.world_to_data(point[-layer.ndim :])[:-2])
    return [int(min(max(at, 0), length - 1)) for at, length in zip(place, lengths, strict=True)]


def _likely_time_axis(lengths: Sequence[int], labels: Sequence[str]) -> int:
    """The axis so labelled; or else the first that is too long to be channels, or the first."""
    names = [str(label).lower() for label in labels]

    def likelihood(axis: int) -> tuple[bool, ...]:
        return (
            lengths[axis] > 1 and names[axis] in _TIME_LABELS,
            names[axis] not in _CHANNEL_LABELS,
            lengths[axis] > _MOST_CHANNELS,
            lengths[axis] > 1,
        )

    return max(range(len(lengths)), key=likelihood)
