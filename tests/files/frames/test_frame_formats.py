import pickle
import struct
import sys

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from frame_files import write_deep_png, write_hdf5, write_mat73, write_png_chunks, write_video
from PIL import Image
from shared_data import shared

from napari_shzern.files import QuestionError, open_frames, read_frame, read_frames, to_grey
from napari_shzern.problems import FileError, InputError, ShzernError

BYTES = np.random.default_rng(0).integers(0, 256, (32, 48), dtype=np.uint8)
WORDS = np.random.default_rng(1).integers(0, 65536, (32, 48), dtype=np.uint16)
STACK = np.random.default_rng(2).integers(0, 256, (20, 32, 48), dtype=np.uint8)
SHUFFLED = np.random.default_rng(3).permutation(256).astype(np.uint8)


def colour(frame, *lit, alpha=False):
    channels = [frame * (k in lit) for k in range(3)]
    return np.dstack(channels + [np.full_like(frame, np.iinfo(frame.dtype).max)] * alpha)


def planar(array):
    return np.moveaxis(array, -1, 0)


def palette_picture(frame):
    picture = Image.fromarray(np.argsort(SHUFFLED).astype(np.uint8)[frame])
    picture.putpalette(np.repeat(SHUFFLED, 3).tobytes())
    return picture


def pillow(change=Image.fromarray, **options):
    return lambda path, frame: change(frame).save(path, **options)


def tiff(change=np.asarray, **options):
    return lambda path, frame: tifffile.imwrite(path, change(frame), **options)


def npy(change=np.asarray):
    return lambda path, frame: np.save(path, change(frame))


def mat(change=np.asarray, **options):
    return lambda path, frame: scipy.io.savemat(
        path, {"gain": 2.0, "times": np.arange(40), "img": change(frame)}, **options
    )


def fits_file(unit=fits.PrimaryHDU, change=np.asarray):
    return lambda path, frame: unit(change(frame).copy()).writeto(path)


ANY_DEPTH = {
    "grey.png": pillow(),
    "grey.pgm": pillow(),
    "plain.tif": tiff(),
    "big-endian.tif": tiff(byteorder=">"),
    "lzw.tif": pillow(compression="tiff_lzw"),
    "tiled-bigtiff.tif": tiff(tile=(16, 16), bigtiff=True, compression="zlib"),
    "imagej.tif": tiff(imagej=True),
    "one.ome.tif": tiff(),
    "white-is-zero.tif": tiff(np.invert, photometric="miniswhite"),
    "green.tif": tiff(lambda f: colour(f, 1), photometric="rgb"),
    "rgba.tif": tiff(lambda f: colour(f, 0, 1, 2, alpha=True), photometric="rgb"),
    "planar.tif": tiff(lambda f: planar(colour(f, 0)), photometric="rgb", planarconfig="separate"),
    "alpha.tif": tiff(lambda f: np.dstack([f, ~f]), photometric="minisblack", extrasamples=[2]),
    "plain.npy": npy(),
    "big-endian.npy": npy(lambda f: f.astype(f.dtype.newbyteorder(">"))),
    "fortran.npy": npy(np.asfortranarray),
    "padded-axes.npy": npy(lambda f: f[None, :, :, None]),
    "rgba.npy": npy(lambda f: colour(f, 2, alpha=True)),
    "planar.npy": npy(lambda f: planar(colour(f, 0))),
    "packed.npz": lambda path, frame: np.savez_compressed(path, frame=frame, gain=2, note="x"),
    "v5.mat": mat(),
    "v7.mat": mat(do_compression=True),
    "v4.mat": mat(format="4"),
    "rgb.mat": mat(lambda f: colour(f, 0, 1, 2)),
    "struct.mat": mat(lambda f: {"camera": {"pixels": f}, "name": "x"}),
    "v73.mat": lambda path, frame: write_mat73(path, img=frame, gain=np.ones((1, 1))),
    "nested.h5": lambda path, frame: write_hdf5(path, data=frame, times=np.arange(40)),
    "primary.fits": fits_file(),
    "extension.fit": fits_file(fits.ImageHDU),
    "rice.fits": fits_file(fits.CompImageHDU),
    "zipped.fits.gz": fits_file(),
    "planar.fits": fits_file(change=lambda f: planar(colour(f, 1))),
    "ffv1.mkv": lambda path, frame: write_video(path, frame[None]),
}
EIGHT_BIT = {
    "grey.bmp": pillow(),
    "red.bmp": pillow(lambda f: Image.fromarray(colour(f, 0))),
    "rgba.png": pillow(lambda f: Image.fromarray(colour(f, 0, 1, 2, alpha=True))),
    "alpha.png": pillow(lambda f: Image.fromarray(np.dstack([f, ~f]))),
    "palette.png": pillow(palette_picture, transparency=bytes(range(256))),
    "palette.bmp": pillow(palette_picture),
    "palette.tif": pillow(palette_picture),
    "palette.gif": pillow(palette_picture),
    "imagej-lut.tif": tiff(imagej=True, colormap=np.tile(SHUFFLED.astype("u2") * 257, (3, 1))),
    "lossless.webp": pillow(lossless=True),
}
SIXTEEN_BIT = {
    "alpha.png": lambda path, frame: write_deep_png(path, np.dstack([frame, ~frame])),
    "green.png": lambda path, frame: write_deep_png(path, colour(frame, 1)),
    "rgba.png": lambda path, frame: write_deep_png(path, colour(frame, 0, 1, 2, alpha=True)),
}
FORMS = [
    pytest.param(name, write, frame, id=f"{frame.dtype}-{name}")
    for frame, forms in ((BYTES, ANY_DEPTH | EIGHT_BIT), (WORDS, ANY_DEPTH | SIXTEEN_BIT))
    for name, write in forms.items()
]


@pytest.mark.parametrize(("name", "write", "frame"), FORMS)
def test_lossless_forms_give_the_same_counts_and_type(tmp_path, name, write, frame):
    write(tmp_path / name, frame)
    read = read_frame((tmp_path / name).rename(tmp_path / f"Пятна 光斑 [1] {name.upper()}"))
    np.testing.assert_array_equal(read, frame, strict=True)
    assert read.flags.c_contiguous


@pytest.mark.parametrize(("name", "write", "frame"), FORMS)
def test_a_cut_file_is_called_truncated(tmp_path, name, write, frame):
    path = tmp_path / name
    write(path, frame)
    data = path.read_bytes()
    cut = len(data) - 2900 if path.suffix in (".fits", ".fit") else len(data) * 2 // 3
    path.write_bytes(data[:cut])
    with pytest.raises(FileError, match="truncated"):
        read_frame(path)


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "u4", "f4", "f8"])
@pytest.mark.parametrize("name", ["big-endian.tif", "big-endian.npy", "v7.mat", "primary.fits"])
def test_signed_wide_and_float_pixels(tmp_path, name, dtype):
    frame = (WORDS.astype("i4") * 60_000 + 1).astype(dtype)
    if frame.dtype.kind == "f":
        frame[3, 4] = np.nan
    ANY_DEPTH[name](tmp_path / name, frame)
    np.testing.assert_array_equal(read_frame(tmp_path / name), frame, strict=True)


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_jpeg_is_close(tmp_path, mode):
    Image.fromarray(BYTES).convert(mode).save(tmp_path / "a.JPEG", quality=100)
    assert np.abs(read_frame(tmp_path / "a.JPEG") - BYTES.astype(int)).max() <= 2


def test_the_contents_decide_the_format(tmp_path):
    Image.fromarray(BYTES).save(tmp_path / "misnamed.tif", format="PNG")
    np.testing.assert_array_equal(read_frame(tmp_path / "misnamed.tif"), BYTES)


def append_pages(path, stack):
    for frame in stack:
        tifffile.imwrite(path, frame, append=True)


def pillow_pages(path, stack):
    first, *rest = map(Image.fromarray, stack)
    first.save(path, save_all=True, append_images=rest)


STACKS = {
    "pages.tif": tiff(photometric="minisblack"),
    "compressed.tif": tiff(photometric="minisblack", compression="lzw"),
    "appended.tif": append_pages,
    "pillow.tif": pillow_pages,
    "imagej.tif": tiff(imagej=True, metadata={"axes": "TYX"}),
    "imagej-one-directory.tif": tiff(imagej=True, truncate=True, metadata={"axes": "TYX"}),
    "time.ome.tif": tiff(photometric="minisblack", metadata={"axes": "TYX"}),
    "colour.tif": tiff(lambda s: np.stack([colour(f, 1) for f in s]), photometric="rgb"),
    "animated.png": pillow_pages,
    "stack.npy": npy(),
    "colour.npy": npy(lambda s: np.stack([colour(f, 1) for f in s])),
    "frames-last.mat": mat(lambda s: np.moveaxis(s, 0, -1)[:, :, None]),
    "v73.mat": lambda path, stack: write_mat73(path, img=np.moveaxis(stack, 0, -1)),
    "stack.h5": lambda path, stack: write_hdf5(path, data=stack),
    "cube.fits": fits_file(),
    "ffv1.avi": write_video,
    "raw.avi": lambda path, stack: write_video(path, stack, "rawvideo"),
    "ffv1.mkv": write_video,
}


@pytest.mark.parametrize("count", [3, 20])
@pytest.mark.parametrize("name", STACKS)
def test_stacks_in_any_order(tmp_path, name, count):
    STACKS[name](tmp_path / name, STACK[:count])
    np.testing.assert_array_equal(read_frames(tmp_path / name), STACK[:count], strict=True)
    with open_frames(tmp_path / name) as stack:
        for number in (count - 1, 0, 2, 1, 1):
            np.testing.assert_array_equal(stack[number], STACK[number])


@pytest.mark.parametrize("name", STACKS)
def test_a_cut_stack_is_not_taken_for_a_shorter_one(tmp_path, name):
    path = tmp_path / name
    STACKS[name](path, STACK)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(FileError, match="truncated"):
        read_frames(path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.tif", tiff(photometric="rgb", planarconfig="separate")),
        ("a.mat", mat(lambda planes: np.moveaxis(planes, 0, -1))),
    ],
)
def test_frames_that_are_stored_like_colours_are_not_merged(tmp_path, name, write):
    orange = np.stack([BYTES, BYTES // 2, STACK[0] // 64 & BYTES])
    white = planar(colour(BYTES, 0, 1, 2, alpha=True))
    for planes, frames in ((STACK[:4], STACK[:4]), (orange, [BYTES]), (white, [BYTES])):
        write(tmp_path / name, planes)
        np.testing.assert_array_equal(read_frames(tmp_path / name), frames)


@pytest.mark.parametrize("name", ["h264.mp4", "h264.avi", "h264.mkv"])
def test_seeking_in_compressed_video_finds_the_right_frame(tmp_path, name):
    stack = np.zeros((100, 32, 112), np.uint8)
    for number, frame in enumerate(stack):
        frame[:, number] = 255
    write_video(tmp_path / name, stack, "libx264", "yuv420p")
    with open_frames(tmp_path / name) as video:
        assert len(video) == 100
        order = [90, 3, 4, 70, 0, 99]
        assert [video[number].mean(axis=0).argmax() for number in order] == order


def two_series(path, **arrays):
    with tifffile.TiffWriter(path) as writer:
        for name, array in arrays.items():
            writer.write(array, metadata={"Name": name})


def two_units(path, **arrays):
    units = [fits.ImageHDU(array, name=name) for name, array in arrays.items()]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.mat", lambda path, **arrays: scipy.io.savemat(path, arrays)),
        ("b.mat", write_mat73),
        ("a.npz", np.savez),
        ("a.h5", write_hdf5),
        ("a.fits", two_units),
        ("a.ome.tif", two_series),
    ],
)
def test_several_arrays_are_listed(tmp_path, name, write):
    write(tmp_path / name, FLAT=BYTES, SAMPLE=~BYTES)
    with pytest.raises(QuestionError, match=r"FLAT \(32 × 48\), .*SAMPLE") as asked:
        read_frame(tmp_path / name)
    assert asked.value.field == "key"
    np.testing.assert_array_equal(read_frame(tmp_path / name, key=asked.value.choices[1]), ~BYTES)
    with pytest.raises(QuestionError, match="no image named 'dark'"):
        read_frame(tmp_path / name, key="dark")


def test_untidy_fits(tmp_path):
    cards = ["SIMPLE  = T", "BITPIX  = 16", "NAXIS   = 2", "NAXIS1  = 48", "NAXIS2  = 32"]
    cards += ["BZERO   = 32768", "date-obs= 2020-01-01", "UNIT    = 'µm", "no equals sign", "END"]
    header = "".join(card.ljust(80) for card in cards).ljust(2880).encode("latin-1")
    unpadded = (WORDS.astype(int) - 32768).astype(">i2").tobytes()
    (tmp_path / "a.fts").write_bytes(header + unpadded)
    np.testing.assert_array_equal(read_frame(tmp_path / "a.fts"), WORDS)


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
def test_real_fits_files_read_as_astropy_reads_them():
    for path in shared("real").glob("mmt-f9-hex/*.fits"):
        np.testing.assert_array_equal(read_frame(path), fits.getdata(path))


class Bomb:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    objects = np.full((16, 16), Bomb(tmp_path / "unpickled"))
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", frame=objects)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(objects))
    for name, cause in (("a.npy", "pickled"), ("a.npz", "no array"), ("b.npy", "not the NPY")):
        with pytest.raises(FileError, match=cause):
            read_frame(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def huge_npy(path):
    with path.open("wb") as file:
        header = {"descr": "<u2", "fortran_order": False, "shape": (40_000, 30_000)}
        np.lib.format.write_array_header_1_0(file, header)


def huge_fits(path):
    sizes = {"SIMPLE": True, "BITPIX": 8, "NAXIS": 2, "NAXIS1": 30_000, "NAXIS2": 40_000}
    path.write_text(fits.Header(sizes).tostring())


def huge_tiff(path):
    tifffile.imwrite(path, BYTES, metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        for tag, value in (("ImageLength", 40_000), ("ImageWidth", 30_000)):
            file.pages[0].tags[tag].overwrite(value)


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", (3, 40_000, 30_000), "f8", chunks=(1, 64, 64))


def huge_png(path):
    write_png_chunks(path, struct.pack(">IIBBBBB", 30_000, 40_000, 8, 0, 0, 0, 0), b"")


@pytest.mark.parametrize("write", [huge_npy, huge_fits, huge_tiff, huge_hdf5, huge_png])
def test_the_size_limit_comes_from_the_header(tmp_path, write):
    write(tmp_path / "huge")
    with pytest.raises(InputError, match="40000 × 30000 pixels, past the limit of 100 megapixels"):
        read_frame(tmp_path / "huge")


def test_each_unusable_file_has_its_own_message(tmp_path):
    (tmp_path / "empty.png").touch()
    (tmp_path / "text.png").write_text("hello")
    (tmp_path / "text.mat").write_text("hello" * 50)
    (tmp_path / "notes.txt").write_text("hello")
    (tmp_path / "folder").mkdir()
    np.save(tmp_path / "line.npy", np.arange(50))
    np.save(tmp_path / "complex.npy", BYTES * 1j)
    scipy.io.savemat(tmp_path / "complex.mat", {"field": BYTES * 1j})
    np.save(tmp_path / "stack.npy", STACK)
    for name, cause in {
        "absent.png": "does not exist",
        "x" * 5000: "Cannot read",
        "empty.png": "is empty",
        "text.png": "not the PNG file",
        "text.mat": "damaged",
        "notes.txt": "no format that holds frames",
        "folder": "holds no images",
        "line.npy": r"shape \(50,\)",
        "complex.npy": "complex",
        "complex.mat": "complex",
        "stack.npy": "20 frames, so choose one",
    }.items():
        with pytest.raises(ShzernError, match=cause):
            read_frame(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "module"),
    [("primary.fits", "astropy.io.fits"), ("v73.mat", "h5py"), ("ffv1.mkv", "av")],
)
def test_a_missing_extra_is_named_with_its_command(tmp_path, monkeypatch, name, module):
    ANY_DEPTH[name](tmp_path / name, BYTES)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ShzernError, match=r'pip install "napari-shzern\[formats\]"'):
        read_frame(tmp_path / name)


def test_grey_keeps_the_saturation_level_of_any_channel():
    pixels = np.array([[[255, 10, 0, 7], [3, 4, 5, 255]]], np.uint8)
    np.testing.assert_array_equal(to_grey(pixels, rgb=True), np.uint8([[255, 5]]), strict=True)
    assert to_grey(pixels, rgb=False).shape == pixels.shape
