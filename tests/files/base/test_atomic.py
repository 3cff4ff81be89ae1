import errno
import os
from contextlib import nullcontext

import numpy as np
import pytest

import napari_shzern as shz
from napari_shzern.files import write_atomically
from napari_shzern.problems import FileError

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and links")


def write(path, failure=None):
    with write_atomically(path) as temporary:
        assert temporary.suffix == path.suffix
        temporary.write_text("new")
        if failure:
            raise failure


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), FileError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, failure, raised):
    path = tmp_path / "result.json"
    path.write_text("old")
    with pytest.raises(raised):
        write(path, failure)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@posix_only
def test_links_and_permissions_survive(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write(link)
    assert link.is_symlink()
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o640)


def test_paths_that_cannot_take_a_file(tmp_path):
    with pytest.raises(FileError, match=r"folder .*absent does not exist"):
        write(tmp_path / "absent" / "a.csv")
    with pytest.raises(FileError, match="is a folder"):
        write(tmp_path)


@pytest.mark.parametrize(("refusals", "content"), [(3, "new"), (99, "old")])
def test_a_replace_is_tried_again_while_windows_refuses_it(
    tmp_path, monkeypatch, refusals, content
):
    path, replace, tries = tmp_path / "a.csv", os.replace, []
    path.write_text("old")

    def refusing(*paths):
        tries.append(paths)
        if len(tries) <= refusals:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(*paths)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with nullcontext() if content == "new" else pytest.raises(FileError, match="another program"):
        write(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == [content]


@pytest.mark.parametrize(
    "name", [n for n in shz.__all__ if n.startswith("read_") or n == "PatternFile"]
)
@pytest.mark.parametrize("wrong", [None, 3, np.zeros((20, 20))], ids=["none", "number", "array"])
def test_what_is_no_path_is_named(name, wrong):
    others = [shz.Panel(20, 20)] if name == "read_flatness_map" else []
    with pytest.raises(shz.ShzernError, match="path must be"):
        getattr(shz, name)(wrong, *others)
