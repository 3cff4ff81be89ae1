"""Results as plain data: what `--json` prints and the exports hold."""

import math
from dataclasses import asdict

from napari_shzern.files.base.plain_data import Record, plain, warning_records
from napari_shzern.geometry import Lattice
from napari_shzern.measurement import Measurement
from napari_shzern.spots import Spots, flag_names
from napari_shzern.zernike import Unit, mode_index, mode_name, require_unit, unit_factor

# Version 2 of coefficients and wavefronts adds the figures, and the sensor's orientation.
EXPORT_VERSION = 2


def measurement_record(
    result: Measurement, *, unit: Unit = "um", source: str = "", frame: int = 0, strehl: bool = True
) -> Record:
    """One measurement, with every wavefront value in `unit`. An unknown mode's value is None.

    The Strehl ratio costs as much as tracking a frame, so a caller may do without it.
    """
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
        "pupil_diameter_mm": result.pupil_diameter_mm,
        "tilt_mrad": dict(zip("xy", result.tilt_mrad, strict=True)),
        "curvature_m": result.curvature_m,
        "is_flat": math.isinf(result.curvature_m),
        "refraction": asdict(result.refraction),
        "strehl": result.strehl if strehl else None,
        "spots_used": result.spots_used,
        "outliers_dropped": result.outliers_dropped,
        "residual_px": result.residual_px,
        "pupil": asdict(result.pupil),
        "lattice": _lattice_record(result.lattice),
        "sensor": asdict(result.sensor),
        "warnings": warning_records(result.warnings_in(unit)),
    }
    return dict(plain(record))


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
    return dict(plain(record))


def _lattice_record(lattice: Lattice) -> Record:
    return {name: getattr(lattice, name) for name in ("kind", "pitch_px", "rotation_deg")}
