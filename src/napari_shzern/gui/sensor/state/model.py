"""The sensor dock's state, with no Qt: widgets show it and send it changes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from psygnal import Signal

from napari_shzern.arrays import Floats
from napari_shzern.geometry import Pupil
from napari_shzern.gui.sensor.state.frames import Frames
from napari_shzern.gui.sensor.state.values import MAP_LAYERS, Display, Inputs, Outcome
from napari_shzern.measurement import Calibration, Measurement, Point
from napari_shzern.wavefront import METHODS, Method


class SensorModel:
    """Holds `inputs`, `display` and the newest `outcome`, and signals when each is replaced."""

    inputs_changed = Signal()
    display_changed = Signal()
    outcome_changed = Signal()

    def __init__(self) -> None:
        self.inputs = Inputs()
        self.display = Display()
        self.outcome = Outcome(self.inputs)
        self._edited_shape: tuple[int, ...] | None = None

    @property
    def results(self) -> Mapping[Method, Measurement]:
        """The last measurement by each chosen method."""
        return self.outcome.results

    @property
    def result(self) -> Measurement | None:
        """The last measurement: Method B's, where both ran."""
        return self.outcome.fit if self.results else None

    @property
    def pupil(self) -> Pupil | None:
        """The pupil to draw. The user's shows at once, ahead of its fit."""
        return self.inputs.pupils.get(self.inputs.methods[-1], self.outcome.pupil)

    @property
    def settled(self) -> bool:
        """Whether the outcome is that of the present inputs."""
        return self.outcome.inputs is self.inputs

    def update(self, **changes: Any) -> None:
        """Change fields of `inputs`. An outcome of other frames is dropped at once."""
        self.inputs = replace(self.inputs, **changes)
        if not same_sources(self.inputs, self.outcome.inputs):
            self.outcome = Outcome(replace(self.inputs))
            self.outcome_changed.emit()
        self.inputs_changed.emit()

    def update_display(self, **changes: Any) -> None:
        """Change fields of `display`."""
        self.display = replace(self.display, **changes)
        self.display_changed.emit()

    def publish(self, outcome: Outcome) -> None:
        """Take a finished outcome, unless the frames were switched while it was being made."""
        if same_sources(self.inputs, outcome.inputs):
            self.outcome = outcome
            self.outcome_changed.emit()

    def set_image(self, image: Frames | None, frame: int = 0) -> None:
        """Measure other frames. The pupil and exclusions stay, if the camera's size does."""
        changes: dict[str, Any] = {"image": image, "frame": frame, "placed": {}}
        if image is not None:
            if self._edited_shape not in (None, image.frame_shape):
                changes |= _starting_edits(self.inputs.calibration)
            self._edited_shape = image.frame_shape
        self.update(**changes)

    def set_reference(self, reference: Frames | None) -> None:
        """Use a reference image, or an ideal lattice, in place of any calibration."""
        self.update(reference=reference, calibration=None, calibration_path=None)

    def use_calibration(self, calibration: Calibration, path: str | None = None) -> None:
        """Take the reference, sensor, pupils and exclusions from a calibration."""
        self.update(
            reference=None,
            calibration=calibration,
            calibration_path=path,
            sensor=calibration.sensor,
            **_starting_edits(calibration),
        )

    def set_methods(self, methods: tuple[Method, ...]) -> None:
        """Run these methods. If a wavefront is on show, it becomes that of the last of them."""
        if self.display.layers & set(MAP_LAYERS):
            self.show_layer(f"wavefront {methods[-1]}", True)
        self.update(methods=methods)

    def show_layer(self, key: str, visible: bool) -> None:
        """Show or hide a layer. One wavefront hides the others, which lie in the same place."""
        hidden = set(MAP_LAYERS) if visible and key in MAP_LAYERS else {key}
        self.update_display(layers=self.display.layers - hidden | ({key} if visible else set()))

    def set_pupil(self, pupil: Pupil | None) -> None:
        """Give both methods this pupil, or with None the automatic one."""
        self.update(pupils={} if pupil is None else dict.fromkeys(METHODS, pupil))

    def toggle_spot(self, point: Point) -> None:
        """Exclude the spot nearest to `point`, or restore it. A click far from any does nothing."""
        fit = self.outcome.fit
        if fit is None:
            return
        index = _nearest(drawn_positions(fit), point, fit.lattice.pitch_px / 2)
        if index is None:
            return
        centres, reach = fit.lenslets.centres_px, fit.lattice.pitch_px / 2
        kept = tuple(at for at in self.inputs.exclude if _nearest(centres, at, reach) != index)
        if len(kept) == len(self.inputs.exclude):
            kept += (_point(centres[index]),)
        self.update(exclude=kept)

    def place_spot(self, point: Point) -> None:
        """Put the spot of the nearest lenslet at `point`, in this frame only."""
        fit, frame = self.outcome.fit, self.inputs.frame
        if fit is None:
            return
        expected, reach = fit.lenslets.expected_px, fit.lattice.pitch_px
        index = _nearest(expected, point, reach)
        if index is None:
            return
        before = self.inputs.placed.get(frame, ())
        kept = [at for at in before if _nearest(expected, at, reach) != index]
        self.update(placed={**self.inputs.placed, frame: (*kept, _point(point))})

    def reset_spots(self) -> None:
        """Undo the user's exclusions and placed spots."""
        self.update(exclude=_starting_edits(self.inputs.calibration)["exclude"], placed={})


def find_sensor_model(viewer: Any) -> SensorModel | None:
    """The model of this viewer's sensor dock, if that is open."""
    models = (getattr(dock, "model", None) for dock in viewer.window.dock_widgets.values())
    return next((model for model in models if isinstance(model, SensorModel)), None)


def drawn_positions(fit: Measurement) -> Floats:
    """Where each lenslet's mark stands: on its spot, or where a lost one should have been."""
    lenslets = fit.lenslets
    return np.where(np.isnan(lenslets.spots_px), lenslets.expected_px, lenslets.spots_px)


def same_sources(first: Inputs, second: Inputs) -> bool:
    """Whether both measure the same layers; the frame of a stack or a live layer may differ."""

    def sources(inputs: Inputs) -> list[object]:
        roles = (inputs.image, inputs.reference, inputs.dark)
        layers = [None if role is None else role.source or role for role in roles]
        return [*layers, inputs.calibration]

    return sources(first) == sources(second)


def _starting_edits(calibration: Calibration | None) -> dict[str, Any]:
    if calibration is None:
        return {"pupils": {}, "exclude": ()}
    return {"pupils": dict(calibration.pupils), "exclude": calibration.exclude}


def _nearest(points: Floats, point: Point, reach: float) -> int | None:
    distances = np.nan_to_num(np.linalg.norm(points - point, axis=1), nan=np.inf)
    return int(distances.argmin()) if distances.min(initial=np.inf) <= reach else None


def _point(position: Any) -> Point:
    """Rounded, so that a script can state it exactly."""
    return round(float(position[0]), 3), round(float(position[1]), 3)
