"""What the dock draws."""

import math
from dataclasses import replace

import numpy as np
import pytest
import small_bench as small
from napari.layers import Points
from qtpy.QtCore import QEvent, QObject
from small_bench import BENCH, turn_to

from napari_shzern.plots import STATUS_COLOURS
from napari_shzern.zernike import Coefficients

BRIGHTEST = np.rint(BENCH.lattice.positions((0, 0))).astype(int)


def visible(viewer):
    return {layer.name.split()[0] for layer in viewer.layers if layer.visible} - {"flat", "beam"}


def test_the_canvas_follows_the_page_and_is_updated_in_place(dock, viewer, beam, settle):
    turn_to(dock, "spots")
    settle()
    assert visible(viewer) - {"centroids"} == {"spots", "pupil"}
    assert viewer.layers.selection.active is beam
    for key in ("windows", "residuals"):
        dock.spots.ticks[key].value = True
    settle()
    viewer.layers["spots"].visible = False
    assert not dock.spots.ticks["spots"].value
    result, windows = dock.result, dock.layers.get("windows")
    assert np.linalg.norm(windows.data[:, 1], axis=1) == pytest.approx(20, abs=0.05)
    assert dock.layers.get("residuals").data[:, 1] == pytest.approx(
        np.nan_to_num(result.residuals_px)
    )

    turn_to(dock, "wavefront")
    dock.wavefront.method.value = "both"
    dock.wavefront.canvas.ticks["PSF"].value = True
    for key in ("wavefront A", "wavefront A − B", "wavefront B"):
        dock.wavefront.canvas.map.value = key
        settle()
    assert visible(viewer) == {"wavefront", "displacements", "pupil", "PSF"}
    assert dock.layers.get("PSF").data.max() == pytest.approx(np.exp(-0.41), abs=0.15)
    layers = list(viewer.layers)
    a, b, difference = maps = [dock.layers.get(f"wavefront {key}") for key in ("A", "B", "A − B")]
    assert [layer.name for layer in maps if layer.visible] == ["wavefront B (rad)"]
    before, b.name = b.data.copy(), "mine"
    dock.wavefront.degree.field.value = 2
    dock.wavefront.unit.value = "nm"
    settle()
    assert list(viewer.layers) == layers
    assert (a.name, b.name) == ("wavefront A (nm)", "mine")
    assert np.nanmax(b.data) > 50 * np.nanmax(before)
    assert difference.data == pytest.approx(a.data - b.data, abs=1e-3, nan_ok=True)


def test_marks_are_hairlines_at_any_zoom_and_the_rest_comes_on_request(dock, viewer, settle):
    frame = small.image().copy()
    frame[4:11, 4:11] = np.rot90(frame[BRIGHTEST[0] - 3 :, BRIGHTEST[1] - 3 :][:7, :7])
    beam = small.add_pair(viewer, frame, scale=(2, 2))
    turn_to(dock, "spots")
    settle()
    camera, spots = viewer.scene.camera, viewer.layers["spots"]
    for camera.zoom in (0.4, 12):
        settle()
        assert 2 * camera.zoom * spots.border_width == pytest.approx(1.1)
    assert not spots.face_color[:, 3].any()
    found = dock.result.lenslets.spots_px
    assert viewer.layers["centroids"].data == pytest.approx(found[np.isfinite(found[:, 0])])
    assert "rejected" not in viewer.layers
    dock.spots.ticks["rejected"].value = True
    settle()
    assert np.abs(viewer.layers["rejected"].data - 7).max(axis=1).min() < 1

    assert beam.contrast_limits[0] == pytest.approx(np.median(frame), abs=5)
    assert f"top {small.image().max()} of 4095" in dock.spots.exposure.text()
    beam.contrast_limits = (5, 50)
    beam.data = small.defocused(1.0)
    settle()
    assert beam.contrast_limits == [5, 50]


def test_the_users_limits_on_a_map_stay_through_fits_and_units(dock, beam, settle):
    turn_to(dock, "wavefront")
    settle()
    layer = dock.layers.get("wavefront B")
    assert layer.name_overlay.visible
    automatic, layer.contrast_limits = layer.contrast_limits, (-0.5, 1.0)
    dock.set_inputs(degree=2, pupil=replace(BENCH.pupil, col=BENCH.pupil.col + 5))
    settle()
    assert layer.contrast_limits == pytest.approx([-0.5, 1.0])
    dock.wavefront.unit.value = "waves"
    settle()
    assert layer.contrast_limits == pytest.approx([-0.5 / math.tau, 1 / math.tau])
    dock.wavefront.unit.value = "rad"
    dock.set_inputs(degree=None, pupil=None)
    dock.wavefront.canvas.automatic.native.click()
    settle()
    assert layer.contrast_limits == automatic


def test_layers_lie_on_a_scaled_shifted_and_turned_image(dock, viewer, beam, settle):
    dock.model.show_layer("windows", True)
    settle()
    turn_to(dock, "wavefront")
    for shift in (9, 3, 0):  # the map keeps its samples while the pupil moves a little
        dock.set_inputs(pupil=replace(BENCH.pupil, row=BENCH.pupil.row + shift))
        settle()
    for layer in (viewer.layers["flat"], beam):
        layer.units = "um"
    beam.scale, beam.translate, beam.rotate = (5, 5), (100, -40), 30
    for key in ("spots", "pupil", "displacements", "windows"):
        layer = dock.layers.get(key)
        assert layer.data_to_world((7, 200)) == pytest.approx(beam.data_to_world((7, 200)))
        assert layer.units == beam.units

    wavefront = dock.layers.get("wavefront B")
    truth = Coefficients.from_modes(small.TRUTH_RAD, "rad")
    for x, y in ((0.6, 0.1), (-0.3, 0.5), (0, -0.7)):
        place = beam.data_to_world(BENCH.pupil.to_pixels((x, y)))
        value = wavefront.get_value(place, world=True)
        assert value == pytest.approx(truth.evaluate(x, y), abs=0.15)
    corner = beam.data_to_world(BENCH.pupil.to_pixels((0.9, 0.9)))
    assert np.isnan(wavefront.get_value(corner, world=True))
    assert wavefront.colormap.nan_color[3] == 0
    assert wavefront.colorbar.visible
    assert wavefront.contrast_limits[0] == -wavefront.contrast_limits[1]


def test_spots_carry_features_and_take_their_colours_from_them(dock, viewer, beam, settle):
    spots = viewer.layers["spots"]
    turn_to(dock, "spots")
    dock.model.toggle_spot(spots.data[60])
    settle()
    assert {"status", "flags", "used", "flux", "residual_px"} <= set(spots.features.columns)
    assert spots.features["status"][60] == "excluded"
    assert spots.border_color[60] == pytest.approx(colour(STATUS_COLOURS["excluded"]), abs=1e-3)
    assert "1&nbsp;excluded" in dock.spots.key.text()
    for colouring, feature in (("flux", "flux"), ("residual", "residual_px")):
        dock.spots.colouring.value = colouring
        settle()
        values = spots.features[feature]
        low, high = spots.border_color[[values.idxmin(), values.idxmax()]]
        assert low[2] > low[0]
        assert high[0] > high[2]
        assert colouring.capitalize() in dock.spots.key.text()


def colour(name):
    return Points([[0, 0]], border_color=name).border_color[0]


def test_the_arrows_magnification_is_adjustable_and_always_stated(dock, beam, settle):
    turn_to(dock, "wavefront")
    settle()
    arrows, result = dock.layers.get("displacements"), dock.result
    assert arrows.data[result.used, 1] == pytest.approx(
        result.lenslets.displacements_px[result.used]
    )
    assert arrows.length > 1
    assert arrows.name == f"displacements ×{arrows.length:g}"
    dock.wavefront.canvas.magnification.value = 7
    settle()
    assert (arrows.length, arrows.name) == (7, "displacements ×7")
    arrows.length = 3
    settle()
    assert (dock.wavefront.canvas.magnification.value, arrows.name) == (3, "displacements ×3")


class Paints(QObject):
    def __init__(self, widget):
        super().__init__()
        self.count = 0
        widget.installEventFilter(self)

    def eventFilter(self, _, event):
        self.count += event.type() == QEvent.Type.Paint
        return False


def test_a_new_frame_and_its_thumbnail_share_a_paint(dock, beam, settle, qtbot):
    qtbot.wait(100)
    widgets, at_swaps = dock.window().findChildren(QObject), []
    canvas = next(each for each in widgets if each.inherits("QOpenGLWidget"))
    paints = Paints(next(each for each in widgets if each.inherits("QtLayerList")).viewport())
    dock.connections.add(canvas.frameSwapped, lambda: at_swaps.append(paints.count))
    beam.data = beam.data.copy()
    settle()
    qtbot.waitUntil(lambda: bool(at_swaps))
    assert at_swaps[0] == 1


def test_a_step_of_a_drag_paints_nothing_twice_or_needlessly(dock, viewer, beam, settle, qtbot):
    turn_to(dock, "wavefront")
    dock.model.drag_pupil(BENCH.pupil)
    settle()
    qtbot.wait(20)
    rms, chart, heard = dock.wavefront.figures.cells["B", "RMS"], dock.wavefront.chart, []
    before, axes, paints = rms.text(), chart.viewRange(), Paints(rms.label)
    circle = dock.layers.get("pupil").data.copy()
    dock.connections.add(viewer.layers.events, heard.append)  # as napari's list of layers does
    dock.model.drag_pupil(replace(BENCH.pupil, radius=BENCH.pupil.radius - 1))
    settle()
    qtbot.wait(20)
    assert rms.text() != before
    assert not np.array_equal(dock.layers.get("pupil").data, circle)
    assert (paints.count, heard, chart.viewRange()) == (1, [], axes)
