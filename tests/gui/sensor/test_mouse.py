"""Looking at spots, and correcting them and the pupil, with the mouse and the keys."""

from dataclasses import replace

import numpy as np
import pytest
import small_bench as small
from qtpy.QtCore import Qt
from small_bench import BENCH, turn_to

from napari_shzern.gui.sensor.state.edits import lenslet_at
from napari_shzern.spots import SpotFlag


@pytest.fixture(autouse=True)
def _on_the_spots_page(dock):
    turn_to(dock, "spots")


def flagged(dock, flag):
    return np.flatnonzero(dock.result.lenslets.flags & flag.value).tolist()


def lenslet(dock, *indices):
    offsets = dock.result.lenslets.centres_px - BENCH.lattice.positions(indices)
    return int(np.linalg.norm(offsets, axis=1).argmin())


def test_a_real_mouse_drags_the_pupil_and_the_keys_undo_it(dock, beam, real_mouse, settle, qtbot):
    start, before = dock.result.pupil, small.defocus_rad(dock.result)
    rim = np.array([start.row + start.radius, start.col])
    real_mouse.press(beam, rim)
    real_mouse.move(beam, rim - (10, 0))
    real_mouse.move(beam, rim - (20, 0))
    qtbot.waitUntil(lambda: dock.result.pupil.radius < start.radius - 19)
    # With the button still down. Defocus scales with the square of the radius.
    shrink = dock.result.pupil.radius / start.radius
    assert small.defocus_rad(dock.result) == pytest.approx(before * shrink**2, abs=0.03)
    real_mouse.release(beam, rim - (20, 0))
    settle()
    dragged = dock.result.pupil
    assert (dragged.row, dragged.col) == (start.row, start.col)
    assert dock.spots.pupil.fields["radius"].value == pytest.approx(start.radius - 20, abs=1)

    for keys, pupil in (
        ("ctrl+z", start),
        ("ctrl+shift+z", dragged),
        ("ctrl+z", start),
        ("ctrl+y", dragged),
    ):
        real_mouse.keys(keys)
        qtbot.waitUntil(lambda pupil=pupil: dock.result.pupil == pupil)
    assert dock.viewer.dims.ndisplay == 2

    # Typed in millimetres, and undone with the focus still in the field.
    field = dock.spots.pupil.fields["radius"].native
    real_mouse.click_widget(field)
    real_mouse.keys("ctrl+a", "0", "period", "5", "space", "m", "m", "Return")
    radius_px = 500 / BENCH.sensor.pixel_size_um
    qtbot.waitUntil(lambda: dock.result.pupil.radius == pytest.approx(radius_px, abs=0.05))
    assert dock.spots.pupil.fields["diameter"].value == pytest.approx(1.0, abs=1e-3)
    real_mouse.keys("ctrl+z")
    qtbot.waitUntil(lambda: dock.result.pupil == dragged)


def test_a_real_mouse_excludes_by_click_and_box_until_esc(dock, beam, real_mouse, settle, qtbot):
    spots, used, view = (
        dock.result.lenslets.spots_px,
        dock.result.spots_used,
        dock.viewer.scene.camera,
    )
    centre, lone = view.center, lenslet(dock, -2, -2)
    block = sorted(lenslet(dock, a, b) for a in (1, 2) for b in (1, 2, 3))
    corners = spots[block].min(axis=0) - 6, spots[block].max(axis=0) + 6
    real_mouse.click_widget(dock.spots.tools["exclude"].native)
    real_mouse.click(beam, spots[lone])
    real_mouse.drag(beam, *corners)
    qtbot.waitUntil(lambda: flagged(dock, SpotFlag.EXCLUDED) == sorted([lone, *block]))
    assert (dock.result.spots_used, view.center) == (used - 7, centre)
    real_mouse.drag(beam, *corners)
    qtbot.waitUntil(lambda: flagged(dock, SpotFlag.EXCLUDED) == [lone])

    real_mouse.keys("Escape")
    qtbot.waitUntil(lambda: not dock.spots.tools["exclude"].native.isChecked())
    real_mouse.drag(beam, *corners)
    settle()
    assert flagged(dock, SpotFlag.EXCLUDED) == [lone]
    assert view.center != centre


def test_a_real_mouse_and_keys_go_through_the_doubtful_spots(
    dock, viewer, real_mouse, settle, qtbot
):
    frame = replace(BENCH, dead_lenslets=((1, 2),)).frame(seed=3)
    row, col = np.rint(BENCH.lattice.positions((-2, 1))).astype(int) - 9
    frame[row : row + 19, col : col + 19] = np.roll(frame[row : row + 19, col : col + 19], 3, 0)
    beam = small.add_pair(viewer, frame)
    settle()
    good, pulled, dead = lenslet(dock, 2, -1), lenslet(dock, -2, 1), lenslet(dock, 1, 2)
    inspector, spot = dock.spots.inspector, dock.result.lenslets.spots_px[good]
    labels = viewer.add_labels(np.zeros(BENCH.shape, int))
    for layer, index in ((labels, lenslet(dock, -3, 0)), (viewer.layers["spots"], good)):
        viewer.layers.selection.active = layer
        real_mouse.click(beam, dock.result.lenslets.spots_px[index] + 2)
        qtbot.waitUntil(lambda index=index: dock.model.selected == index)
    assert "{:.2f}, {:.2f}".format(*spot) in inspector.facts.text()
    assert "Good" in inspector.reason.text()
    for patch in (inspector.image.patch, inspector.reference.patch):
        brightest = np.unravel_index(patch.grey.argmax(), patch.grey.shape) + patch.corner_px
        assert brightest == pytest.approx(spot, abs=1.5)

    sheet = dock.spots.sheet
    real_mouse.click_widget(sheet, sheet.tiles()[0].center().toPoint())
    qtbot.waitUntil(lambda: dock.model.selected == pulled)
    assert "Outlier" in inspector.reason.text()
    listed = list(sheet.listed)
    real_mouse.move(beam, spot)
    real_mouse.keys("x")
    qtbot.waitUntil(lambda: flagged(dock, SpotFlag.EXCLUDED) == [pulled])
    assert sheet.listed == listed
    real_mouse.keys("n")
    qtbot.waitUntil(lambda: sheet.place == 1)
    assert dead in [lenslet_at(dock.result, centre) for centre in listed[:5]]
    viewer.scene.camera.zoom *= 20
    real_mouse.keys("b", "x")
    qtbot.waitUntil(lambda: not flagged(dock, SpotFlag.EXCLUDED))
    assert viewer.scene.camera.center[-2:] == pytest.approx(dock.result.lenslets.spots_px[pulled])


def test_letters_typed_into_a_text_are_no_commands(dock, beam, real_mouse, qtbot):
    dock.model.select(40)
    field = dock.spots.pupil.fields["row"].native
    real_mouse.click_widget(field)
    real_mouse.keys("End", "x", "n")
    assert (dock.model.selected, dock.model.inputs.exclude) == (40, ())
    qtbot.keyClick(field, Qt.Key.Key_Return)
    assert not dock.model.inputs.pupils


def test_the_fields_and_the_circle_follow_each_other(dock, viewer, beam, mouse, settle):
    automatic, fields = dock.model.pupil, dock.spots.pupil.fields
    centre = np.array([automatic.row, automatic.col])
    assert not dock.spots.pupil.automatic.enabled
    mouse.drag(beam, centre, np.add(centre, (6, -9)))
    settle()
    moved = fields["row"].value, fields["col"].value
    assert moved == pytest.approx(np.add(centre, (6, -9)), abs=1)

    fields["obscuration"].value = 30
    settle()
    pupil = dock.result.pupil
    assert (pupil.obscuration, pupil.radius) == (0.3, automatic.radius)
    radii = np.linalg.norm(pupil.to_unit(viewer.layers["pupil"].data[:, 0]), axis=1)
    assert np.isclose(radii, 1).sum() >= 180
    assert np.isclose(radii, 0.3).sum() >= 90
    mouse.drag(beam, pupil.to_pixels((0, 0.3)), pupil.to_pixels((0, 0.45)))
    assert fields["obscuration"].value == pytest.approx(45, abs=1.5)
    fields["diameter"].value = 1.0
    assert dock.model.pupil.radius == pytest.approx(500 / BENCH.sensor.pixel_size_um)

    dock.spots.pupil.automatic.native.click()
    settle()
    assert dock.result.pupil == automatic
    assert len(dock.model.history.past) == 5


def test_spot_edits_survive_other_fits_and_can_be_undone(dock, viewer, mouse, settle):
    image = replace(BENCH, dead_lenslets=((1, 2),)).frame(seed=3)
    beam = small.add_pair(viewer, image, scale=(2, 2))
    settle()
    lenslets, dead = dock.result.lenslets, lenslet(dock, 1, 2)
    assert dead in flagged(dock, SpotFlag.LOST)
    dock.spots.tools["exclude"].native.click()
    for index in (30, 31, 30):
        mouse.click(beam, lenslets.spots_px[index] + 2)
    dock.spots.tools["place"].native.click()
    assert not dock.spots.tools["exclude"].native.isChecked()
    mouse.click(beam, lenslets.expected_px[dead])
    mouse.click(beam, lenslets.spots_px[33] + 1.5)
    dock.set_inputs(method="A", degree=4)
    settle()
    assert flagged(dock, SpotFlag.PLACED) == sorted([33, dead])
    assert dock.result.used[dead]
    assert dock.result.lenslets.spots_px[33] == pytest.approx(lenslets.spots_px[33], abs=0.3)

    dock.spots.reset.native.click()
    settle()
    assert not flagged(dock, SpotFlag.EXCLUDED | SpotFlag.PLACED)
    for _ in range(2):
        dock.undo.native.click()
    settle()
    assert (flagged(dock, SpotFlag.EXCLUDED), flagged(dock, SpotFlag.PLACED)) == ([31], [dead])


def test_napari_s_own_tools_on_the_spots_layer_change_the_fit(dock, viewer, beam, settle):
    layer, spots, used = (
        viewer.layers["spots"],
        dock.result.lenslets.spots_px,
        dock.result.spots_used,
    )
    count, rows = len(layer.data), [lenslet(dock, 0, 1), lenslet(dock, 1, 1), lenslet(dock, 2, 0)]
    marks = [int(np.linalg.norm(layer.data - spots[row], axis=1).argmin()) for row in rows]
    layer.selected_data = marks[:2]
    layer.remove_selected()
    settle()
    assert flagged(dock, SpotFlag.EXCLUDED) == sorted(rows[:2])
    assert (dock.result.spots_used, len(layer.data)) == (used - 2, count)
    layer.data = layer.data + np.outer(np.arange(count) == marks[2], (0.5, 0))
    settle()
    assert dock.result.lenslets.spots_px[rows[2]] == pytest.approx(
        spots[rows[2]] + (0.5, 0), abs=1e-3
    )
    assert dock.result.spots_used == used - 2
    layer.add((-50, -50))
    settle()
    assert len(layer.data) == count
