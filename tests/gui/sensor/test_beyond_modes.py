"""Zonal maps, the figures of optics, a turned sensor, and tables in place of frames."""

import math
from dataclasses import replace

import numpy as np
import pytest
import small_bench as small
import tifffile
from napari.layers import Points
from qtpy.QtWidgets import QApplication
from small_bench import BENCH, TRUTH_RAD, turn_to

import napari_shzern as shz


def value_at(dock, key, xy):
    layer = dock.layers.get(key)
    return layer.data[*np.rint(layer.world_to_data(BENCH.pupil.to_pixels(xy))).astype(int)]


def test_the_zonal_map_shows_a_bump_that_the_modes_miss(dock, viewer, answers, settle, tmp_path):
    def phase(x, y):
        return 5 * x + 1.5 * np.exp(-((x - 0.3) ** 2 + (y - 0.4) ** 2) / 0.06)

    small.add_pair(viewer, BENCH.frame_of_phase(phase, seed=1))
    turn_to(dock, "wavefront")
    settle()
    dock.set_inputs(degree=1, keep_outliers=True)
    dock.wavefront.canvas.map.value = "zonal map"
    settle()
    rise = value_at(dock, "zonal map", (0.3, 0.4)) - value_at(dock, "zonal map", (-0.5, -0.4))
    assert rise == pytest.approx(5.5, abs=0.4)

    dock.wavefront.leave_out.tilt.value = True
    dock.wavefront.canvas.map.value = "beyond the modes"
    settle()
    assert dock.layers.get("zonal map").name == "zonal map (rad)"
    for key in ("zonal map", "beyond the modes"):
        assert np.nanmax(dock.layers.get(key).data) == pytest.approx(1.2, abs=0.3)
        assert value_at(dock, key, (0.3, 0.4)) > 0.9
    answers.append(tmp_path / "z.tif")
    dock.exports.actions["zonal.tif"].trigger()
    settle()
    whole = tifffile.imread(tmp_path / "z.tif")
    assert np.nanmax(whole) - np.nanmin(whole) == pytest.approx(10, abs=1.5)


def test_a_turned_sensor_changes_the_numbers_and_not_what_lies_on_the_frame(dock, beam, settle):
    optics, fields = dock.wavefront.optics, dock.setup.sensor.orientation
    turn_to(dock, "wavefront", optics)
    dock.model.leave_out([(2, 0)])
    settle()
    radius_mm = BENCH.pupil.radius * BENCH.sensor.pixel_size_um / 1000
    tilt_mrad = 2 * TRUTH_RAD[1, 1] * BENCH.sensor.wavelength_nm / 1000 / math.tau / radius_mm

    def figure(label):
        return [float(word.strip(",")) for word in optics.values[label].text().split()[:-1]]

    assert figure("Tilt x, y") == pytest.approx([tilt_mrad, 0], abs=0.07 * tilt_mrad)
    frequencies, perfect = optics.lines["perfect"].getData()
    assert np.interp(0.5, frequencies, perfect) == pytest.approx(0.391, abs=0.005)
    assert np.interp(0.5, *optics.lines["along x"].getData()) < 0.37
    assert optics.picture.image.max() ** 2 == pytest.approx(math.exp(-0.25), abs=0.04)

    drawn = [dock.layers.get(key).data.copy() for key in ("wavefront B", "displacements")]
    fields["rotation_deg"].value, fields["magnification"].value = 90, 2
    settle()
    assert figure("Pupil diameter") == pytest.approx([radius_mm], rel=0.02)
    assert figure("Tilt x, y") == pytest.approx([0, -2 * tilt_mrad], abs=0.14 * tilt_mrad)
    fields["mirrored"].value = True
    settle()
    assert dock.result.sensor == replace(
        BENCH.sensor, rotation_deg=90, magnification=2, mirrored=True
    )
    for key, before in zip(("wavefront B", "displacements"), drawn, strict=True):
        assert dock.layers.get(key).data == pytest.approx(before, abs=1e-4, nan_ok=True)


def test_tables_of_centroids_serve_as_image_and_reference(dock, viewer, answers, settle, tmp_path):
    for name, frame in (("image", small.image()), ("reference", small.reference())):
        np.savetxt(
            tmp_path / f"{name}.csv", shz.find_spots(frame).positions_px[:, ::-1], delimiter=","
        )
        answers += [tmp_path / f"{name}.csv", "xy"]
        getattr(dock.setup.frames, name).open.native.click()
        settle()
    dock.set_inputs(sensor=BENCH.sensor)
    turn_to(dock, "spots")
    settle()
    dock.spots.sheet.step(1)
    settle()
    assert isinstance(dock.link.chosen["image"], Points)
    tables = [shz.read_centroids(tmp_path / f"{name}.csv", "xy") for name in ("image", "reference")]
    expected = shz.measure(*tables, BENCH.sensor).coefficients
    assert dock.result.coefficients.values == pytest.approx(expected.values)
    assert expected.to("rad")[2, 2] == pytest.approx(TRUTH_RAD[2, 2], abs=0.08)

    dock.exports.copy_script.trigger()
    answers += [tmp_path / "a.shzern"] * 2
    dock.exports.save.native.click()
    settle()
    exec(QApplication.clipboard().text(), names := {})
    assert names["result"].coefficients.values == pytest.approx(expected.values)
    viewer.layers.clear()
    dock.exports.open.native.click()
    settle()
    assert dock.result.coefficients.values == pytest.approx(expected.values)

    dock.set_inputs(image=viewer.add_image(small.image(), name="frame"))
    settle()
    assert dock.link.names == {"image": "frame", "reference": "reference"}
    assert small.defocus_rad(dock.result) == pytest.approx(0.5, abs=0.1)
