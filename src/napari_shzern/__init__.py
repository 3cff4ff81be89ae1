"""Shack-Hartmann wavefront sensing. What `__all__` lists is public; all else is private."""

from typing import Any

from napari_shzern import slm as _slm
from napari_shzern.calibration import (
    PupilFit,
    error_landscape,
    focal_length_from_distances,
    focal_length_from_tilts,
    optimise_pupil,
    pixel_size_from_pitch,
)
from napari_shzern.files import (
    PatternFile,
    QuestionError,
    export_measurement,
    export_spots,
    read_calibration,
    read_coefficients,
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
from napari_shzern.simulation import Camera, SimulatedSensor, VirtualBench
from napari_shzern.slm import (
    MicroManager,
    Panel,
    Response,
    Rig,
    Slm,
    flatten,
    register,
)
from napari_shzern.spots import Pupil, SpotFlag, Spots, find_spots
from napari_shzern.wavefront import average_zernikes, psf, wavefront_map
from napari_shzern.zernike import Coefficients, index_mode, mode_index, mode_name

__all__ = [
    "Calibration",
    "Camera",
    "CancelledError",
    "Caution",
    "Coefficients",
    "FrameResult",
    "Measurement",
    "MicroManager",
    "Panel",
    "PatternFile",
    "Pupil",
    "QuestionError",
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
    "error_landscape",
    "export_measurement",
    "export_spots",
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
    "read_coefficients",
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


# Here, since it joins `slm` and `calibration`, neither of which imports the other.
def paper_procedure(
    slm: Slm,
    rig: Rig,
    known: Coefficients,
    *,
    progress: _slm.Progress | None = None,
    **flatten_options: Any,
) -> _slm.Procedure[PupilFit]:
    """Flatten, add a known aberration, take both frames, and fit each method's pupil to it.

    `known` is in the sensor's axes. The other options are those of `flatten`.
    """
    return _slm.paper_procedure(
        slm, rig, known, optimise_pupil, progress=progress, **flatten_options
    )
