"""What the dock draws."""

import numpy as np
import pytest
import small_bench as small
from napari.layers import Points
from small_bench import BENCH

from napari_shzern.gui.sensor.canvas.marks import STATUS_COLOURS
from napari_shzern.zernike import Coefficients


def show_everything(dock):
    dock.results.method.value = "both"
    for key in ("windows", "residuals", "PSF"):
        dock.shown.ticks[key].value = True


def test_few_layers_show_at_first_and_all_are_updated_in_place(dock, viewer, beam, settle):
    visible = {layer.name.split()[0] for layer in viewer.layers if layer.visible}
    assert visible == {"flat", "beam", "wavefront", "spots", "displacements", "pupil"}
    assert viewer.layers.selection.active is beam
    show_everything(dock)
    settle()
    layers = list(viewer.layers)
    assert len(layers) == 11
    maps = [layer for layer in layers if layer.name.startswith("wavefront")]
    assert [layer.name for layer in maps if layer.visible] == ["wavefront B (rad)"]

    a, b, difference = (dock.layers.get(f"wavefront {key}") for key in ("A", "B", "A − B"))
    before = b.data.copy()
    b.name = "mine"
    dock.results.degree.value = 2
    dock.results.unit.value = "nm"
    dock.shown.ticks["wavefront A − B"].value = True
    settle()
    assert list(viewer.layers) == layers
    assert (a.name, b.name) == ("wavefront A (nm)", "mine")
    assert np.nanmax(b.data) > 50 * np.nanmax(before)
    assert difference.data == pytest.approx(a.data - b.data, abs=1e-3, nan_ok=True)
    assert [layer for layer in maps if layer.visible] == [difference]

    viewer.layers["spots"].visible = False
    assert not dock.shown.ticks["spots"].value
    result, windows = dock.model.result, dock.layers.get("windows")
    assert np.linalg.norm(windows.data[:, 1], axis=1) == pytest.approx(20, abs=0.05)
    assert dock.layers.get("residuals").data[:, 1] == pytest.approx(
        result.residuals_px[result.used]
    )
    assert dock.layers.get("PSF").data.max() == pytest.approx(np.exp(-0.41), abs=0.05)


def test_layers_lie_on_a_scaled_shifted_and_turned_image(dock, viewer, beam, settle):
    dock.shown.ticks["windows"].value = True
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
    dock.model.toggle_spot(spots.data[60])
    settle()
    assert {"status", "flags", "used", "flux", "residual_px"} <= set(spots.features.columns)
    assert spots.features["status"][60] == "excluded"
    assert spots.border_color[60] == pytest.approx(colour(STATUS_COLOURS["excluded"]), abs=1e-3)
    assert "1&nbsp;excluded" in dock.spots.key.text()
    assert not spots.editable
    for colouring, feature in (("flux", "flux"), ("residual", "residual_px")):
        dock.shown.colouring.value = colouring
        settle()
        values = spots.features[feature]
        low, high = spots.border_color[[values.idxmin(), values.idxmax()]]
        assert low[2] > low[0]
        assert high[0] > high[2]
        assert colouring.capitalize() in dock.spots.key.text()


def colour(name):
    return Points([[0, 0]], border_color=name).border_color[0]


def test_the_arrows_magnification_is_adjustable_and_always_stated(dock, beam, settle):
    arrows, result = dock.layers.get("displacements"), dock.model.result
    assert arrows.data[:, 1] == pytest.approx(result.lenslets.displacements_px[result.used])
    assert arrows.length > 1
    assert arrows.name == f"displacements ×{arrows.length:g}"
    dock.shown.magnification.value = 7
    settle()
    assert (arrows.length, arrows.name) == (7, "displacements ×7")
    arrows.length = 3
    settle()
    assert (dock.shown.magnification.value, arrows.name) == (3, "displacements ×3")
