"""The pupil in the dock while a search moves it. No Qt."""

import math
from collections.abc import Mapping
from dataclasses import astuple, replace

from napari_shzern.calibration import PupilProgress
from napari_shzern.geometry import Pupil
from napari_shzern.gui.sensor import SensorModel
from napari_shzern.gui.sensor.state.edits import Edits
from napari_shzern.wavefront import METHODS, Method

_VISIBLE_MOVE_PX = 0.5


class PupilTrial:
    """Puts a search's pupils in the model, until it is ended by `keep` or `drop`."""

    def __init__(self, model: SensorModel) -> None:
        self._model = model
        self._before = self._shown = model.inputs.pupils

    @property
    def overruled(self) -> bool:
        """Whether the user has set another pupil meanwhile."""
        return self._model.inputs.pupils is not self._shown

    def follow(self, step: PupilProgress) -> None:
        """Show the best pupil so far: for both methods, as the canvas may be showing either."""
        shown = self._shown.get(step.method)
        if shown is None or math.dist(astuple(shown), astuple(step.pupil)) > _VISIBLE_MOVE_PX:
            self._show(dict.fromkeys(METHODS, step.pupil))

    def keep(self, pupils: Mapping[Method, Pupil]) -> None:
        """End with these pupils, as one edit that can be undone."""
        self._model.history.record(replace(Edits.of(self._model.inputs), pupils=self._before))
        self._show(pupils)

    def drop(self) -> None:
        """End with the pupils as they were."""
        self._show(self._before)

    def _show(self, pupils: Mapping[Method, Pupil]) -> None:
        self._shown = pupils
        self._model.update(pupils=pupils)
