"""The user's corrections to the pupil and the spots, and their history."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.gui.sensor.state.values import Inputs
from napari_shzern.measurement import Measurement, Point
from napari_shzern.plots import drawn_positions, worth_a_mark
from napari_shzern.wavefront import Method

_LONGEST_HISTORY = 200


@dataclass(frozen=True)
class Edits:
    """The corrections at one moment. Placed spots hold only for the image `source`."""

    pupils: Mapping[Method, Pupil]
    exclude: tuple[Point, ...]
    placed: Mapping[int, tuple[Point, ...]]
    source: Hashable

    @classmethod
    def of(cls, inputs: Inputs) -> "Edits":
        """Those in force."""
        source = None if inputs.image is None else inputs.image.source
        return cls(inputs.pupils, inputs.exclude, inputs.placed, source)

    def changes(self, inputs: Inputs) -> dict[str, Any]:
        """What to change in `inputs` to return to these."""
        placed = self.placed if self.source == Edits.of(inputs).source else inputs.placed
        return {"pupils": self.pupils, "exclude": self.exclude, "placed": placed}


@dataclass
class History:
    """The edits to go back to, and those that were undone."""

    past: list[Edits] = field(default_factory=list)
    future: list[Edits] = field(default_factory=list)

    def record(self, before: Edits) -> None:
        """Note what a new edit replaces."""
        self.past = [*self.past[1 - _LONGEST_HISTORY :], before]
        self.future = []

    def step(self, present: Edits, *, back: bool) -> Edits | None:
        """The edits one step back or ahead, if there are any."""
        source, target = (self.past, self.future) if back else (self.future, self.past)
        if not source:
            return None
        target.append(present)
        return source.pop()

    def forget_placed(self, source: Hashable) -> None:
        """The layer holds other pixels now, in which no spot was placed."""
        for steps in (self.past, self.future):
            steps[:] = [
                replace(each, placed={}) if each.placed and each.source == source else each
                for each in steps
            ]


def starting_edits(inputs: Inputs) -> dict[str, Any]:
    """The pupils and exclusions that the calibration, or none, begins with."""
    if (given := inputs.calibration) is None:
        return {"pupils": {}, "exclude": ()}
    return seen_from(given.pupils, given.exclude, inputs.origin_px or (0, 0))


def seen_from(
    pupils: Mapping[Method, Pupil], exclude: Iterable[Point], origin_px: tuple[int, int]
) -> dict[str, Any]:
    """The same pupils and exclusions, in the pixels of a frame that starts at `origin_px`."""
    top, left = origin_px
    return {
        "pupils": {method: pupil.seen_from(origin_px) for method, pupil in pupils.items()},
        "exclude": tuple((row - top, col - left) for row, col in exclude),
    }


def own_edits(inputs: Inputs) -> dict[str, Any]:
    """The pupils and exclusions that are the user's, and not the calibration's."""
    given = starting_edits(inputs)
    return {
        "pupils": {m: each for m, each in inputs.pupils.items() if each != given["pupils"].get(m)},
        "exclude": tuple(point for point in inputs.exclude if point not in given["exclude"]),
    }


def lenslet_of_mark(fit: Measurement, point: Point) -> int | None:
    """The lenslet whose mark is within half a pitch of `point`."""
    positions = np.where(worth_a_mark(fit)[:, None], drawn_positions(fit), np.nan)
    return _nearest(positions, point, fit.lattice.pitch_px / 2)


def lenslet_at(fit: Measurement, centre: Point | None) -> int | None:
    """The lenslet with this reference position, which names it from one fit to the next."""
    reach = fit.lattice.pitch_px / 2
    return None if centre is None else _nearest(fit.lenslets.centres_px, centre, reach)


def lenslets_in_box(fit: Measurement, corner: Point, opposite: Point) -> list[int]:
    """Those whose marks lie between two corners."""
    low, high = np.sort([corner, opposite], axis=0)
    positions = drawn_positions(fit)
    inside = ((positions >= low) & (positions <= high)).all(axis=1)
    return [int(index) for index in np.flatnonzero(inside & worth_a_mark(fit))]


def toggled(
    exclude: tuple[Point, ...], fit: Measurement, lenslets: Iterable[int], *, restore: bool = True
) -> tuple[Point, ...]:
    """With these lenslets excluded; or, if all already are and `restore` allows, restored."""
    chosen, named = set(lenslets), [lenslet_at(fit, point) for point in exclude]
    if restore and chosen <= set(named):
        return tuple(at for at, index in zip(exclude, named, strict=True) if index not in chosen)
    centres = fit.lenslets.centres_px
    return exclude + tuple(as_point(centres[index]) for index in sorted(chosen - set(named)))


def lenslet_expecting(fit: Measurement, point: Point) -> int | None:
    """The lenslet that a spot at `point` would belong to."""
    return _nearest(fit.lenslets.expected_px, point, fit.lattice.pitch_px)


def with_spot(placed: tuple[Point, ...], fit: Measurement, point: Point) -> tuple[Point, ...]:
    """With the spot of the nearest lenslet at `point`."""
    if (index := lenslet_expecting(fit, point)) is None:
        return placed
    return (*(at for at in placed if lenslet_expecting(fit, at) != index), as_point(point))


def as_point(position: Any) -> Point:
    """Rounded, so that a script can state it exactly."""
    return round(float(position[0]), 3), round(float(position[1]), 3)


def _nearest(points: Floats, point: Point, reach: float) -> int | None:
    distances = np.nan_to_num(np.linalg.norm(points - point, axis=1), nan=np.inf)
    return int(distances.argmin()) if distances.min(initial=np.inf) <= reach else None
