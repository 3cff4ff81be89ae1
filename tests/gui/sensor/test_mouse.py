"""Correcting the pupil and the spots on the canvas."""

from dataclasses import replace

import numpy as np
import pytest
import small_bench as small
from small_bench import BENCH

from napari_shzern.spots import SpotFlag


def flagged(dock, flag):
    return np.flatnonzero(dock.model.result.lenslets.flags & flag.value).tolist()


def test_a_real_mouse_drags_the_pupil_and_excludes_a_spot(dock, beam, real_mouse, settle, qtbot):
    start, before = dock.model.result.pupil, small.defocus_rad(dock.model.result)
    rim = np.array([start.row + start.radius, start.col])
    real_mouse.press(beam, rim)
    real_mouse.move(beam, rim - (10, 0))
    real_mouse.move(beam, rim - (20, 0))
    qtbot.waitUntil(lambda: dock.model.result.pupil.radius < start.radius - 19)
    # With the button still down. Defocus scales with the square of the radius.
    shrink = dock.model.result.pupil.radius / start.radius
    assert small.defocus_rad(dock.model.result) == pytest.approx(before * shrink**2, abs=0.03)
    real_mouse.release(beam, rim - (20, 0))
    settle()
    pupil = dock.model.result.pupil
    assert (pupil.row, pupil.col) == (start.row, start.col)
    assert dock.spots.pupil_fields["radius"].value == pytest.approx(start.radius - 20, abs=1)

    dock.spots.tools["exclude"].native.click()
    used, index = dock.model.result.spots_used, 45
    real_mouse.click(beam, dock.model.result.lenslets.spots_px[index])
    qtbot.waitUntil(lambda: flagged(dock, SpotFlag.EXCLUDED) == [index])
    assert dock.model.result.spots_used == used - 1


def test_the_fields_and_the_circle_follow_each_other(dock, viewer, beam, mouse, settle):
    automatic, fields = dock.model.pupil, dock.spots.pupil_fields
    centre = np.array([automatic.row, automatic.col])
    assert not dock.spots.automatic.enabled
    mouse.drag(beam, centre, np.add(centre, (6, -9)))
    settle()
    assert (fields["row"].value, fields["col"].value) == pytest.approx(
        np.add(centre, (6, -9)), abs=1
    )

    fields["obscuration"].value = 30
    settle()
    pupil = dock.model.result.pupil
    assert (pupil.obscuration, pupil.radius) == (0.3, automatic.radius)
    radii = np.linalg.norm(pupil.to_unit(viewer.layers["pupil"].data[:, 0]), axis=1)
    assert np.isclose(radii, 1).sum() >= 180
    assert np.isclose(radii, 0.3).sum() >= 90
    mouse.drag(beam, pupil.to_pixels((0, 0.3)), pupil.to_pixels((0, 0.45)))
    assert fields["obscuration"].value == pytest.approx(45, abs=1.5)

    dock.spots.automatic.native.click()
    settle()
    assert dock.model.result.pupil == automatic


def test_spot_edits_survive_other_fits_and_can_be_undone(dock, viewer, mouse, settle):
    image = replace(BENCH, dead_lenslets=((1, 2),)).frame(seed=3)
    beam = small.add_pair(viewer, image, scale=(2, 2))
    settle()
    lenslets = dock.model.result.lenslets
    dead = np.linalg.norm(lenslets.centres_px - BENCH.lattice.positions((1, 2)), axis=1).argmin()
    assert dead in flagged(dock, SpotFlag.LOST)
    mouse.click(beam, lenslets.spots_px[30])
    assert not dock.model.inputs.exclude

    dock.spots.tools["exclude"].native.click()
    for index in (30, 31, 30):
        mouse.click(beam, lenslets.spots_px[index] + 2)
    mouse.drag(beam, lenslets.spots_px[32], lenslets.spots_px[32] + 4)
    dock.spots.tools["place"].native.click()
    assert not dock.spots.tools["exclude"].native.isChecked()
    mouse.click(beam, lenslets.expected_px[dead])
    mouse.click(beam, lenslets.spots_px[33] + 1.5)
    dock.results.method.value = "A"
    dock.results.degree.value = 4
    settle()
    result = dock.model.result
    assert flagged(dock, SpotFlag.EXCLUDED) == [31]
    assert flagged(dock, SpotFlag.PLACED) == sorted([33, dead])
    assert result.used[dead]
    assert result.lenslets.spots_px[33] == pytest.approx(lenslets.spots_px[33], abs=0.3)

    dock.spots.reset.native.click()
    settle()
    assert not flagged(dock, SpotFlag.EXCLUDED | SpotFlag.PLACED)
