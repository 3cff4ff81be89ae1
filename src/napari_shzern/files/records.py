"""Results as plain data: what `--json` prints and the exports hold."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from napari_shzern.measurement import Measurement
from napari_shzern.problems import Caution
from napari_shzern.spots import Lattice, Spots, flag_names
from napari_shzern.zernike import Unit, mode_index, mode_name, require_unit, unit_factor

EXPORT_VERSION = 1

Record = dict[str, Any]


def json_text(record: Mapping[str, object]) -> str:
    """Strict JSON on one line: NaN and infinity become null."""
    return json.dumps(_plain(record), allow_nan=False)


def warning_records(warnings: Iterable[Caution]) -> list[Record]:
    """Each warning as {code, message}."""
    return [asdict(warning) for warning in warnings]


def measurement_record(
    result: Measurement, *, unit: Unit = "um", source: str = "", frame: int = 0
) -> Record:
    """One measurement, with every wavefront value in `unit`. An unknown mode's value is None."""
    unit = require_unit(unit)
    coefficients = result.coefficients.to(unit)
    factor = unit_factor("um", unit, coefficients.wavelength_nm)
    record = {
        "source": source,
        "frame": frame,
        "method": result.method,
        "degree": result.degree,
        "fit_degree": result.fit_degree,
        "unit": unit,
        "backend": result.backend,
        "coefficients": [
            {
                "n": n,
                "m": m,
                "j": mode_index(n, m),
                "name": mode_name(n, m),
                "value": value,
                "error": coefficients.error(n, m),
            }
            for (n, m), value in coefficients.items()
        ],
        "rms": result.rms_um * factor,
        "pv": result.pv_um * factor,
        "spots_used": result.spots_used,
        "residual_px": result.residual_px,
        "pupil": asdict(result.pupil),
        "lattice": _lattice_record(result.lattice),
        "sensor": asdict(result.sensor),
        "warnings": warning_records(result.warnings),
    }
    return dict(_plain(record))


def spots_record(spots: Spots, *, source: str = "", frame: int = 0) -> Record:
    """The spots of one frame, in pixels."""
    found = zip(spots.positions_px, spots.flux, spots.flags, strict=True)
    record = {
        "source": source,
        "frame": frame,
        "spots": [
            {"row": row, "col": col, "flux": flux, "flags": flag_names(flags)}
            for (row, col), flux, flags in found
        ],
        "rejected": [{"row": row, "col": col} for row, col in spots.rejected_px],
        "pupil": asdict(spots.pupil),
        "lattice": _lattice_record(spots.lattice),
        "warnings": warning_records(spots.warnings),
    }
    return dict(_plain(record))


def _lattice_record(lattice: Lattice) -> Record:
    return {name: getattr(lattice, name) for name in ("kind", "pitch_px", "rotation_deg")}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return value
