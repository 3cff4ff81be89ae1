import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import psutil
import pytest
import tifffile
from PIL import Image

from napari_shzern.files import FrameStack, mean_of, open_frames, read_frame, read_frames
from napari_shzern.problems import FileError, InputError

STACK = np.random.default_rng(0).integers(0, 4096, (12, 24, 32), dtype=np.uint16)


@pytest.fixture(params=["file", "folder"])
def path(request, tmp_path):
    if request.param == "file":
        tifffile.imwrite(tmp_path / "stack.tif", STACK, compression="zlib")
        return tmp_path / "stack.tif"
    for number, frame in enumerate(STACK):
        Image.fromarray(frame).save(tmp_path / f"Frame{number}.PNG")
    (tmp_path / "notes.txt").write_text("not a frame")
    (tmp_path / "._Frame0.PNG").write_text("left by macOS")
    return tmp_path


def test_a_stack_indexes_like_an_array(path):
    with open_frames(path) as stack:
        assert (stack.shape, stack.dtype, stack.nbytes) == (STACK.shape, STACK.dtype, STACK.nbytes)
        for index in (
            np.s_[3, -1, 2:9:3, 0:0, [5, 1], ...],
            np.s_[(4, 2, 7), (..., 3), (2, np.s_[1:5])],
        ):
            for each in index:
                np.testing.assert_array_equal(stack[each], STACK[each], strict=True)
        np.testing.assert_array_equal(stack, STACK)
        np.testing.assert_array_equal(da.from_array(stack, chunks=(5, -1, -1)).compute(), STACK)
        with pytest.raises(IndexError):
            stack[12]
    for number in (12, -1):
        with pytest.raises(InputError, match="holds frames 0 to 11"):
            read_frame(path, frame=number)


def test_a_stack_pickles_by_path_and_serves_many_threads(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    with open_frames(path.name) as original:
        sent = pickle.dumps(original)
    assert len(sent) < STACK[0].nbytes
    monkeypatch.chdir(path.anchor)
    with pickle.loads(sent) as stack, ThreadPoolExecutor(4) as pool:
        frames = list(pool.map(stack.frame, list(range(12)) * 5))
    np.testing.assert_array_equal(frames, np.tile(STACK, (5, 1, 1)))


def test_the_mean_frame(path):
    np.testing.assert_allclose(mean_of(read_frames(path)), STACK.mean(axis=0))


@pytest.mark.parametrize("name", ["long.npy", "long.tif"])
def test_a_long_stack_stays_on_disk(tmp_path, name):
    path, shape = tmp_path / name, (600, 512, 512)
    if name.endswith("npy"):
        mapped = np.lib.format.open_memmap(path, "w+", np.uint8, shape)
    else:
        mapped = tifffile.memmap(path, shape=shape, dtype=np.uint8)
    mapped[599, 1, 2] = 7
    del mapped
    tracemalloc.start()
    try:
        stack = read_frames(path)
        assert [stack[number][1, 2] for number in (0, 599)] == [0, 7]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert isinstance(stack, FrameStack)
    assert peak < stack.nbytes / 20
    del stack
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_a_bad_file_in_a_folder_fails_alone(tmp_path):
    (tmp_path / "0.npy").touch()
    for number, frame in enumerate([STACK[1], STACK[2, :20], STACK[:2], STACK[4]], start=1):
        np.save(tmp_path / f"{number}.npy", frame)
    folder = read_frames(tmp_path)
    for number, cause in ((0, "is empty"), (2, "20 × 32 pixels"), (3, "holds 2 frames")):
        with pytest.raises(FileError, match=f"{number}.npy.* {cause}"):
            folder[number]
    np.testing.assert_array_equal(folder[[1, 4]], STACK[[1, 4]])
    assert folder.source(4) == tmp_path / "4.npy"
