"""The columns of our tables and the pages of our TIFF files."""

from collections.abc import Iterator

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.base.plain_data import Record, warning_records
from napari_shzern.files.exports.records import EXPORT_VERSION
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Measurement, zonal_map
from napari_shzern.spots import flag_names
from napari_shzern.wavefront import wavefront_map
from napari_shzern.zernike import unit_factor

_AXES = "x right and y up with row 0 at the top"
CONVENTIONS = {
    "normalisation": "unit RMS",
    "convention": "ANSI",
    "axes": f"{_AXES} and then turned by the sensor's rotation_deg and mirrored",
}
# The columns of version 1 keep their places.
_LENSES = ("pixel_size_um", "focal_length_mm", "wavelength_nm", "pitch_um")
# Every map spans its own pupil with this many samples, so that a series is one stack.
_MAP_SIZE = 256


def header(name: str) -> Record:
    """The format and the version with which a file names itself."""
    version = EXPORT_VERSION if name in ("coefficients", "wavefront") else 1
    return {"format": f"napari-shzern {name}", "version": version}


def _pick(record: Record, *keys: str) -> Record:
    return {key: record[key] for key in keys}


def coefficient_rows(record: Record) -> Iterator[Record]:
    """Each row says everything, so that the table survives sorting and filtering."""
    before = header("coefficients") | _pick(record, "source", "frame", "method")
    after = (
        _pick(record, "unit", "rms", "pv", "spots_used", "residual_px", "degree", "fit_degree")
        | {"warnings": " ".join(warning["code"] for warning in record["warnings"])}
        | CONVENTIONS
        | _pick(record["sensor"], *_LENSES)
        | {f"pupil_{name}": value for name, value in record["pupil"].items()}
        | _pick(record, "pupil_diameter_mm", "curvature_m", "is_flat", "strehl", "outliers_dropped")
        | {f"tilt_{axis}_mrad": value for axis, value in record["tilt_mrad"].items()}
        | record["refraction"]
        | record["sensor"]
    )
    return (before | coefficient | after for coefficient in record["coefficients"])


def lenslet_rows(result: Measurement, record: Record) -> Iterator[Record]:
    """A row for each lenslet."""
    lenslets = result.lenslets
    start = header("lenslets") | _pick(record, "source", "frame", "method")
    pairs = {
        "": lenslets.spots_px,
        "reference_": lenslets.centres_px,
        "shift_": lenslets.displacements_px,
        "residual_": result.residuals_px,
    }
    columns = {
        f"{prefix}{axis}": values[:, place].tolist()
        for prefix, values in pairs.items()
        for place, axis in enumerate(("row", "col"))
    } | {
        "flux": lenslets.flux.tolist(),
        "lit_fraction": result.lit_fraction.tolist(),
        "used": np.asarray(result.used, dtype=int).tolist(),
        "flags": [" ".join(flag_names(flags)) for flags in lenslets.flags],
    }
    for cells in zip(*columns.values(), strict=True):
        yield start | dict(zip(columns, cells, strict=True))


def wavefront_page(result: Measurement, record: Record) -> tuple[Floats, Record]:
    """The reported modes over the pupil, and the page's description."""
    pupil, middle = result.pupil, (_MAP_SIZE - 1) / 2
    page = Pupil(middle, middle, _MAP_SIZE / 2, pupil.obscuration)
    step = pupil.radius / page.radius
    place = {"origin_px": [pupil.row - middle * step, pupil.col - middle * step], "step_px": step}
    return (
        wavefront_map(result.frame_coefficients.to(record["unit"]), page).values,
        header("wavefront") | CONVENTIONS | place | record,
    )


def zonal_page(result: Measurement, record: Record) -> tuple[Floats, Record]:
    """The zonal map and the page's description. The map's warnings join those of `record`."""
    zonal = zonal_map(result)
    factor = unit_factor("um", record["unit"], result.sensor.wavelength_nm)
    place = {"axes": _AXES, "origin_px": zonal.origin_px, "step_px": zonal.step_px}
    record["warnings"] = [*record["warnings"], *warning_records(zonal.warnings)]
    about = _pick(record, "source", "frame", "unit", "pupil", "lattice", "sensor", "warnings")
    return (zonal.values * factor, header("zonal map") | place | about)


def detection_rows(record: Record) -> Iterator[Record]:
    """A row for each spot of a `spots_record`."""
    start = header("spots") | _pick(record, "source", "frame")
    return (start | spot | {"flags": " ".join(spot["flags"])} for spot in record["spots"])
