"""Shack-Hartmann wavefront sensing. What `__all__` lists is public; all else is private."""

from napari_shzern.calibration import (
    focal_length_from_distances,
    focal_length_from_tilts,
    optimise_pupil,
    pixel_size_from_pitch,
)
from napari_shzern.files import read_calibration, read_frame, read_frames, write_calibration
from napari_shzern.measurement import (
    Calibration,
    FrameResult,
    Measurement,
    Sensor,
    Tracker,
    measure,
    measure_series,
)
from napari_shzern.problems import Caution, ShzernError
from napari_shzern.simulation import SimulatedSensor
from napari_shzern.spots import Pupil, SpotFlag, Spots, find_spots
from napari_shzern.wavefront import average_zernikes, psf, wavefront_map
from napari_shzern.zernike import Coefficients, index_mode, mode_index, mode_name

__all__ = [
    "Calibration",
    "Caution",
    "Coefficients",
    "FrameResult",
    "Measurement",
    "Pupil",
    "Sensor",
    "ShzernError",
    "SimulatedSensor",
    "SpotFlag",
    "Spots",
    "Tracker",
    "average_zernikes",
    "find_spots",
    "focal_length_from_distances",
    "focal_length_from_tilts",
    "index_mode",
    "measure",
    "measure_series",
    "mode_index",
    "mode_name",
    "optimise_pupil",
    "pixel_size_from_pitch",
    "psf",
    "read_calibration",
    "read_frame",
    "read_frames",
    "wavefront_map",
    "write_calibration",
]
