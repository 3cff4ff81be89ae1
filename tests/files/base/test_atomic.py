import errno
import os

import pytest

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
