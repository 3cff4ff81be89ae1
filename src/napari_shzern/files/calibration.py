"""A `Calibration` to and from its JSON file."""

import json
import math
from dataclasses import asdict

import numpy as np
from pydantic import ValidationError

from napari_shzern.files.atomic import PathLike, write_atomically
from napari_shzern.files.calibration_schema import FORMAT, VERSION, CalibrationRecord
from napari_shzern.files.reading import read_text
from napari_shzern.files.records import json_text, warning_records
from napari_shzern.measurement import Calibration, Sensor
from napari_shzern.problems import Caution, FileError, InputError
from napari_shzern.spots import Estimator, Lattice, Pupil, SpotFlag, Spots, flag_names


def write_calibration(calibration: Calibration, path: PathLike) -> None:
    """Save every number exactly. If saving fails, a file already at `path` stays whole."""
    if not isinstance(calibration, Calibration) or not isinstance(calibration.reference, Spots):
        raise InputError("Give a Calibration whose reference is a result of `find_spots`.")
    text = _lay_out(json.loads(json_text(_to_record(calibration))))
    try:
        CalibrationRecord.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"This calibration could not be read back: {_cause(error)}.") from error
    with write_atomically(path) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")


def read_calibration(path: PathLike) -> Calibration:
    """Load a calibration, to give to `measure` or `Tracker` in place of reference and sensor."""
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        if FORMAT not in text:
            raise FileError(f"{path} is not a calibration file of napari-shzern.") from error
        where = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise FileError(_damaged(path, f"its JSON breaks off or is invalid{where}")) from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise FileError(f"{path} is not a calibration file of napari-shzern.")
    version = content.get("version")
    if isinstance(version, int) and version > VERSION:
        raise FileError(
            f"{path} is a version {version} calibration, but this napari-shzern reads up to "
            f"version {VERSION}; update napari-shzern."
        )
    try:
        return _from_record(CalibrationRecord.model_validate_json(text))
    except ValidationError as error:
        raise FileError(_damaged(path, _cause(error))) from error


def _damaged(path: PathLike, cause: str) -> str:
    return f"The calibration {path} is damaged ({cause}); restore it or calibrate again."


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    return f"{'.'.join(map(str, first['loc']))}: {message[0].lower()}{message[1:]}"


def _to_record(calibration: Calibration) -> dict[str, object]:
    spots = calibration.reference
    return {
        "format": FORMAT,
        "version": VERSION,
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
            warnings=tuple(Caution(**dict(each)) for each in reference.warnings),
        ),
        pupils={method: Pupil(**dict(pupil)) for method, pupil in record.pupils.items()},
        exclude=tuple(record.exclude),
    )


def _lay_out(value: object, indent: str = "") -> str:
    """JSON that a person can read and compare: one setting, or one spot, to a line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{json.dumps(key)}: {_lay_out(item, inner)}" for key, item in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        lines, brackets = [json.dumps(item) for item in value], "[]"
    else:
        return json.dumps(value)
    body = ",\n".join(inner + line for line in lines)
    return f"{brackets[0]}\n{body}\n{indent}{brackets[1]}"
