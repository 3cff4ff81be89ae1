"""An `Analysis` to and from its file: a ZIP archive of JSON and NPY."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from tokenize import TokenError
from typing import IO, Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import numpy as np
from pydantic_core import to_jsonable_python

from napari_shzern.files.analysis.schema import (
    AnalysisRecord,
    CoefficientsRecord,
    PinnedRecord,
    Role,
)
from napari_shzern.files.base.atomic import PathLike, write_atomically
from napari_shzern.files.base.versioned import VersionedFormat
from napari_shzern.files.calibration.storage import read_calibration, write_calibration
from napari_shzern.files.frames.reader import read_frames
from napari_shzern.geometry import Pupil
from napari_shzern.measurement import Calibration
from napari_shzern.problems import FileError, InputError
from napari_shzern.wavefront import Method
from napari_shzern.zernike import Coefficients, require_modes

ANALYSIS_SUFFIX = ".shzern"

_FORMAT = VersionedFormat("analysis", 1, AnalysisRecord, "restore it from a copy")
_SETTINGS, _CALIBRATION = "analysis.json", "calibration.json"
# The last two come from a damaged NPY header.
_OF_DAMAGE = (
    BadZipFile,
    zlib.error,
    EOFError,
    ValueError,
    RuntimeError,
    MemoryError,
    SyntaxError,
    TokenError,
)


@dataclass(frozen=True, eq=False)
class SavedFrames:
    """A sequence of grey frames. Those with a `path` are not copied, but read from there again."""

    name: str
    frames: Any
    path: str | None = None
    key: str | None = None
    table: bool = False  # whether the one frame lists centroids, as (row, column) and perhaps flux


@dataclass(frozen=True, eq=False)
class Pinned:
    """A result that is kept for comparison: its coefficients in µm, and where they are defined."""

    name: str
    coefficients: Mapping[Method, Coefficients]
    pupil: Pupil
    pixel_size_um: float

    def by(self, method: Method) -> Coefficients:
        """Those of this method, or of the other if only that was run."""
        return self.coefficients.get(method) or next(iter(self.coefficients.values()))


@dataclass(frozen=True, eq=False)
class Analysis:
    """`choices` and `view` have the keys of the schema's records of those names."""

    frames: Mapping[Role, SavedFrames]
    choices: Mapping[str, Any]
    view: Mapping[str, Any]
    calibration: Calibration | None = None
    calibration_path: str | None = None
    pinned: Pinned | None = None


def write_analysis(analysis: Analysis, path: PathLike) -> None:
    """Save an analysis, one frame at a time. If that fails, a file at `path` stays whole."""
    record = {
        "frames": {
            role: {"name": each.name, "path": each.path, "key": each.key, "table": each.table}
            for role, each in analysis.frames.items()
        },
        "calibration": analysis.calibration and (analysis.calibration_path or _CALIBRATION),
        "choices": to_jsonable_python(dict(analysis.choices)),
        "view": to_jsonable_python(dict(analysis.view)),
        "pinned": analysis.pinned and _pinned_record(analysis.pinned),
    }
    with (
        write_atomically(path) as temporary,
        TemporaryDirectory() as folder,
        ZipFile(temporary, "w", ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        _FORMAT.write(record, Path(folder, _SETTINGS))
        if analysis.calibration is not None:
            write_calibration(analysis.calibration, Path(folder, _CALIBRATION))
        for part in sorted(Path(folder).iterdir()):
            archive.write(part, part.name)
        for role, each in analysis.frames.items():
            if each.path is None:
                with archive.open(f"{role}.npy", "w", force_zip64=True) as member:
                    _write_frames(member, each.frames)


def read_analysis(path: PathLike) -> Analysis:
    """Load an analysis, with its frames as (frame, row, column)."""
    try:
        with ZipFile(path) as archive:
            if _SETTINGS not in archive.namelist():
                raise FileError(f"{path} is no analysis file of napari-shzern.")
            return _read(archive, path)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {str(error.strerror or error).lower()}.") from error
    except KeyError as error:
        raise _FORMAT.damaged(path, "a part of it is missing") from error
    except _OF_DAMAGE as error:
        cause = str(error).rstrip(".") or "it breaks off"
        raise _FORMAT.damaged(path, cause[0].lower() + cause[1:]) from error


def _read(archive: ZipFile, path: PathLike) -> Analysis:
    def part(name: str, read: Callable[[PathLike], Any]) -> Any:
        with TemporaryDirectory() as folder:
            extracted = archive.extract(name, folder)
            try:
                return read(extracted)
            except FileError as error:
                raise FileError(str(error).replace(extracted, str(path))) from error

    record: AnalysisRecord = part(_SETTINGS, _FORMAT.read)
    require_modes(record.view.switched_off)
    frames = {}
    data: Any
    for role, each in record.frames.items():
        if each.path is None:
            with archive.open(f"{role}.npy") as member:
                data = np.lib.format.read_array(member, allow_pickle=False)
            if data.ndim != 3 or not data.size or data.dtype.kind not in "biuf":
                raise InputError(f"The {role} holds no frames.")
            if each.table and data.shape[2] not in (2, 3):
                raise InputError(f"The {role} holds no centroids.")
        else:
            # An analysis and its long stack may have been moved together.
            beside = Path(path).with_name(Path(each.path).name)
            moved = not Path(each.path).exists() and beside.exists()
            data = read_frames(beside if moved else each.path, key=each.key)
        frames[role] = SavedFrames(each.name, data, each.path, each.key, each.table)
    return Analysis(
        frames,
        dict(record.choices),
        dict(record.view),
        None if record.calibration is None else part(_CALIBRATION, read_calibration),
        record.calibration,
        None if record.pinned is None else _pinned(record.pinned),
    )


def _write_frames(member: IO[bytes], frames: Any) -> None:
    first = np.asarray(frames[0])
    header = {"descr": first.dtype.str, "fortran_order": False}
    np.lib.format.write_array_header_1_0(member, header | {"shape": (len(frames), *first.shape)})
    for number in range(len(frames)):
        member.write(np.asarray(frames[number], first.dtype).tobytes())


def _pinned_record(pinned: Pinned) -> dict[str, object]:
    return {
        "name": pinned.name,
        "pupil": to_jsonable_python(pinned.pupil),
        "pixel_size_um": pinned.pixel_size_um,
        "coefficients": {
            method: {"values": each.values, "errors": each.errors, "unknown": sorted(each.unknown)}
            for method, each in pinned.coefficients.items()
        },
    }


def _pinned(record: PinnedRecord) -> Pinned:
    def coefficients(each: CoefficientsRecord) -> Coefficients:
        errors = None if each.errors is None else np.array(each.errors, dtype=float)
        require_modes(each.unknown)
        return Coefficients(np.array(each.values), "um", None, errors, each.unknown)

    by_method = {method: coefficients(each) for method, each in record.coefficients.items()}
    return Pinned(record.name, by_method, record.pupil, record.pixel_size_um)
