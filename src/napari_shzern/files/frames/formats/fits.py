"""FITS, plain or compressed. The first stored row is row 0, as in every other format."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_shzern.arrays import Frame
from napari_shzern.files.base.reading import import_extra
from napari_shzern.files.frames.formats.stored import (
    Index,
    Stored,
    frames_in_array,
    truncated,
)
from napari_shzern.problems import require_frame_size

_BLOCK = 2880
# Warning filters are global, so only one thread at a time may change them.
_FILTERS = threading.RLock()


def open_fits(path: Path, handles: ExitStack) -> dict[str, Stored]:
    """One entry for each image unit, by its name or else its number."""
    fits = import_extra("astropy.io.fits", path)
    file = handles.enter_context(path.open("rb"))
    found: dict[str, Stored] = {}
    with _tolerating_untidy_headers():
        units = handles.enter_context(
            fits.open(file, memmap=False, ignore_missing_end=True, ignore_missing_simple=True)
        )
        for number, unit in enumerate(units):
            if not isinstance(unit, fits.PrimaryHDU | fits.ImageHDU | fits.CompImageHDU):
                continue
            if stored := frames_in_array(unit.shape, partial(_read, unit)):
                require_frame_size(*stored.shape[1:])
                found[unit.name if unit.name and unit.name not in found else str(number)] = stored
                if _ends_early(unit, path):
                    raise truncated(path)
    if not found and path.stat().st_size % _BLOCK:
        raise truncated(path)
    return found


def _ends_early(unit: Any, path: Path) -> bool:
    place = unit.fileinfo()
    # Many cameras leave out the padding that should fill the last block.
    end = place["datLoc"] + place["datSpan"] - _BLOCK + 1
    return not place["file"].compression and path.stat().st_size < end


def _read(unit: Any, index: Index) -> Frame:
    with _tolerating_untidy_headers():
        return np.asarray(unit.section[index])


@contextmanager
def _tolerating_untidy_headers() -> Iterator[None]:
    from astropy.utils.exceptions import AstropyWarning

    with _FILTERS, warnings.catch_warnings(action="ignore", category=AstropyWarning):
        yield
