"""An SLM's flat and settings, to and from one JSON file that needs no other.

Files of version 1 must stay readable for good. They lack only the keys that have a default here.
"""

import base64
import math
import zlib
from dataclasses import asdict
from typing import Any, Literal

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.files.base.atomic import PathLike
from napari_shzern.files.base.versioned import (
    Positive,
    PupilRecord,
    StrictRecord,
    VersionedFormat,
    WarningRecord,
)
from napari_shzern.geometry import Pupil
from napari_shzern.problems import Caution, InputError
from napari_shzern.slm import Flat, Panel, Registration, Response, Slm, Traits
from napari_shzern.zernike import Coefficients, modes

_MAP_TYPE = np.dtype("<u2")
_MAP_STEPS = 2**16  # in a wave


class _Panel(StrictRecord):
    width: int
    height: int
    pitch_um: Positive | None


class _Response(StrictRecord):
    level_2pi: float
    inverted: bool
    phase_table: list[tuple[float, float]] | None
    lookup: list[int] | None
    flatness: str | None


class _Flat(StrictRecord):
    aperture: PupilRecord
    coefficients_rad: list[tuple[int, int, float]]


class _Registration(StrictRecord):
    rotation_deg: float
    mirrored: bool
    sign: Literal[1, -1]
    gain: Positive
    response_gain: Positive
    warnings: list[WarningRecord]
    beam: PupilRecord | None = None
    pupil: PupilRecord | None = None


class _Traits(StrictRecord):
    lag_frames: int
    settle_s: float
    aperture: PupilRecord | None
    curve: list[tuple[float, float]] | None
    unmodulated: float
    scar_px: float
    iris: bool | None
    wavelength_nm: Positive | None
    lookup: list[int] | None = None


class _Setup(StrictRecord):
    format: Literal["napari-shzern SLM setup"]
    version: Literal[1, 2]
    panel: _Panel
    aperture: PupilRecord | None
    wavelength_nm: Positive | None
    ramp: tuple[float, float]
    registration: _Registration | None
    flat: _Flat | None
    response: _Response
    traits: _Traits | None = None


_FORMAT = VersionedFormat("SLM setup", 2, _Setup, "restore it or flatten again")


def write_slm(slm: Slm, path: PathLike) -> None:
    """Save the flat, the registration and every setting. A failure leaves an old file whole.

    Parameters
    ----------
    slm
        With its tables and its calibration, which all go into the file.
    path
        The JSON file to write.
    """
    if not isinstance(slm, Slm):
        raise InputError("Give the Slm to save first, and then the path.")
    response, flat = slm.response, None
    if slm.flat is not None:
        phase = slm.in_radians(slm.flat.coefficients)
        rows = [(*mode, phase.values[j]) for j, mode in enumerate(modes(phase.degree))]
        flat = {"aperture": asdict(slm.flat.aperture), "coefficients_rad": rows}
    content = {
        "panel": asdict(slm.panel),
        "aperture": slm.aperture and asdict(slm.aperture),
        "wavelength_nm": slm.wavelength_nm,
        "ramp": slm.ramp,
        "registration": slm.registration and asdict(slm.registration),
        "traits": slm.traits and asdict(slm.traits),
        "flat": flat,
        "response": {
            "level_2pi": response.level_2pi,
            "inverted": bool(response.inverted),
            "phase_table": response.phase_table,
            "lookup": response.lookup,
            "flatness": None if response.flatness_rad is None else _packed(response.flatness_rad),
        },
    }
    _FORMAT.write(content, path)


def read_slm(path: PathLike) -> Slm:
    """Load what `write_slm` or the dock saved.

    Parameters
    ----------
    path
        A setup file of any version.
    """
    record = _FORMAT.read(path)
    try:
        return _from_record(record)
    except InputError as error:
        cause = str(error).rstrip(".")
        raise _FORMAT.damaged(path, cause[0].lower() + cause[1:]) from error


def _from_record(record: _Setup) -> Slm:
    panel, stored = Panel(**dict(record.panel)), record.response
    flat = registration = traits = None
    if record.flat is not None:
        values = {(n, m): value for n, m, value in record.flat.coefficients_rad}
        if len(values) < len(record.flat.coefficients_rad):
            raise InputError("The flat gives a mode twice.")
        phase = Coefficients.from_modes(values, "rad", record.wavelength_nm)
        flat = Flat(phase, Pupil(**dict(record.flat.aperture)))
    if record.registration is not None:
        warnings = tuple(Caution(**dict(each)) for each in record.registration.warnings)
        fields: dict[str, Any] = dict(record.registration) | {"warnings": warnings}
        fields |= {name: _disc(fields[name]) for name in ("beam", "pupil")}
        registration = Registration(**fields)
    if record.traits is not None:
        fields = dict(record.traits) | {"aperture": _disc(record.traits.aperture)}
        traits = Traits(**fields | {name: _array(fields[name]) for name in ("curve", "lookup")})
    response = Response(
        level_2pi=stored.level_2pi,
        inverted=stored.inverted,
        phase_table=_array(stored.phase_table),
        flatness_rad=None if stored.flatness is None else _unpacked(stored.flatness, panel),
        lookup=_array(stored.lookup),
    )
    settings = _disc(record.aperture), record.wavelength_nm, record.ramp
    return Slm(panel, *settings, response, flat, registration, traits)


def _disc(record: PupilRecord | None) -> Pupil | None:
    return None if record is None else Pupil(**dict(record))


def _array(values: list[Any] | None) -> Any:
    return None if values is None else np.array(values)


def _packed(flatness_rad: Floats) -> str:
    """Row by row in 16 bits, which holds a maker's map exactly, then zlib and Base64."""
    steps = np.rint(flatness_rad * (_MAP_STEPS / math.tau)) % _MAP_STEPS
    return base64.b64encode(zlib.compress(steps.astype(_MAP_TYPE).tobytes())).decode()


def _unpacked(text: str, panel: Panel) -> Floats:
    size = panel.width * panel.height * _MAP_TYPE.itemsize
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(text, validate=True), size + 1)
    except (ValueError, zlib.error) as error:
        raise InputError("The flatness map cannot be unpacked.") from error
    if len(data) != size or not inflater.eof:
        raise InputError(f"The flatness map does not have the panel's {panel} pixels.")
    return np.frombuffer(data, _MAP_TYPE).reshape(panel.shape) * (math.tau / _MAP_STEPS)
