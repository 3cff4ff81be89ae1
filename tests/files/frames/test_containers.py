"""Named axes, Zarr, NeXus and frames as text."""

import shutil

import h5py
import numpy as np
import openpyxl
import pytest
import tifffile
import zarr

from napari_shzern.files import QuestionError, read_frame, read_frames
from napari_shzern.problems import FileError

TCYX = np.random.default_rng(0).integers(0, 4096, (3, 2, 20, 24), dtype=np.uint16)
FRAME = TCYX[0, 0]


def write_ome_zarr(path, data, axes, version=3, labels=()):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    for name, level in (("fine", data), ("coarse", data[..., :16, :16])):
        group.create_array(name, data=level)
    image = {
        "multiscales": [
            {
                "axes": [{"name": a} for a in axes],
                "datasets": [{"path": "fine"}, {"path": "coarse"}],
            }
        ],
        "omero": {"channels": [{"label": label} for label in labels]},
    }
    group.attrs.update({"ome": image} if version == 3 else image)


def write_labelled_hdf5(path, data, axes):
    with h5py.File(path, "w") as file:
        file["data"] = data
        for dimension, label in zip(file["data"].dims, axes, strict=True):
            dimension.label = label


def tiff(**options):
    return lambda path, data, axes: tifffile.imwrite(
        path, data, photometric="minisblack", metadata={"axes": axes.upper()}, **options
    )


NAMED = {
    "imagej.tif": tiff(imagej=True),
    "a.ome.tif": tiff(),
    "shaped.tif": tiff(),
    "a.ome.zarr": write_ome_zarr,
    "v2.zarr": lambda *arguments: write_ome_zarr(*arguments, version=2),
    "a.h5": write_labelled_hdf5,
}


@pytest.mark.parametrize(("axes", "word"), [("tcyx", "channel"), ("tzyx", "z")])
@pytest.mark.parametrize("name", NAMED)
def test_channels_and_planes_are_not_taken_for_frames(tmp_path, name, axes, word):
    NAMED[name](tmp_path / name, TCYX, axes)
    with pytest.raises(QuestionError, match=f"{word}0 .3 frames.*{word}1") as asked:
        read_frames(tmp_path / name)
    assert len(asked.value.choices) == 2
    for place, key in enumerate(asked.value.choices):
        np.testing.assert_array_equal(read_frames(tmp_path / name, key=key), TCYX[:, place])
    every = read_frames(tmp_path / name, key=key.replace(f"{word}1", "all"))
    np.testing.assert_array_equal(every, TCYX.reshape(6, 20, 24))


@pytest.mark.parametrize("name", NAMED)
def test_one_channel_raises_no_question(tmp_path, name):
    NAMED[name](tmp_path / name, TCYX[:, :1], "tcyx")
    np.testing.assert_array_equal(read_frames(tmp_path / name), TCYX[:, 0], strict=True)


def test_channels_are_offered_with_their_names_wherever_their_axis_is(tmp_path):
    names = {"axes": "CYX", "Channel": {"Name": ["flat", "beam"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", TCYX[0], metadata=names)
    last = np.moveaxis(TCYX[0], 0, -1)
    write_ome_zarr(tmp_path / "a.zarr", TCYX[0], "cyx", labels=["flat", "beam"])
    for name in ("a.ome.tif", "a.zarr"):
        with pytest.raises(QuestionError, match=r"channel1 \(beam, 20 × 24\)"):
            read_frame(tmp_path / name)
    tifffile.imwrite(tmp_path / "b.tif", last, photometric="minisblack", planarconfig="contig")
    write_labelled_hdf5(tmp_path / "b.h5", last, "yxc")
    for name, key in (("b.tif", "channel1"), ("b.h5", "data/channel1")):
        np.testing.assert_array_equal(read_frame(tmp_path / name, key=key), TCYX[0, 1])


def test_plain_nested_and_zipped_zarr(tmp_path):
    zarr.save_array(tmp_path / "plain.zarr", TCYX[:, 0])
    zarr.open_group(tmp_path / "nested", mode="w")
    write_ome_zarr(tmp_path / "nested/0", TCYX[:, 0], "tyx")
    zipped = shutil.make_archive(tmp_path / "z", "zip", tmp_path / "nested")
    for path in (tmp_path / "plain.zarr", tmp_path / "nested", zipped):
        np.testing.assert_array_equal(read_frames(path), TCYX[:, 0], strict=True)


@pytest.mark.parametrize("link", ["data set", "group", "virtual"])
def test_nexus_data_in_another_file(tmp_path, link):
    with h5py.File(tmp_path / "detector.h5", "w") as file:
        file["inner/frames"] = TCYX[:, 0]
    with h5py.File(tmp_path / "scan.nxs", "w") as file:
        if link == "virtual":
            layout = h5py.VirtualLayout((3, 20, 24), "u2")
            layout[:] = h5py.VirtualSource("detector.h5", "inner/frames", (3, 20, 24))
            file.create_virtual_dataset("entry/data", layout)
        else:
            target = "inner" if link == "group" else "inner/frames"
            file["entry/data"] = h5py.ExternalLink("detector.h5", target)
        file["entry/again"] = h5py.SoftLink("/entry/data")
        file["entry/loop"] = h5py.SoftLink("/entry")
    np.testing.assert_array_equal(read_frames(tmp_path / "scan.nxs"), TCYX[:, 0])
    (tmp_path / "detector.h5").unlink()
    with pytest.raises(FileError, match=r"link to detector\.h5, which is missing"):
        read_frames(tmp_path / "scan.nxs")


@pytest.mark.parametrize("axes", [["x", ".", "."], ["x", "y", ".", "."]])
def test_a_stage_s_axes_are_not_the_frame_s(tmp_path, axes):
    scan = np.broadcast_to(FRAME, (16,) * (len(axes) - 2) + FRAME.shape)
    with h5py.File(tmp_path / "a.nxs", "w") as file:
        file["entry/data"] = scan
        file["entry"].attrs["axes"] = axes
    np.testing.assert_array_equal(read_frame(tmp_path / "a.nxs", frame=3), FRAME)


def as_text(delimiter="\t", cell="{}", frame=FRAME, start=""):
    rows = (start.format(k) + delimiter.join(map(cell.format, row)) for k, row in enumerate(frame))
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        as_text(),
        as_text(cell="{:.4f}"),
        as_text(" ", "{:8.6e}"),
        as_text(",").replace("\n", ",\n"),
        as_text(";", "{},0"),
        as_text(" ", "{},0"),
        as_text(",", '"{},0"'),
        "Camera 2, 12 bits\nExposure,0.01\n\n" + as_text(",") + "\nEnd of frame\n",
        "," + ",".join(map(str, range(24))) + "\n" + as_text(",", start="{},"),
        ",".join(map(str, range(24))) + "\n" + as_text(","),
        " \t" + "\t".join(f"X{k}" for k in range(24)) + "\n" + as_text(start="Y{}\t"),
    ],
    ids=range(11),
)
def test_text_images(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    np.testing.assert_array_equal(read_frame(tmp_path / "a.csv"), FRAME, strict=True)


def test_a_sheet_as_an_image_and_fractions_with_gaps(tmp_path):
    book = openpyxl.Workbook()
    for row in FRAME.tolist():
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(read_frame(tmp_path / "a.xlsx"), FRAME)
    values = np.where(FRAME < 99, np.nan, FRAME / 8 - 3)
    np.savetxt(tmp_path / "a.dat", values)
    np.testing.assert_array_equal(read_frame(tmp_path / "a.dat"), values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (as_text()[:-60], "Line 20 .* truncated"),
        (as_text().replace(f"\t{FRAME[4, 5]}\t", "\tx\t", 1), "Line 5 .*'x'"),
        (as_text() + "next frame\n" + as_text(), "Line 21 "),
        (as_text(cell="{:,}"), "thousands"),
    ],
    ids=range(4),
)
def test_text_images_that_cannot_be_read_for_sure(tmp_path, text, cause):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(FileError, match=cause):
        read_frame(tmp_path / "a.txt")
