"""TIFF, with ImageJ's and OME's stacks."""

import math
import re
import struct
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from napari_shzern.arrays import Frame
from napari_shzern.files.frames.formats.axes import split_by_axes
from napari_shzern.files.frames.formats.colour import look_like_frames, through_palette, to_grey
from napari_shzern.files.frames.formats.orientation import ORIENTATION_TAG, upright
from napari_shzern.files.frames.formats.stored import Stored, truncated
from napari_shzern.problems import FileError, require_frame_size


def open_tiff(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """One entry for each series and channel, thumbnails aside."""
    tiff = handles.enter_context(TiffFile(path))
    if _is_truncated(tiff):
        raise truncated(path)
    series = [one for one in tiff.series if not one.keyframe.is_reduced]
    stacks = [
        upright(_series_frames(tiff, one, path), one.keyframe.tags.valueof(ORIENTATION_TAG), path)
        for one in series
    ]
    shapes = {stack.shape for stack in stacks}
    if len(stacks) > 1 and len(shapes) == 1 and stacks[0].shape[0] == 1 and not tiff.is_ome:
        # A program that appends frames one by one starts a series for each.
        shape = (len(stacks), *stacks[0].shape[1:])
        return {"image": replace(stacks[0], shape=shape, read=lambda k: stacks[k].read(0))}
    names = [one.name for one in series]
    if not all(names) or len(set(names)) < len(names):
        names = [f"series{number}" for number in range(len(series))]
    found: dict[str, Stored] = {}
    for name, one, stack in zip(names, series, stacks, strict=True):
        entries = split_by_axes(name, stack, _frame_axes(one, stack), _channel_names(tiff))
        if len(series) == 1 and len(entries) > 1:
            entries = {key.removeprefix(f"{name}/"): entry for key, entry in entries.items()}
        found |= entries
    return found


def _frame_axes(series: TiffPageSeries, stack: Stored) -> list[tuple[str, int]]:
    axes = [each for each in zip(series.axes, series.shape, strict=True) if each[0] not in "YXS"]
    samples = len(stack) // math.prod(size for _, size in axes)
    # Samples side by side in a pixel are channels. In planes, they are how tifffile saves frames.
    return [*axes, ("channel" if series.axes.endswith("S") else "plane", samples)]


def _channel_names(tiff: TiffFile) -> list[str]:
    if tiff.is_ome and len(tiff.series) == 1:
        return re.findall(r'<(?:\w+:)?Channel\b[^>]*?\bName="([^"]*)"', tiff.ome_metadata or "")
    return []


def _is_truncated(tiff: TiffFile) -> bool:
    """tifffile only logs a broken chain of pages, and goes on with the pages it has."""
    if not len(tiff.pages):
        return True
    file, last = tiff.filehandle, tiff.pages[-1]
    ends = map(sum, zip(last.dataoffsets, last.databytecounts, strict=False))
    file.seek(tiff.pages.next_page_offset or 0)
    link = file.read(tiff.tiff.offsetsize).ljust(tiff.tiff.offsetsize, b"\0")
    (next_page,) = struct.unpack(tiff.tiff.offsetformat, link)
    promised = (tiff.imagej_metadata or {}).get("images", 0) * last.nbytes
    return bool(
        next_page >= file.size
        or max(ends, default=0) > file.size
        or (tiff.pages.first.is_final and promised > file.size)
    )


def _series_frames(tiff: TiffFile, series: TiffPageSeries, path: Path) -> Stored:
    first = series.keyframe
    rows, cols = first.imagelength, first.imagewidth
    colour = first.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    alpha = any(first.extrasamples)
    if colour and series.kind == "shaped" and series.axes == "SYX":
        # Unless told otherwise, tifffile saves three or four frames as planar colour.
        require_frame_size(rows, cols)
        colour = alpha = not look_like_frames(first.asarray())
    samples = 1 if colour or alpha else first.samplesperpixel
    per_page = samples * first.imagedepth

    @lru_cache(maxsize=1)
    def read_page(number: int) -> Frame:
        pixels = _page_pixels(tiff, series, number, path).reshape(first.shaped)
        by_sample = np.moveaxis(pixels, 0, -1).reshape(-1, rows, cols, first.samplesperpixel)
        if colour:
            return to_grey(by_sample, rgb=True)
        planes = np.moveaxis(by_sample[..., :samples], -1, 0).reshape(-1, rows, cols)
        # In ImageJ a colour table is only a way of showing the counts.
        return planes if tiff.is_imagej else _brightness(planes, first)

    count = math.prod(series.shape) // first.size * per_page
    return Stored((count, rows, cols), lambda k: read_page(k // per_page)[k % per_page].copy())


def _page_pixels(tiff: TiffFile, series: TiffPageSeries, number: int, path: Path) -> Frame:
    first = series.keyframe
    if series.is_truncated and series.dataoffset is not None:
        # Past 4 GB, ImageJ describes only the first page and lets the others follow it.
        tiff.filehandle.seek(series.dataoffset + number * first.nbytes)
        return tiff.filehandle.read_array(tiff.byteorder + series.dtype.char, first.size)
    page: Any = series[number]
    if page is None:
        raise FileError(f"{path} lists a frame {number} that is in none of its files.")
    file = page.parent.filehandle
    with ExitStack() as reopened:
        if file.closed:  # another file of an OME set
            file.open()
            reopened.callback(file.close)
        return np.asarray(page.asarray())


def _brightness(planes: Frame, page: TiffPage) -> Frame:
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        palette = page.colormap.T
        high, low = np.divmod(palette, 256)
        # 8-bit colours, widened as TIFF demands or, by some programs, not at all.
        if not low.any() or (low == high).all() or not high.any():
            palette = np.maximum(high, low).astype(np.uint8)
        return through_palette(planes, palette)
    if page.photometric == PHOTOMETRIC.MINISWHITE and planes.dtype.kind == "u":
        return np.asarray(2**page.bitspersample - 1 - planes)
    return planes
