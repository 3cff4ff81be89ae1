"""The work that follows each change of the model: the fit, then the maps, then the focus."""

from collections.abc import Callable, Mapping
from typing import Any

from psygnal import Signal

from napari_shzern.gui.common import Job, PagedDock, Runner
from napari_shzern.gui.sensor.canvas.overlays import Overlays
from napari_shzern.gui.sensor.state.analysis import Analyser
from napari_shzern.gui.sensor.state.display import MAP_LAYERS
from napari_shzern.gui.sensor.state.figures import Focus, Maps, work_out_focus, work_out_maps
from napari_shzern.gui.sensor.state.model import SensorModel
from napari_shzern.gui.sensor.state.values import Inputs
from napari_shzern.wavefront import Method

# Painting costs far more than a fit, so the window waits this long for a step that was quick
# last time, and is then painted once.
_PATIENCE_S = 0.2


class Pipeline:
    """Each step has a thread of its own, so that a slow PSF never holds back the coefficients."""

    caught_up = Signal()

    def __init__(self, dock: PagedDock, model: SensorModel, overlays: Overlays) -> None:
        self._dock, self._model, self._overlays = dock, model, overlays
        self._analyser = Analyser()
        self._measuring, self._mapping, self._focusing = (dock.runner() for _ in range(3))
        self._measured = Inputs()
        self._asked: dict[Runner, object] = {}
        self._running = False
        changes = model.inputs_changed, model.outcome_changed, model.display_changed
        dock.connections.follow(dock.before_painting(self._catch_up), *changes)

    def _catch_up(self) -> None:
        if self._running:
            return
        self._running = True
        try:
            self._measure()
            self._work_out_pictures()
            self._overlays.draw()
            self.caught_up.emit()
        finally:
            self._running = False

    def _measure(self) -> None:
        inputs, before = self._model.inputs, self._measured
        if inputs is not before:
            self._measured, same = inputs, inputs.has_sources_of(before)
            self._measuring.submit(
                lambda job: self._analyser.analyse(inputs, job.check),
                self._then_catch_up(self._model.publish),
                self._dock.messages.fail,
                interrupt=not same,
                patience_s=_PATIENCE_S * same,
            )

    def _work_out_pictures(self) -> None:
        outcome, display, wanted = self._model.outcome, self._model.display, self._overlays.wanted
        shown, maps = (
            (outcome, display.unit, display.left_out, display.subtracted),
            wanted(MAP_LAYERS),
        )
        self._ask(
            self._mapping,
            (shown, maps) if outcome.results and maps else None,
            lambda _: work_out_maps(outcome, display, maps),
            self._take_maps,
        )
        with_mtf = display.mtf_in_sight
        with_psf = with_mtf or bool(wanted(("PSF",)))
        in_sight = with_psf or display.page == "wavefront"
        self._ask(
            self._focusing,
            (shown, with_psf, with_mtf) if outcome.results and in_sight else None,
            lambda _: work_out_focus(outcome, display, with_psf=with_psf, with_mtf=with_mtf),
            self._take_focus,
        )

    def _ask(
        self,
        runner: Runner,
        wanted: object,
        work: Callable[[Job], Any],
        take: Callable[[Any], None],
    ) -> None:
        """Do the work if what is `wanted` has changed. If nothing is, `take` gets None."""
        if wanted == self._asked.get(runner):
            return
        self._asked[runner] = wanted
        if wanted is None:
            runner.cancel()
            take(None)
        else:
            done = self._then_catch_up(take)
            runner.submit(
                work, done, self._dock.messages.fail, interrupt=False, patience_s=_PATIENCE_S
            )

    def _then_catch_up(self, take: Callable[[Any], None]) -> Callable[[Any], None]:
        def done(value: object) -> None:
            take(value)
            self._catch_up()

        return done

    def _take_maps(self, maps: Maps | None) -> None:
        self._overlays.pictures.maps = maps

    def _take_focus(self, focus: Mapping[Method, Focus] | None) -> None:
        self._overlays.pictures.focus = focus or {}
