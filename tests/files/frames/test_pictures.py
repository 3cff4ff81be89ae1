"""Pictures whose stored values are not simply the camera's counts."""

import io

import av
import numpy as np
import pytest
import tifffile
from matplotlib import colormaps
from PIL import Image, ImageOps

from napari_shzern.files import open_frames, read_frame, read_frames
from napari_shzern.problems import FileError, InputError

ROWS, COLS = np.indices((120, 160))
RNG = np.random.default_rng(0)
LIGHT = np.exp(-((ROWS % 20 - 9.7) ** 2 + (COLS % 20 - 10.2) ** 2) / 8) * (1 - COLS / 400)
BYTES = np.clip(RNG.normal(240 * LIGHT + 4, 1 + 4 * LIGHT), 0, 255).astype(np.uint8)
TWELVE = RNG.integers(0, 4096, (32, 48), dtype=np.uint16)
MAPS = ["jet", "viridis", "turbo", "hot", "inferno", "magma", "plasma", "hsv", "gnuplot2", "winter"]


@pytest.mark.parametrize(
    ("name", "suffix"),
    [(name, "png") for name in MAPS] + [("jet", "jpg"), ("viridis", "jpg"), ("jet", "tif")],
)
def test_false_colour_is_named(tmp_path, name, suffix):
    Image.fromarray(colormaps[name](BYTES, bytes=True)[..., :3]).save(tmp_path / f"a.{suffix}")
    with pytest.raises(InputError, match=rf"a\.{suffix} is in false colour"):
        read_frame(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize("exposure", [0.1, 1, 8])
@pytest.mark.parametrize("ambient", [(3, 3, 3), (10, 20, 30)])
@pytest.mark.parametrize("laser", [(1, 0.2, 0.05), (0.1, 1, 0.3), (1, 0.9, 0.8)])
def test_a_colour_camera_is_not_taken_for_false_colour(tmp_path, laser, ambient, exposure):
    light = 240 * exposure * LIGHT[..., None] * laser + ambient
    pixels = np.clip(np.random.default_rng(1).poisson(4 * light) / 4, 0, 255).astype(np.uint8)
    Image.fromarray(pixels).save(tmp_path / "a.png")
    np.testing.assert_array_equal(read_frame(tmp_path / "a.png"), pixels.max(axis=-1))


def test_marks_drawn_on_a_grey_frame_are_not_false_colour(tmp_path):
    pixels = np.dstack([BYTES] * 3)
    pixels[0], pixels[1] = (255, 0, 0), (0, 255, 0)
    Image.fromarray(pixels).save(tmp_path / "a.png")
    np.testing.assert_array_equal(read_frame(tmp_path / "a.png")[2:], BYTES[2:])


@pytest.mark.parametrize("suffix", ["png", "bmp", "tif"])
@pytest.mark.parametrize("name", ["jet", "hot", "blank"])
def test_the_counts_are_found_under_a_colour_map_or_a_blank_palette(tmp_path, suffix, name):
    palette = np.zeros((256, 3), np.uint8)
    if name != "blank":
        palette = colormaps[name](np.arange(256), bytes=True)[:, :3]
    picture = Image.fromarray(BYTES).convert("P")
    picture.putpalette(palette.tobytes())
    picture.save(tmp_path / f"a.{suffix}")
    np.testing.assert_array_equal(read_frame(tmp_path / f"a.{suffix}"), BYTES, strict=True)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_orientation_tag_is_applied_as_pillow_does_and_noted(tmp_path, orientation):
    tags = Image.Exif()
    tags[274] = orientation
    Image.fromarray(BYTES).save(tmp_path / "a.png", exif=tags)
    tifffile.imwrite(tmp_path / "a.tif", BYTES, extratags=[(274, "H", 1, orientation, True)])
    with Image.open(tmp_path / "a.png") as picture:
        shown = np.asarray(ImageOps.exif_transpose(picture))
    for name in ("a.png", "a.tif"):
        with open_frames(tmp_path / name) as stack:
            np.testing.assert_array_equal(stack[0], shown)
            assert stack.shape[1:] == shown.shape
            assert [each.code for each in stack.warnings] == ["orientation_tag"][: orientation - 1]


@pytest.mark.parametrize(("highest", "dtype"), [(63, "u1"), (1023, ">u2"), (4095, ">u2")])
def test_pgm_and_ppm_keep_their_counts(tmp_path, highest, dtype):
    frame = (TWELVE % (highest + 1)).astype(dtype)
    words = io.BytesIO()
    np.savetxt(words, frame, "%d")
    size = b"\n# a camera\n48 32\n%d\n" % highest
    green = np.dstack([0 * frame, frame, 0 * frame]).astype(dtype)
    for content in (
        b"P5" + size + frame.tobytes(),
        b"P5" + size.replace(b"\n", b"\r\n") + frame.tobytes(),
        b"P2" + size + words.getvalue(),
        b"P6" + size + green.tobytes(),
    ):
        (tmp_path / "a.pgm").write_bytes(content)
        np.testing.assert_array_equal(read_frame(tmp_path / "a.pgm"), frame)
    (tmp_path / "a.pgm").write_bytes(
        b"".join(b"P5" + size + f.tobytes() for f in (frame, frame[::-1]))
    )
    np.testing.assert_array_equal(read_frames(tmp_path / "a.pgm"), [frame, frame[::-1]])


def test_a_pgm_with_swapped_bytes_is_refused(tmp_path):
    (tmp_path / "a.pgm").write_bytes(b"P5 48 32 4095\n" + TWELVE.astype("<u2").tobytes())
    with pytest.raises(FileError, match="wrong order"):
        read_frame(tmp_path / "a.pgm")


@pytest.mark.parametrize("pixels", ["gray10le", "gray12le", "gbrp12le", "yuv444p10le"])
def test_deep_video_keeps_its_counts(tmp_path, pixels):
    frame = TWELVE >> 2 * ("10" in pixels)
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("ffv1", rate=25)
        codec = stream.codec_context
        codec.height, codec.width, codec.pix_fmt, codec.color_range = 32, 48, pixels, 2
        picture = av.VideoFrame(48, 32, pixels)
        picture.color_range = 2
        for number, plane in enumerate(picture.planes):
            padded = np.full((32, plane.line_size // 2), 512, "<u2")
            if not number or "yuv" not in pixels:
                padded[:, :48] = frame
            plane.update(padded.tobytes())
        container.mux([*stream.encode(picture), *stream.encode()])
    np.testing.assert_allclose(read_frame(tmp_path / "a.mkv"), frame, atol=2 * ("yuv" in pixels))
