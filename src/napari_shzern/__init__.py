"""Shack-Hartmann wavefront sensing. What `__all__` lists is public; all else is private."""

from napari_shzern.calibration import (
    focal_length_from_distances,
    focal_length_from_tilts,
    optimise_pupil,
    pixel_size_from_pitch,
)
from napari_shzern.files import (
    PatternFile,
    read_calibration,
    read_flatness_map,
    read_frame,
    read_frames,
    read_lookup_table,
    read_phase_table,
    read_slm,
    write_calibration,
    write_slm,
)
from napari_shzern.measurement import (
    Calibration,
    FrameResult,
    Measurement,
    Sensor,
    Tracker,
    measure,
    measure_series,
)
from napari_shzern.problems import CancelledError, Caution, ShzernError
from napari_shzern.simulation import SimulatedSensor, VirtualBench
from napari_shzern.slm import (
    MicroManager,
    Panel,
    Response,
    Rig,
    Slm,
    flatten,
    paper_procedure,
    register,
)
from napari_shzern.spots import Pupil, SpotFlag, Spots, find_spots
from napari_shzern.wavefront import average_zernikes, psf, wavefront_map
from napari_shzern.zernike import Coefficients, index_mode, mode_index, mode_name

__all__ = [
    "Calibration",
    "CancelledError",
    "Caution",
    "Coefficients",
    "FrameResult",
    "Measurement",
    "MicroManager",
    "Panel",
    "PatternFile",
    "Pupil",
    "Response",
    "Rig",
    "Sensor",
    "ShzernError",
    "SimulatedSensor",
    "Slm",
    "SpotFlag",
    "Spots",
    "Tracker",
    "VirtualBench",
    "average_zernikes",
    "find_spots",
    "flatten",
    "focal_length_from_distances",
    "focal_length_from_tilts",
    "index_mode",
    "measure",
    "measure_series",
    "mode_index",
    "mode_name",
    "optimise_pupil",
    "paper_procedure",
    "pixel_size_from_pitch",
    "psf",
    "read_calibration",
    "read_flatness_map",
    "read_frame",
    "read_frames",
    "read_lookup_table",
    "read_phase_table",
    "read_slm",
    "register",
    "wavefront_map",
    "write_calibration",
    "write_slm",
]
