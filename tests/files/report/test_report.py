"""The HTML report."""

import base64
from dataclasses import replace
from html.parser import HTMLParser

import imageio.v3 as iio
import numpy as np
import pytest
import small_bench as small

import napari_shzern as shz
from napari_shzern.files.report.writer import write_report
from napari_shzern.plots.measurement import draw_reference

MARKUP = '<script>alert("µ")</script> & <b>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def result():
    return shz.measure(small.image(), small.reference(), small.BENCH.sensor, degree=3)


def test_it_holds_the_numbers_and_pictures_and_keeps_text_as_text(result, tmp_path):
    cautions = (shz.Caution("a", "Mild.", "note"), shz.Caution("b", MARKUP + "!", "unreliable"))
    write_report(
        [result.refit(method="A"), replace(result, warnings=cautions)],
        tmp_path / "r.html",
        image=small.image(),
        reference=small.reference(),
        source=MARKUP,
        unit="rad",
        convention="noll",
        left_out=[(1, 1), (1, -1)],
        details={MARKUP: "\udcff.tif"},
    )
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"script", "link"}
    assert {f"Wavefront of {MARKUP}", MARKUP, "?.tif"} <= set(page.texts)
    assert page.texts.index(f" {MARKUP}!") < page.texts.index(" Mild.")
    at = page.texts.index("defocus")
    assert page.texts[at - 2] == "4"
    assert [float(page.texts[at + k]) for k in (1, 3)] == pytest.approx([0.5, 0.5], abs=0.05)
    rms = [float(text.split()[1]) for text in page.texts if text.startswith("RMS ")]
    assert rms == pytest.approx([0.5**0.5] * 2, abs=0.04)
    assert f"{result.pupil_diameter_mm:.4g} mm" in page.texts
    assert len(page.links) == 5
    for link in page.links:
        assert iio.imread(base64.b64decode(link.removeprefix("data:image/png;base64,"))).std() > 5


def test_it_needs_no_frames_and_refuses_several(result, tmp_path):
    write_report(result, tmp_path / "r.html")
    assert len(Page(tmp_path / "r.html").links) == 3
    with pytest.raises(shz.ShzernError, match="one frame"):
        write_report([result, result], tmp_path / "r.html")


def test_the_pupil_of_a_crop_is_not_drawn_on_the_whole_reference(result):
    whole = np.pad(small.reference(), ((60, 0), (90, 0)))
    [axes] = draw_reference(result, whole).axes
    assert not axes.patches
    assert axes.get_xlim() == (-0.5, whole.shape[1] - 0.5)
    assert draw_reference(result, small.reference()).axes[0].patches
