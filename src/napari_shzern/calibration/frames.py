"""What every calibration asks of its frames."""

from collections.abc import Sequence, Sized
from dataclasses import replace

from napari_shzern.measurement import Measurement
from napari_shzern.problems import SEVERITIES, Caution, InputError


def require_one_for_each(measurements: Sequence[Measurement], values: Sized, name: str) -> None:
    """Refuse an empty list of frames, or one that is not matched by as many `values`."""
    if not (isinstance(measurements, Sequence) and isinstance(values, Sized)) or not all(
        isinstance(result, Measurement) for result in measurements
    ):
        raise InputError(f"Give a list of results of `measure`, and a list with each one's {name}.")
    if not measurements:
        raise InputError(f"At least one frame and its {name} are needed.")
    if len(values) != len(measurements):
        raise InputError(
            f"Each frame needs one {name}, but the frames number {len(measurements)} and "
            f"the values {len(values)}."
        )
    if len({result.lenslets.frame_shape for result in measurements}) > 1:
        raise InputError("The frames differ in size; calibrate with frames of one camera setting.")


def inherited_warnings(measurements: Sequence[Measurement]) -> tuple[Caution, ...]:
    """The frames' own warnings, each code once, from the first frame where it is gravest."""
    found: dict[str, Caution] = {}
    for number, result in enumerate(measurements, start=1):
        prefix = f"Frame {number} of {len(measurements)}: " if len(measurements) > 1 else ""
        for caution in result.warnings:
            before = found.get(caution.code)
            if not before or SEVERITIES.index(caution.severity) > SEVERITIES.index(before.severity):
                found[caution.code] = replace(caution, message=prefix + caution.message)
    return tuple(found.values())
