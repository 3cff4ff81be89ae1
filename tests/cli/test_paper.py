import imageio.v3 as iio
import pytest

from napari_shzern.cli import main
from napari_shzern.zernike import PAPER_ABERRATIONS


def test_one_command_reproduces_the_papers_findings(tmp_path, capsys):
    assert main(["paper", "-o", str(tmp_path / "new")]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]

    errors = {words[0]: words[2:] for words in lines if words and words[0] in PAPER_ABERRATIONS}
    assert list(errors) == list(PAPER_ABERRATIONS)
    assert all(0 < float(error) < 0.1 for row in errors.values() for error in row)

    for mode, applied, excess in ((["(2,", "0)"], 4.0, 1.5), (["(3,", "3)"], 2.5, 1.2)):
        by_a, by_b = ([*map(float, words[4:])] for words in lines if words[:2] == mode)
        assert by_a[0] > excess * applied
        assert by_a[-1] == pytest.approx(applied, rel=0.01)
        assert by_b == pytest.approx([applied] * len(by_b), rel=0.04)

    pictures = sorted((tmp_path / "new").iterdir())
    assert [path.stem for path in pictures] == [
        "convergence-sub_zerns_1",
        "convergence-sub_zerns_3",
        "reconstructions",
    ]
    assert all(iio.imread(path).std() > 10 for path in pictures)


def test_a_file_in_the_folders_place_is_refused(tmp_path, capsys):
    (tmp_path / "taken").write_text("mine")
    assert main(["paper", "-o", str(tmp_path / "taken")]) == 1
    assert "Cannot make the folder" in capsys.readouterr().err
