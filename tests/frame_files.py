"""Frames written to disk in the forms that cameras and programs use."""

import struct
import zlib

import av
import h5py
import numpy as np


def write_deep_png(path, channels):
    """A 16-bit PNG of 2, 3 or 4 channels, from the format's specification."""
    rows, cols, count = channels.shape
    header = struct.pack(">IIBBBBB", cols, rows, 16, {2: 4, 3: 2, 4: 6}[count], 0, 0, 0)
    lines = b"".join(b"\0" + line.astype(">u2").tobytes() for line in channels)
    write_png_chunks(path, header, zlib.compress(lines))


def write_png_chunks(path, header, data):
    chunks = [(b"IHDR", header), (b"IDAT", data), (b"IEND", b"")]
    body = b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks
    )
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + body)


def write_mat73(path, **arrays):
    """As MATLAB's save -v7.3: HDF5 behind a text block, with the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = array.T
            file[name].attrs["MATLAB_class"] = np.bytes_(array.dtype.name)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[f"entry/{name}"] = array


def write_video(path, frames, codec="ffv1", pixels=None):
    source = "gray16le" if frames.dtype == np.uint16 else "gray"
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25)
        stream.codec_context.height, stream.codec_context.width = frames.shape[1:]
        stream.codec_context.pix_fmt = pixels or source
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format=source)))
        container.mux(stream.encode())
