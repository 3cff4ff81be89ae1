"""One reader for each file format, chosen by what a file holds and not by its name."""

from napari_shzern.files.frames.formats.choice import FRAME_SUFFIXES, open_stored
from napari_shzern.files.frames.formats.stored import Stored, is_real, to_grey, truncated

__all__ = ["FRAME_SUFFIXES", "Stored", "is_real", "open_stored", "to_grey", "truncated"]
