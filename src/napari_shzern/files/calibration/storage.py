"""A `Calibration` to and from its JSON file."""

import math
from dataclasses import asdict

import numpy as np

from napari_shzern.files.base.atomic import PathLike
from napari_shzern.files.base.plain_data import warning_records
from napari_shzern.files.base.versioned import VersionedFormat
from napari_shzern.files.calibration.schema import CalibrationRecord
from napari_shzern.geometry import Lattice, Pupil
from napari_shzern.measurement import Calibration, Sensor
from napari_shzern.problems import Caution, InputError
from napari_shzern.spots import Estimator, SpotFlag, Spots, flag_names

_FORMAT = VersionedFormat("calibration", 2, CalibrationRecord, "restore it or calibrate again")


def write_calibration(calibration: Calibration, path: PathLike) -> None:
    """Save every number exactly. If saving fails, a file already at `path` stays whole.

    Parameters
    ----------
    calibration
        A `Calibration`.
    path
        The JSON file to write.
    """
    if not isinstance(calibration, Calibration):
        raise InputError("Give the Calibration to save first, and then the path.")
    _FORMAT.write(_to_record(calibration), path)


def read_calibration(path: PathLike) -> Calibration:
    """Load a calibration of any released version.

    Parameters
    ----------
    path
        The JSON file.

    Returns
    -------
    Calibration
        For `measure` or `Tracker`, in place of the reference and the sensor.
    """
    return _from_record(_FORMAT.read(path))


def _to_record(calibration: Calibration) -> dict[str, object]:
    spots = calibration.reference
    return {
        "sensor": asdict(calibration.sensor),
        "pupils": {method: asdict(pupil) for method, pupil in calibration.pupils.items()},
        "exclude": calibration.exclude,
        "reference": {
            "frame_shape": spots.frame_shape,
            "lattice": asdict(spots.lattice),
            "pupil": asdict(spots.pupil),
            "estimators": [asdict(estimator) for estimator in spots.estimators],
            "warnings": warning_records(spots.warnings),
            "rejected_px": spots.rejected_px,
            "beam_shape": spots.beam_shape,
            "pupil_errors_px": spots.pupil_errors_px,
            "width_px": spots.width_px,
            "spots": [
                {
                    "indices": spots.indices[k],
                    "centroids_px": [
                        point if np.isfinite(point).all() else None
                        for point in spots.centroids_px[:, k]
                    ],
                    "flux": spots.flux[k],
                    "flags": flag_names(spots.flags[k]),
                }
                for k in range(len(spots))
            ],
        },
    }


def _from_record(record: CalibrationRecord) -> Calibration:
    reference, spots = record.reference, record.reference.spots
    centroids = [[point or (math.nan, math.nan) for point in spot.centroids_px] for spot in spots]
    warnings = tuple(Caution(**dict(each)) for each in reference.warnings)
    # That is all that version 1 says of the beam's shape.
    edgeless = any(warning.code == "pupil_uncertain" for warning in warnings)
    return Calibration(
        sensor=Sensor(**dict(record.sensor)),
        reference=Spots(
            frame_shape=reference.frame_shape,
            lattice=Lattice(**dict(reference.lattice)),
            pupil=Pupil(**dict(reference.pupil)),
            indices=np.array([spot.indices for spot in spots]),
            estimators=tuple(Estimator(**dict(each)) for each in reference.estimators),
            centroids_px=np.ascontiguousarray(np.swapaxes(centroids, 0, 1)),
            flux=np.array([spot.flux for spot in spots]),
            flags=np.array([sum({SpotFlag[f.upper()] for f in spot.flags}) for spot in spots]),
            rejected_px=np.array(reference.rejected_px, dtype=float).reshape(-1, 2),
            warnings=warnings,
            beam_shape=reference.beam_shape or ("unbounded" if edgeless else "round"),
            pupil_errors_px=reference.pupil_errors_px,
            width_px=reference.width_px,
        ),
        pupils={method: Pupil(**dict(pupil)) for method, pupil in record.pupils.items()},
        exclude=tuple(record.exclude),
    )
