"""Video in AVI, MP4, MOV, Matroska and WebM."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.base.reading import import_extra
from napari_shzern.files.frames.formats.colour import to_grey
from napari_shzern.files.frames.formats.stored import Stored, truncated
from napari_shzern.problems import require_frame_size

# Decoding this many frames costs about as much as a seek to the last key frame.
_SEEK_BEYOND = 32


class _Packet(NamedTuple):
    time: int | None
    duration: int | None
    key: bool
    corrupt: bool


def open_video(container_format: str, path: Path, handles: ExitStack) -> dict[str, Stored]:
    """The first video stream. Naming the container keeps FFmpeg from following playlists."""
    av = import_extra("av", path)
    file = handles.enter_context(path.open("rb"))
    container = handles.enter_context(av.open(file, "r", format=container_format))
    if not container.streams.video:
        return {}
    stream = container.streams.video[0]
    shape = stream.codec_context.height, stream.codec_context.width
    require_frame_size(*shape)
    packets = [
        _Packet(packet.pts, packet.duration, packet.is_keyframe, packet.is_corrupt)
        for packet in container.demux(stream)
        if packet.size and not packet.is_discard
    ]
    if not packets or packets[-1].corrupt or _ends_early(container, stream, packets):
        raise truncated(path)
    times = [packet.time for packet in packets if packet.time is not None]
    # AVI has no times of its own, so they can be trusted only if no frame depends on another.
    trusted = container_format != "avi" or all(packet.key for packet in packets)
    seekable = trusted and len(times) == len(packets)
    decoder = _Decoder(container, stream, sorted(times) if seekable else None)
    return {"video": Stored((len(packets), *shape), decoder.read)}


def _ends_early(container: Any, stream: Any, packets: list[_Packet]) -> bool:
    """Whether the frames stop short of the stated duration, which sound alone could outlast."""
    ends = [each.time + 3 * each.duration for each in packets if each.time and each.duration]
    stated_s = (container.duration or 0) / 1e6
    return len(container.streams) == 1 and bool(ends) and max(ends) * stream.time_base < stated_s


class _Decoder:
    """Reads on from the last frame where it can, and seeks where it must."""

    def __init__(self, container: Any, stream: Any, times: list[int] | None) -> None:
        self._container, self._stream, self._times = container, stream, times
        self._frames: Iterator[tuple[int, Any]] = iter(())
        self._next: int | None = None

    def read(self, number: int) -> Frame:
        ahead = -1 if self._next is None else number - self._next
        if ahead < 0 or (self._times and ahead > _SEEK_BEYOND):
            self._frames = self._decode_from(number)
        self._next = None  # a failure below leaves the decoder at an unknown place
        for found, frame in self._frames:
            if found == number:
                self._next = number + 1
                return _grey(frame)
        raise EOFError(f"frame {number} cannot be decoded")

    def _decode_from(self, number: int) -> Iterator[tuple[int, Any]]:
        times = self._times
        self._container.seek(times[number] if times and number else 0, stream=self._stream)
        numbers = {time: place for place, time in enumerate(times or ())}
        for count, frame in enumerate(self._container.decode(self._stream)):
            yield numbers.get(frame.pts, -1) if times else count, frame


def _grey(frame: Any) -> Frame:
    bits = max(component.bits for component in frame.format.components)
    grey = frame.format.name.startswith("gray")
    if bits <= 8:
        return to_grey(np.array(frame.to_ndarray(format="gray" if grey else "rgb24")), rgb=not grey)
    # Any conversion stretches 10 or 12 bits to 16, so take the counts as they are stored.
    order = ">" if frame.format.is_big_endian else "<"
    if bits <= 16 and (grey or frame.format.name.startswith(("gbrp", "gbrap"))):
        planes = [
            np.frombuffer(plane, f"{order}u2").reshape(frame.height, -1)[:, : frame.width]
            for plane in frame.planes[:3]
        ]
        return planes[0].copy() if grey else to_grey(np.dstack(planes), rgb=True)
    stretched = to_grey(frame.to_ndarray(format="gray16le" if grey else "rgb48le"), rgb=not grey)
    return np.asarray(stretched >> max(16 - bits, 0))
