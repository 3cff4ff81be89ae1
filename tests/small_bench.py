"""A small simulated sensor for the sensor dock's tests, with its frames made once."""

from functools import cache

from napari_shzern.gui.sensor import frame_metadata
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.zernike import Coefficients

BENCH = SimulatedSensor.sized(20, 11.5)
TRUTH_RAD = {(1, 1): 1.0, (2, 0): 0.5, (2, 2): -0.4, (3, 1): 0.3}


@cache
def reference():
    return BENCH.frame()


@cache
def image():
    return BENCH.frame(Coefficients.from_modes(TRUTH_RAD, "rad"), seed=1)


@cache
def defocused(rad):
    return BENCH.frame(Coefficients.from_modes({(2, 0): rad}, "rad"), seed=2)


def defocus_rad(result):
    return result.coefficients.to("rad")[2, 0]


def add_pair(viewer, data=None, **options):
    """Add a reference and an image that name their sensor, and return the image's layer."""
    viewer.add_image(reference(), name="flat", metadata=frame_metadata("reference", BENCH.sensor))
    metadata = frame_metadata("image", BENCH.sensor, unit="rad")
    return viewer.add_image(
        image() if data is None else data, name="beam", metadata=metadata, **options
    )


def enter_sensor(dock, *values):
    for field, value in zip(dock.setup.sensor.fields.values(), values, strict=False):
        field.value = value


def turn_to(dock, page, tab=None):
    """Show a page of the sensor dock, and a tab of the Wavefront page."""
    dock.model.update_display(page=page)
    if tab is not None:
        dock.wavefront.tabs.setCurrentWidget(tab)


def table_rows(dock):
    turn_to(dock, "wavefront", dock.wavefront.table)
    return dock.wavefront.table.model().rows
